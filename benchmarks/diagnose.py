"""Accuracy of `bms diagnose` on simulated packs, and its time and memory on long logs."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks._cost import cost_of
from benchmarks._diagnosis_trials import STORIES, Score, try_story
from benchmarks._made_up_log import write_log

WEEK_ROWS = 7 * 86400
FIRST_SEED = 5000


def _figure(pairs: list[tuple[float, float]]) -> str:
    error, doubt = np.array(pairs).T
    told = np.isfinite(error)
    if not told.any():
        return "cannot tell"
    rms, within = np.sqrt(np.mean(error[told] ** 2)), np.mean(np.abs(error[told]) <= doubt[told])
    return f"{100 * rms:5.2f} % rms, {within:4.0%} within the doubt, told for {told.mean():4.0%}"


def _show(title: str, score: Score) -> None:
    named = f"{score.named} of {score.faulty} faulty cells named first"
    print(f"{title}: {named}, {score.blamed} of {score.sound} sound ones blamed")
    for name, pairs in score.errors.items():
        print(f"  {name:17}{_figure(pairs)}")


def accuracy(first_seed: int = FIRST_SEED) -> None:
    print("Simulated packs. Charge is in shares of the capacity, and leaks in shares a day.")
    overall: dict[str, list[tuple[float, float]]] = {}
    odd_errors: list[tuple[float, float]] = []
    for number, story in enumerate(STORIES):
        plain, helped = try_story(story, first_seed + 100 * number)
        _show(story.name, plain)
        _show("With the cell's file", helped)
        for name in plain.errors:
            overall.setdefault(name, []).extend(plain.errors[name] + helped.errors[name])
        odd_errors += plain.odd_errors + helped.odd_errors
    error, doubt = np.array(odd_errors).T
    within = np.mean((np.abs(error) <= doubt)[np.isfinite(error)])
    print(f"All together; of the faulty cells' figures, {within:.0%} are within the doubt")
    for name, pairs in overall.items():
        print(f"  {name:17}{_figure(pairs)}")


def _measure(cells: int, rows: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        write_log(Path(folder), cells, rows)
        return cost_of("diagnose", folder, "--out", f"{folder}/diagnosis")


def speed() -> None:
    print("Made-up logs of 16 cells at 1 Hz; CPU time and peak memory on this computer.")
    week_s, week_mb = _measure(16, WEEK_ROWS)
    print(f"1 week:   {week_s:5.1f} s {week_mb:4.0f} MB  (target 60 s, 500 MB)")
    long_s, long_mb = _measure(16, 10 * WEEK_ROWS)
    growth = f"{long_s / week_s:.1f} and {long_mb / week_mb:.2f} times the week's; target 10 and 1"
    print(f"10 weeks: {long_s:5.1f} s {long_mb:4.0f} MB  ({growth})")


def main() -> None:
    accuracy()
    speed()
