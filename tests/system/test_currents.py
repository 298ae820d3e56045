"""The current through surges, ripple and pulses: allowed when it should be, and only then."""

import pytest

from tests.harness import Bench
from tests.system.test_protection import DEAF, loads, pulses

HOME = {"cell": "lfp-prismatic", "nodes": [4], "plant": DEAF}
LIMITS = {"charge_max_a": 100, "discharge_max_a": 200}
SURGE = LIMITS | {"surge_a": 400, "surge_s": 5}
each_ripple = pytest.mark.parametrize("ripple_hz", [99, 100, 101.3, 118.7, 120, 121])


def rippled(ripple_hz, *steps, limits=LIMITS):
    given = {"ripple": 1 if ripple_hz else 0, "ripple_hz": ripple_hz or 100}
    return Bench(**HOME, limits=limits, installation=given, load=loads(*steps))


def opened_after_s(bench, start_s, end_s):
    return bench.run_to(end_s).times("contactor-open")[0] - start_s


@pytest.mark.parametrize("ripple_hz", [0, 120])
@pytest.mark.parametrize("start_s", [3, 3.03, 3.06, 3.09])
def test_a_surge_is_allowed_for_its_time_and_no_longer(start_s, ripple_hz):
    whole = rippled(ripple_hz, (start_s, -380), (start_s + 5, -150), limits=SURGE).run_to(12)
    assert not whole.faults and whole.plant.connected
    endless = rippled(ripple_hz, (start_s, -210), limits=SURGE)
    assert 5 < opened_after_s(endless, start_s, 9) < 5.4
    assert endless.faults == [("discharge-over-current", "")]


@pytest.mark.parametrize(("period_s", "trips"), [(5, True), (30, True), (90, False)])
def test_chained_surges_cannot_beat_the_allowance(period_s, trips):
    steps = [step for k in range(4) for step in ((3 + k * period_s, -390), (7 + k * period_s, -5))]
    bench = rippled(0, *steps, limits=SURGE).run_to(4 * period_s)
    assert bool(bench.faults) == trips


def test_a_surge_is_for_discharge_only():
    assert opened_after_s(rippled(0, (3, 104), limits=SURGE), 3, 4) < 0.2


@pytest.mark.parametrize("ripple_hz", [0, 100, 119, 120, 121])
@pytest.mark.parametrize(
    ("limits", "before_a", "amps"),
    [(SURGE, 0, -420), (LIMITS, -180, -210), (LIMITS, 0, 105), (LIMITS, 0, -245), (LIMITS, 0, 300)],
)
def test_above_the_limit_it_opens_in_time_whatever_the_moment(limits, before_a, amps, ripple_hz):
    for hundredths in range(10):
        at_s = 3 + 0.0103 * hundredths
        bench = rippled(ripple_hz, (0, before_a), (at_s, amps), limits=limits)
        assert 0 < opened_after_s(bench, at_s, 3.5) <= 0.2


def test_a_steady_current_one_percent_over_still_trips():
    assert opened_after_s(rippled(0, (3, -202)), 3, 4) <= 0.2


@each_ripple
@pytest.mark.parametrize("amps", [-190, 95, -20])
def test_ripple_on_the_advised_limit_trips_nothing_and_reads_right(amps, ripple_hz):
    bench = rippled(ripple_hz, (3.04, amps), (12.01, 0), (13.07, amps)).run_to(25)
    assert not bench.faults and bench.plant.connected
    seen_a = [reading.current_a for time_s, reading in bench.readings if time_s > 16]
    # A tick no longer holds whole periods of a ripple that is off its frequency.
    error = 0.01 if ripple_hz in (100, 120) else 0.015
    assert seen_a == pytest.approx([amps] * len(seen_a), rel=error)
    assert sum(seen_a) / len(seen_a) == pytest.approx(amps, rel=0.006)


@each_ripple
def test_the_pack_voltage_check_holds_under_ripple_both_ways(ripple_hz):
    given = {"ripple": 1, "ripple_hz": ripple_hz}
    bench = Bench(installation=given, plant=DEAF, load=loads((2, -8))).run_to(25)
    assert not bench.faults
    bench.sim.wiring.monitor._bus_gain *= 1.05
    assert bench.run_to(60).faults == [("pack-mismatch", "")]


def locked(amps, width_s, phase_s, base_a=0):
    starts_s = [3 + phase_s + 0.1 * k for k in range(200)]
    return loads(*[step for at_s in starts_s for step in ((at_s, amps), (at_s + width_s, base_a))])


each_phase = pytest.mark.parametrize("phase_s", [0.0, 0.02, 0.04, 0.05, 0.06, 0.08])


@each_phase
@pytest.mark.parametrize(("base_a", "mean_a"), [(0, -2.7), (-5, -6.2)])
def test_pulses_locked_to_the_tick_are_counted_and_raise_no_fault(phase_s, base_a, mean_a):
    bench = Bench(plant=DEAF, load=locked(-9, 0.03, phase_s, base_a)).run_to(20)
    assert not bench.faults
    seen_a = [reading.current_a for time_s, reading in bench.readings if time_s > 6]
    assert seen_a == pytest.approx([mean_a] * len(seen_a), rel=0.02)


@each_phase
@pytest.mark.parametrize(("amps", "width_s"), [(-35, 0.012), (-13, 0.08), (9, 0.02)])
def test_an_overload_in_pulses_locked_to_the_tick_opens_the_contactors(phase_s, amps, width_s):
    bench = Bench(plant=DEAF, load=locked(amps, width_s, phase_s, amps / 4))
    assert bench.run_until(lambda: bench.times("contactor-open"), 12)
    assert bench.faults == [(f"{'dis' * (amps < 0)}charge-over-current", "")]


@each_phase
def test_locked_pulses_may_not_charge_a_frozen_pack(phase_s):
    bench = Bench(plant=DEAF | {"ambient_c": -10}, load=locked(2, 0.02, phase_s))
    assert bench.run_until(lambda: bench.times("contactor-open"), 5)


def test_pulses_that_the_samples_catch_only_sometimes_are_counted_whole():
    bench = Bench(nodes=[3], plant=DEAF, load=pulses(-9, 0.02, 0.073)).run_to(2.9)
    counted = bench.master.gauge.estimator
    total_mas = []
    count = counted.count
    counted.count = lambda ma, ms: (total_mas.append(ma * ms / 1000), count(ma, ms))
    bench.run_to(19)
    assert sum(total_mas) / 1000 == pytest.approx(-9 * 0.02 * int(15 / 0.073), rel=0.01)


@pytest.mark.parametrize("width_s", [0.03, 0.06])
def test_a_pulse_that_meets_every_read_is_no_mismatch(width_s):
    for first_s in (2.903 + step / 100 for step in range(10)):
        steps = [step for k in range(6) for step in ((first_s + k, -9), (first_s + k + width_s, 0))]
        assert not Bench(plant=DEAF, load=loads(*steps)).run_to(9).faults, first_s


def test_a_long_survey_does_not_turn_ripple_into_over_current():
    tables = HOME | {"nodes": [7] * 12, "installation": {"ripple": 1, "ripple_hz": 119.3}}
    assert not Bench(**tables, limits=LIMITS, load=loads((3, -190))).run_to(22).faults
