"""Accuracy, balancing and chain traffic of the whole stack, against the plant's truth."""

import math
import random
import statistics
import tempfile
from pathlib import Path

from firmware.node.search import Search
from firmware.pack.chain import survey
from tests.harness import Bench, read_rows
from tests.system.measures import balance, drive_cycle, worst_reading_error_mv

_DRIVE = Path(__file__).parents[2] / "shared/data/panasonic_18650pf/drive_cycle1_25C.csv"


def _accuracy() -> None:
    print("Worst cell error from 1.8 to 4.4 V, 100 boards each (target 4.5 mV)")
    print("          with the noise filter   without")
    for ambient_c in (-20, 25, 60):
        with_mv, without_mv = (
            max(worst_reading_error_mv(seed, ambient_c, noise_filter=fitted) for seed in range(50))
            for fitted in (True, False)
        )
        print(f"  {ambient_c:3} C {with_mv:20.2f} mV {without_mv:6.2f} mV", flush=True)


def _balancing() -> None:
    print("Balancing 14 nickel cells of 3 Ah, up to 2 points apart, at 30 to 90 % charge")
    print("(worst of 6 packs; targets 1.25 times the ideal time, and 4.5 mV at rest)")
    for method, source in (("passive", "pack"), ("flyback", "pack"), ("flyback", "aux")):
        for current_a in (0.1, 0.3, 1.0):
            settings = {"current_a": current_a, "source": source}
            runs = [balance(method, k, 0.3 + 0.12 * k, balancing=settings) for k in range(6)]
            ratio, spread_mv = (max(run[index] for run in runs) for index in (0, 1))
            name = method if method == "passive" else f"{method} from {source}"
            print(f"  {name:18} {current_a:.1f} A   {ratio:.2f} x   {spread_mv:.1f} mV", flush=True)
    for method in ("passive", "flyback"):
        tables = {"balancing": {"current_a": 0.3}, "plant": {"noise_filter": False}}
        runs = [balance(method, k, 0.3 + 0.12 * k, **tables) for k in range(6)]
        ratio, spread_mv = (max(run[index] for run in runs) for index in (0, 1))
        name = f"{method}, no filter"
        print(f"  {name:18} 0.3 A   {ratio:.2f} x   {spread_mv:.1f} mV", flush=True)


def _trials() -> None:
    print(
        "DAC trials for seven cells, comparator noise included (target: confirming at most 1.5 x)"
    )
    print("  spread    cold   confirming   fewest possible   ratio")
    rng = random.Random(1)
    bench = Bench(nodes=[7]).run_to(0.9)
    dac, trial = bench.sim.circuits[0].dac, bench.master.parts.front_end.trial
    for spread_mv in (5, 20, 100, 1000):
        counts = []
        for _ in range(200):
            low_v = rng.uniform(3.0, 3.2)
            bench.plant.forced_v = {k: low_v + rng.uniform(0, spread_mv / 1000) for k in range(7)}
            bench.plant.resum()
            search, writes = Search(trial), [dac.writes]
            for _ in range(2):
                search.convert(0x7F)
                writes.append(dac.writes)
            fewest = len({search.codes[k] + side for k in range(7) for side in (0, 1)})
            counts.append((writes[1] - writes[0], writes[2] - writes[1], fewest))
        cold, warm, least = (statistics.mean(column) for column in zip(*counts, strict=True))
        print(f"  {spread_mv:4} mV {cold:7.1f} {warm:12.1f} {least:17.1f} {warm / least:7.2f}")


def _chain_bytes() -> None:
    print("Bytes on all links together (target at 112 cells: a round is at most a fifth of a read)")
    print("  cells   safety round   with balancing   full read   ratio")
    for nodes in (2, 8, 16, 32):
        bench = Bench(nodes=[7] * nodes).run_to(3.2)
        start, sent = bench.master.front_end.survey.start, []
        for commands in (survey.CHECK, survey.COMPARE, survey.READ):
            bench.master.front_end.survey.start = lambda _, *rest, c=commands, start=start: start(
                c, *rest
            )
            # A long chain's round runs on into the next tick's window, so skip the first.
            before = bench.run_for(0.1).sim.totals()["chain_bytes"]
            sent.append(bench.run_for(0.1).sim.totals()["chain_bytes"] - before)
        print(f"  {7 * nodes:5} {sent[0]:14} {sent[1]:16} {sent[2]:11} {sent[1] / sent[2]:7.2f}")


def _drive() -> None:
    if not _DRIVE.exists():
        print("Measured drive cycle: skipped, since ../shared/data is absent")
        return
    with tempfile.TemporaryDirectory() as folder:
        run, errors_v = drive_cycle(Path(folder), _DRIVE, read_rows(_DRIVE))
    rms_mv = 1000 * math.sqrt(statistics.mean(error**2 for error in errors_v))
    print(f"Measured drive cycle: {rms_mv:.1f} mV rms (target 25), faults {run.summary['faults']}")


def main() -> None:
    print("All simulated.")
    _accuracy()
    _trials()
    _chain_bytes()
    _drive()
    _balancing()
