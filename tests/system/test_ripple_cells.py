"""Cell voltages, temperatures and the sensing faults while the pack's current ripples."""

import pytest

from benchmarks.ripple import CASES, FIRST_TICK_S, TICK_S, errors_mv, rippled, stopping_s
from firmware.node.sweep import Sweep
from tests.harness import Bench
from tests.release.released import ReleasedProcessor

READ_S = 4 + FIRST_TICK_S


def worst_mv(bench, reads):
    return max(abs(error) for error in errors_mv(bench, reads))


@pytest.mark.parametrize("hz", [98, 100, 120, 122])
@pytest.mark.parametrize(
    ("case", "most_mv"),
    [
        ("LFP, 280 Ah, 150 A", 3),
        ("The same, sound, on pyboards", 3),
        ("The same, one joint of 1 mOhm", 6),
        ("Nickel, 1 C, mismatched", 6),
    ],
)
def test_every_reading_is_near_the_mean_from_the_first(case, most_mv, hz):
    current_a, tables = CASES[case]
    bench = Bench(**rippled(current_a, hz, **tables)).run_to(3)
    assert worst_mv(bench, 3) < most_mv
    for node in bench.reading.nodes:
        assert (*node.temperatures_c, node.board_c) == pytest.approx([25] * 3, abs=1)
    assert not bench.faults


@pytest.mark.parametrize("eighth", range(8))
def test_ripple_locked_to_the_tick_is_noticed_at_any_phase(eighth):
    hz = 100 + eighth / 8 / (3 + FIRST_TICK_S)
    bench = Bench(**rippled(-0.5, hz, nodes=[3])).run_to(3)
    assert worst_mv(bench, 2) < 3


@pytest.mark.parametrize(("current_a", "limit"), [(3, "cell_max_v"), (-3, "cell_min_v")])
def test_peaks_past_a_limit_do_not_trip_while_the_mean_is_inside(current_a, limit):
    mean_v = Bench(**rippled(current_a, 101)).run_to(6).true_v[0]
    limits = {limit: round(mean_v + 0.005 * current_a, 3)}
    bench = Bench(**rippled(current_a, 101, limits=limits)).run_to(6)
    assert bench.plant.connected and not bench.faults


@pytest.mark.parametrize("hz", [100, 100.05, 100.1, 100.15])
def test_a_new_load_that_takes_the_mean_past_a_limit_is_stopped_in_time(hz):
    at_s = READ_S + TICK_S + 0.01
    bench = Bench(**rippled(-9, hz, at_s, limits={"cell_min_v": 3.55}))
    assert stopping_s(bench, at_s) < 0.2
    assert {name for name, _ in bench.faults} == {"under-voltage"}


def test_a_cell_of_112_that_jumps_past_a_limit_is_stopped_in_time():
    at_s = 3 + FIRST_TICK_S + TICK_S + 0.008
    fault = {"at_s": at_s, "kind": "cell-voltage", "cell": 3, "voltage_v": 2.45}
    bench = Bench(**rippled(-3, 120, nodes=[7] * 16, fault=[fault]))
    assert stopping_s(bench, at_s) < 0.2
    assert bench.faults == [("under-voltage", "cell 3")]


@pytest.mark.parametrize(
    ("fault", "found"),
    [
        ({"kind": "open-wire", "tap": 3}, ("open-wire", "tap 3")),
        ({"kind": "open-wire", "tap": 14}, ("open-wire", "tap 14")),
        ({"kind": "comparator-stuck", "cell": 9, "level": 1}, ("measurement", "cell 9")),
        ({"kind": "comparator-stuck", "cell": 2, "level": 0}, ("measurement", "cell 2")),
        ({"kind": "dac-stuck", "node": 2}, ("measurement", "node 2")),
        ({"kind": "reference-drift", "node": 1, "percent": 2}, ("measurement", "node 1")),
        ({"kind": "ntc-open", "node": 2, "sensor": 1}, ("temperature-sensor", "node 2 sensor 1")),
    ],
)
@pytest.mark.parametrize("at_s", [4.5, READ_S + 0.009])
def test_a_real_sensing_fault_is_still_found_and_named(fault, found, at_s):
    bench = Bench(**rippled(-3, 120, fault=[fault | {"at_s": at_s}])).run_to(7.5)
    assert bench.faults == [found]
    assert not bench.plant.connected


@pytest.mark.parametrize("ripple", [0, 1])
@pytest.mark.parametrize(("start_ms", "width_ms"), [(1, 3), (2, 20), (8, 30), (20, 25), (60, 50)])
def test_pulses_locked_to_the_tick_raise_no_sensing_fault(start_ms, width_ms, ripple):
    load = [
        {"at_s": READ_S - 2 + TICK_S * tick + edge_ms / 1000, "current_a": current_a}
        for tick in range(45)
        for edge_ms, current_a in ((start_ms, -4), (start_ms + width_ms, -1))
    ]
    tables = rippled(-4, 120, nodes=[4, 3], load=load, installation={"ripple": ripple})
    bench = Bench(**tables).run_to(7.3)
    assert not bench.faults
    assert all(None not in reading.cells_v for _, reading in bench.readings[-4:])


@pytest.mark.parametrize("ripple", [0, 1])
def test_a_steady_load_is_averaged_only_while_it_ripples(ripple, monkeypatch):
    sweeps, average = [], Sweep.average
    monkeypatch.setattr(Sweep, "average", lambda self: sweeps.append(self) or average(self))
    load = [{"at_s": 3, "current_a": -3}, {"at_s": 6, "current_a": 0}]
    bench = Bench(**rippled(-3, 120, load=load, installation={"ripple": ripple})).run_to(7.5)
    assert bool(sweeps) == bool(ripple)
    sweeps.clear()
    assert worst_mv(bench, 2) < 3
    assert not sweeps


def test_balancing_by_charge_moves_as_much_as_without_ripple():
    def drained(ripple):
        tables = rippled(
            -0.5,
            120,
            at_s=30,
            nodes=[3],
            installation={"ripple": ripple},
            plant={"soc": [0.7, 0.9, 0.7]},
            balancing={"method": "passive", "current_a": 0.3},
        )
        bench = Bench(**tables)
        cells = bench.run_to(60).plant.cells
        apart = cells[1].soc - cells[0].soc
        assert not bench.run_to(120).faults
        return apart - (cells[1].soc - cells[0].soc)

    without = drained(0)
    assert without > 0.001
    assert drained(1) == pytest.approx(without, rel=0.06)


@pytest.mark.parametrize("old_node", [0, 1])
def test_a_chain_of_two_releases_stays_whole_under_ripple(old_node):
    tables = rippled(-0.3, 120, nodes=[3, 3, 3])
    bench = Bench(processor_types={old_node: ReleasedProcessor}, **tables).run_to(8)
    assert bench.plant.connected and not bench.faults
    assert bench.reading.cells_v == pytest.approx(bench.true_v, abs=0.015)


@pytest.mark.parametrize("current_a", [0, -3])
def test_the_longer_wait_finds_a_cut_chain_in_time(current_a):
    fault = {"at_s": 3.5, "kind": "chain-cut", "node": 2}
    bench = Bench(**rippled(current_a, 120, nodes=[3] * 32, fault=[fault]))
    assert stopping_s(bench, 3.5) < 1
    assert [name for name, _ in bench.faults] == ["chain"]
    assert not bench.sim.processors[0].resets
