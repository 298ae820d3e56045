import random

import pytest

from firmware.link.frame import new_words
from tests.harness import Bench
from tests.system.method_measures import balanced, finish, rest_spread_mv, scattered

DISCHARGE = [{"at_s": 5, "current_a": -20}]


def smart_bench(socs, nodes=None, **tables):
    tables["balancing"] = {"method": "smart-cell"} | tables.get("balancing", {})
    tables["plant"] = {"soc": socs} | tables.get("plant", {})
    return Bench(nodes=nodes or [len(socs)], pack={"capacity_ah": 50}, **tables)


def bypassed(bench):
    return [cell for cell, share in enumerate(bench.plant.in_series, 1) if not share]


def drained_a(bench, cell):
    return -bench.truth_row[cell - 1 - len(bench.plant.cells)]


def test_fourteen_cells_end_within_4_5_mv_in_the_time_allowed():
    result = balanced("smart-cell", scattered(2), time_s=1200)
    assert result.spread_mv < 4.5
    assert result.done_s == pytest.approx(1200, rel=0.2)
    assert result.bench.sim.totals()["balancer_heat_j"] == pytest.approx(result.lost_j, rel=0.01)
    assert not result.bench.faults and not result.bench.plant.violations


@pytest.mark.parametrize(
    ("settings", "current_a"),
    [
        ({"time_s": 9000, "current_a": 3}, 1.0),
        ({"time_s": 4500, "current_a": 3, "power_w": 10}, 2.0),
        ({"time_s": 4500, "current_a": 3}, 5 / 3.8),
        ({"time_s": 4500, "current_a": 0.5}, 0.5),
    ],
)
def test_the_current_is_the_imbalance_over_the_time_within_its_caps(settings, current_a):
    bench = smart_bench([0.6] * 3 + [0.6, 0.65, 0.6], [3, 3], balancing=settings).run_to(20)
    assert drained_a(bench, 5) == pytest.approx(current_a, rel=0.05)


def test_a_warm_heat_sink_lowers_the_current():
    settings = {"current_a": 10, "power_w": 40, "time_s": 600}
    bench = smart_bench([0.9] * 6 + [0.5], balancing=settings)
    assert drained_a(bench.run_to(12), 1) > 9
    assert 1 < drained_a(bench.run_to(400), 1) < 2.5
    assert bench.sim.totals()["hottest_balancer_c"] < 90
    assert not bench.plant.violations


@pytest.mark.parametrize(("current_a", "expected"), [(-20, [2, 9]), (20, [5, 12])])
def test_the_cells_ahead_of_the_load_are_bypassed_and_the_pack_check_allows_it(current_a, expected):
    socs = [0.6, 0.55, 0.6, 0.6, 0.65, 0.6, 0.6] * 2
    load = [{"at_s": 0, "current_a": current_a}, {"at_s": 40, "current_a": 0}]
    bench = smart_bench(socs, [7, 7], load=load, balancing={"bus_min_v": 40}).run_to(39)
    assert bypassed(bench) == expected
    assert 40 < bench.reading.pack_v < 47
    assert bypassed(bench.run_to(50)) == []
    assert not bench.faults and not bench.plant.violations


def test_the_pack_check_still_works_while_a_cell_is_bypassed():
    bench = smart_bench([0.6] * 6 + [0.5], load=DISCHARGE, balancing={"bus_min_v": 18}).run_to(20)
    assert bypassed(bench) == [7]
    bench.plant.set_in_series(bench.sim.now_us, 0, False)
    assert bench.run_to(30).faults == [("pack-mismatch", "")]


def test_with_no_room_on_the_bus_the_high_cells_are_drained_under_load():
    bench = smart_bench([0.65, 0.65, 0.6], load=DISCHARGE).run_to(60)
    assert bypassed(bench) == [] and bench.plant.current_a == -20
    assert drained_a(bench, 1) == pytest.approx(1, rel=0.05)


