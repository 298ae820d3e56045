"""Draws packs with at most one fault, diagnoses their logs, and scores that against the truth."""

import tempfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks._known_packs import Duty, Log, Pack, as_read, one_cycle, run, solar_days, wandering
from host_tools.cells import BUILT_IN, load_cell
from host_tools.diagnose.diagnosis import Diagnosis, diagnose
from host_tools.diagnose.measure import Knowns

CELLS = 8
FAULTS = ("none", "capacity", "resistance", "joint", "charge", "leak", "none")


@dataclass(frozen=True)
class Story:
    name: str
    soc: float
    mean_rate: Duty
    hold_s: float  # how often the load jumps; 0 for never
    duration_s: float
    step_s: float
    bleeds: bool = False
    resolution_v: float = 0.001


STORIES = (
    Story("One cycle at C/2, every 5 s", 0.88, one_cycle, 120, 4.6 * 3600, 5),
    Story("Three solar days, every 30 s", 0.3, solar_days, 600, 3 * 86400, 30),
    Story("The same, balancing", 0.3, solar_days, 600, 3 * 86400, 30, bleeds=True),
    Story("One cycle, in 10 mV steps", 0.88, one_cycle, 120, 4.6 * 3600, 10, resolution_v=0.01),
    Story("A steady discharge", 0.88, lambda _: -0.5, 0, 1.3 * 3600, 10),
    Story("A steady charge", 0.2, lambda _: 0.5, 0, 1.8 * 3600, 10),
    Story("Ten minutes of pulses", 0.6, lambda _: -0.7, 30, 600, 1),
    Story("Two days at rest", 0.6, lambda _: 0, 0, 2 * 86400, 120),
)


def draw_pack(story: Story, cell: str, fault: str, seed: int) -> tuple[Pack, int]:
    """Sound cells differ a little too. Returns the pack, and its faulty cell counted from 0."""
    random = np.random.default_rng(seed)
    pack, odd = Pack.even(cell, CELLS, story.soc), int(random.integers(CELLS))
    pack.soc += random.normal(0, 0.007, CELLS)
    pack.capacity_scale += random.normal(0, 0.01, CELLS)
    pack.resistance_scale += random.normal(0, 0.04, CELLS)
    pack.bleed_a = story.bleeds * pack.capacity_ah / 200
    if fault == "capacity":
        pack.capacity_scale[odd] = random.uniform(0.75, 0.9)
    elif fault == "resistance":
        pack.resistance_scale[odd] = random.uniform(1.6, 2.5)
    elif fault == "joint":
        pack.joint_ohm[odd] = pack.resistance_ohm[odd] * random.uniform(0.6, 1.5)
    elif fault == "charge":
        pack.soc[odd] += random.choice([-1, 1]) * random.uniform(0.05, 0.1)
    elif fault == "leak":
        pack.leak_a[odd] = pack.capacity_ah / 24 * random.uniform(0.007, 0.02)
    return pack, odd


class Score:
    """For each figure, every cell's error and doubt as shares; NaN where none was given."""

    def __init__(self) -> None:
        self.errors: dict[str, list[tuple[float, float]]] = defaultdict(list)
        self.odd_errors: list[tuple[float, float]] = []  # of every figure of a faulty cell
        self.faulty = self.named = self.sound = self.blamed = 0

    def add(self, pack: Pack, log: Log, found: Diagnosis, odd: int | None) -> None:
        typical_ah = pack.capacity_ah * np.median(pack.capacity_scale)
        ohm = pack.resistance_ohm
        truths_and_units = {
            "resistance_ohm": (ohm, ohm),
            "resistance_ratio": (ohm / np.median(ohm), ohm / np.median(ohm)),
            "charge_offset_ah": ((log.last_soc - np.median(log.last_soc)) * typical_ah, typical_ah),
            "capacity_ratio": (pack.capacity_scale / np.median(pack.capacity_scale), 1),
            "capacity_ah": (pack.capacity_scale * pack.capacity_ah, typical_ah),
            "leak_a": (pack.leak_a, typical_ah / 24),
        }
        for name, (truth, unit) in truths_and_units.items():
            value, doubt = np.array([c.figures.get(name, (np.nan, np.nan)) for c in found.cells]).T
            self.errors[name] += zip((value - truth) / unit, doubt / unit, strict=True)
            if odd is not None:
                self.odd_errors.append(self.errors[name][odd - CELLS])
        blamed = [cell for cell in found.cells if cell.findings]
        self.sound += CELLS - (odd is not None)
        self.blamed += sum(cell.column != odd for cell in blamed)
        if odd is not None:
            self.faulty += 1
            self.named += any(cell.column == odd and cell.rank == 1 for cell in blamed)


def try_story(story: Story, first_seed: int) -> tuple[Score, Score]:
    """Each fault in each built-in cell, diagnosed without the cell's file and with it."""
    scores = (Score(), Score())
    trials = [(cell, fault) for cell in BUILT_IN for fault in FAULTS]
    with tempfile.TemporaryDirectory() as folder:
        for seed, (cell, fault) in enumerate(trials, first_seed):
            is_too_soon = fault == "leak" and story.duration_s < 86400
            if is_too_soon or (fault == "charge" and story.bleeds):  # or already cured
                continue
            pack, odd = draw_pack(story, cell, fault, seed)
            duty = (
                wandering(seed, story.hold_s, story.mean_rate) if story.hold_s else story.mean_rate
            )
            log = run(pack, duty, story.duration_s, story.step_s)
            path = as_read(log, seed, story.resolution_v).write(Path(folder) / "pack.csv")
            for score, file in zip(scores, (None, load_cell(cell, Path())), strict=True):
                found = diagnose([path], Knowns(file))
                score.add(pack, log, found, None if fault == "none" else odd)
    return scores
