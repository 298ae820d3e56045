"""Measurements against the plant's truth, for the tests and the benchmarks alike."""

import random
from itertools import accumulate, pairwise

from tests.harness import Bench, cell_values, simulate

WIDE_LIMITS = {"cell_min_v": 1.5, "cell_max_v": 4.45}


def worst_reading_error_mv(seed, ambient_c=25, nodes=(7, 7), levels=8, noise_filter=True):
    """Cells anywhere from 1.8 to 4.4 V, both ends included, moved again and again."""
    rng, count = random.Random(seed), sum(nodes)
    bench = Bench(
        nodes=nodes,
        limits=WIDE_LIMITS,
        balancing={"method": "off"},
        run={"seed": seed},
        plant={"ambient_c": ambient_c, "noise_filter": noise_filter},
    )
    worst_v = 0.0
    for level in range(levels):
        true_v = [(1.8, 4.4)[level] if level < 2 else rng.uniform(1.8, 4.4) for _ in range(count)]
        bench.plant.forced_v = dict(enumerate(true_v))
        bench.plant.resum()
        for _ in range(2):
            pairs = zip(bench.run_for(1.1).reading.cells_v, true_v, strict=True)
            worst_v = max(worst_v, *(abs(reported - true) for reported, true in pairs))
    return 1000 * worst_v


def ideal_balancing_s(bench, side):
    """The slowest node's time to move its cells' charge at the set current, one at a time."""
    cells = bench.plant.cells
    target = (min if side > 0 else max)(cell.soc for cell in cells)
    edges = pairwise([0, *accumulate(bench.scenario.pack.nodes)])
    charge_ah = max(
        sum(abs(cell.soc - target) * cell.capacity_ah for cell in cells[a:b]) for a, b in edges
    )
    return charge_ah * 3600 / (bench.scenario.pack.values["balance_ma"] / 1000)


def balance(method, seed, soc=0.6, spread=0.02, nodes=(7, 7), socs=None, **tables):
    """Balance a rested pack. Returns the time over the ideal, the spread at rest, and the bench."""
    rng = random.Random(seed)
    socs = socs or [soc + rng.uniform(0, spread) for _ in range(sum(nodes))]
    tables["balancing"] = {"method": method} | tables.get("balancing", {})
    tables["plant"] = {"soc": socs} | tables.get("plant", {})
    bench = Bench(nodes=nodes, run={"seed": seed, "log_every_s": 10}, **tables)
    ideal_s = ideal_balancing_s(bench, 1 if method == "passive" else -1)
    bench.run_until(lambda: bench.times("balance-done"), 3 * ideal_s + 600, 10)
    done_s = (bench.times("balance-done") or [float("inf")])[0]
    rest_v = [cell.rest_v for cell in bench.plant.cells]
    return done_s / ideal_s, 1000 * (max(rest_v) - min(rest_v)), bench


def drive_cycle(folder, path, rows):
    """14 cells from full under a measured drive. Returns the run and each reading's error."""
    start_s = 10
    run = simulate(
        folder,
        limits={"cell_min_v": 2.3, "cell_max_v": 4.3, "charge_max_a": 12, "discharge_max_a": 25},
        run={"duration_s": start_s + rows[-1]["time_s"]},
        plant={"soc": 1.0, "obeys_limits": False, "ambient_c": rows[0]["temperature_c"]},
        load=[{"at_s": start_s, "profile": str(path)}],
    )
    logged = {row["time_s"] - start_s: row for row in run.log}
    pairs = [(logged[row["time_s"]], row["voltage_v"]) for row in rows]
    return run, [volts - measured_v for row, measured_v in pairs for volts in cell_values(row)]