def test_a_sagging_bus_gets_its_cell_back():
    load = [*DISCHARGE, {"at_s": 20, "current_a": -160}]
    bench = smart_bench([0.6] * 6 + [0.55], load=load, balancing={"bus_min_v": 20.8})
    assert bypassed(bench.run_to(19)) == [7]
    assert bypassed(bench.run_to(45)) == []
    assert not bench.faults and not bench.plant.violations


def test_a_load_levels_the_cells_for_a_fraction_of_the_heat():
    bench = smart_bench([0.62] * 6 + [0.6], load=DISCHARGE, balancing={"bus_min_v": 18})
    assert finish(bench, 400) == pytest.approx(0.02 * 50 / 20 * 3600, rel=0.15)
    assert rest_spread_mv(bench) < 4.5
    assert bench.sim.totals()["balancer_heat_j"] < 0.05 * (6 * 3600 * 3.7)


@pytest.mark.parametrize("kind", ["chain-cut", "node-hang", "node-reset"])
def test_a_lost_node_inserts_every_cell_within_2_s(kind):
    fault = [{"kind": kind, "node": 2, "at_s": 20}]
    socs = [0.6] * 3 + [0.6, 0.5, 0.6]
    bench = smart_bench(socs, [3, 3], load=DISCHARGE, fault=fault, balancing={"bus_min_v": 15})
    assert bypassed(bench.run_to(19.9)) == [5]
    assert bypassed(bench.run_to(22)) == []
    assert not bench.sim.circuits[1].add_on.balancing
    assert not bench.run_to(40).plant.violations


@pytest.mark.parametrize(("cell", "left_out"), [(1, []), (5, [5])])
def test_a_stuck_mosfet_is_named_and_its_drain_stops(cell, left_out):
    fault = [{"kind": "switch-stuck", "cell": cell, "at_s": 15}]
    load = [*DISCHARGE, {"at_s": 20, "current_a": 0}]
    socs = [0.6] * 4 + [0.5]
    bench = smart_bench(socs, load=load, fault=fault, balancing={"bus_min_v": 12}).run_to(40)
    assert bench.faults == [("balancer", f"cell {cell}")]
    assert not any(bench.truth_row[-5:]) and bypassed(bench) == left_out
    assert not bench.plant.violations


@pytest.mark.parametrize("address", [0x20, 0x49])
def test_a_silent_chip_stops_the_current(address):
    bench = smart_bench([0.65, 0.6, 0.6]).run_to(10)
    del bench.sim.circuits[0].i2c[address]
    assert bench.run_to(14).faults == [("balancer", "node 1")]
    assert not any(bench.truth_row[-3:])


@pytest.mark.parametrize("seed", range(4))
def test_no_orders_resets_or_hangs_ask_for_both_mosfets(seed):
    rng = random.Random(seed)
    bench = smart_bench(scattered(seed, spread=0.1, count=7), balancing={"bus_min_v": 0}).run_to(8)
    processor, board, seen = bench.sim.processors[0], bench.sim.circuits[0].add_on, set()
    for _ in range(300):
        draw = rng.random()
        if draw < 0.02:
            rng.choice((processor.hang, processor.power_on))(bench.sim.now_us)
        elif processor.app:
            words = new_words(8)
            for index in range(8):
                words[index] = rng.randrange(0x10000)
            bench.master.front_end.node.balancer.order(words)
        seen.add((bool(board.bypassed), bool(board.balancing)))
        bench.run_for(rng.uniform(0, 0.3))
    assert (True, True) in seen
    assert "bypass-while-balancing" not in dict(bench.plant.violations)


def test_the_plant_objects_to_both_mosfets_and_to_a_low_bus():
    bench = smart_bench([0.6] * 3).run_to(5)
    board = bench.master.front_end.node.balancer._board
    board.bypass(1)
    assert bench.run_to(9).plant.violations == {("bus-below-minimum", "node 1")}
    board._bypassed = 0
    board.balance(1)
    assert ("bypass-while-balancing", "node 1") in bench.plant.violations
