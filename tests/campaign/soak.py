"""`python -m tests.campaign.soak [DAYS]`: one small node, cycled daily and otherwise at rest."""

import shutil
import sys
import tempfile
from pathlib import Path

from host_tools.simulate.pypy import run_on_pypy
from host_tools.simulate.run import run_on_cpython
from tests.harness import cell_values, simulate

DAY_S = 86_400


def cycled_pack(cycles, cycle_s, discharge_s, charge_s, amps):
    load = []
    for cycle in range(cycles):
        start_s = cycle * cycle_s + cycle_s // 24
        load += [
            {"at_s": start_s, "current_a": -amps},
            {"at_s": start_s + discharge_s, "current_a": 0},
            {"at_s": start_s + cycle_s // 2, "current_a": amps},
            {"at_s": start_s + cycle_s // 2 + charge_s, "current_a": 0},
        ]
    plant = {
        "soc": [0.8, 0.82, 0.79],
        "capacity_scale": [1.0, 0.97, 1.02],
        "resistance_scale": [1.0, 1.3, 0.9],
        "self_discharge_a": [1e-4, 6e-4, 1e-4],
    }
    return {"nodes": [3], "load": load, "plant": plant, "run": {"log_every_s": 600}}


def main():
    days = int(sys.argv[1]) if len(sys.argv) > 1 else 30
    # The load and the charger ask for more than the pack holds, so each day goes to both ends.
    tables = cycled_pack(days, DAY_S, 7200, 9000, 1.8)
    tables["run"]["duration_s"] = days * DAY_S
    runtime = run_on_pypy if shutil.which("pypy3") else run_on_cpython
    with tempfile.TemporaryDirectory() as folder:
        run = simulate(Path(folder), runtime=runtime, **tables)
    summary = run.summary
    ends_v = [cell_values(row) for row in run.truth[1:] if row["time_s"] % DAY_S == 0]
    print("Spread at each day's end, mV:", *(f"{1000 * (max(v) - min(v)):.1f}" for v in ends_v))
    print(
        f"Cells from {min(summary['cell_lowest_v']):.3f} to {max(summary['cell_highest_v']):.3f} V"
    )
    resets = run.times("boot")[1:]
    troubles = summary["faults"] + summary["violations"] + run.times("contactor-open") + resets
    print(f"FAILED: {troubles}" if troubles else "No fault, violation, opening or reset")
    return int(bool(troubles))


if __name__ == "__main__":
    sys.exit(main())
