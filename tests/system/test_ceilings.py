"""Current limits that the host lowers for a time."""

import struct

import pytest

from tests.harness import Bench

LIMITS_FRAME = 0x351


def home(current_a, charger="current", **tables):
    return Bench(
        cell="lfp-prismatic",
        nodes=(4,),
        pack={"capacity_ah": 280},
        limits={"charge_max_a": 140, "discharge_max_a": 200},
        inverter={"protocol": "victron"},
        installation={"charger": charger},
        load=[{"at_s": 3, "current_a": current_a}],
        **{"plant": {"soc": 0.5, "response_s": 2}} | tables,
    ).run_to(10)


def told_on_can_a(bench):
    data = [data for _, identifier, data in bench.frames if identifier == LIMITS_FRAME][-1]
    return [deciamps / 10 for deciamps in struct.unpack("<4H", data)[1:3]]


@pytest.mark.parametrize(("direction", "sign"), [("charge", 1), ("discharge", -1)])
def test_it_reaches_the_inverter_and_ends_by_itself(direction, sign):
    bench = home(60 * sign)
    before = told_on_can_a(bench)
    assert "error" not in bench.ask(f"limit-{direction}", ma=20_000, for_s=30)
    bench.run_for(28)
    assert getattr(bench.reading, f"{direction}_limit_a") == 20
    assert (bench.reading.has_charge_ceiling, bench.reading.has_discharge_ceiling) == (
        sign > 0,
        sign < 0,
    )
    assert told_on_can_a(bench) == ([20, before[1]] if sign > 0 else [before[0], 20])
    assert bench.reading.current_a == pytest.approx(20 * sign, abs=0.5)
    bench.run_for(8)
    assert told_on_can_a(bench) == before
    assert not bench.reading.has_charge_ceiling and not bench.reading.has_discharge_ceiling
    assert bench.reading.current_a == pytest.approx(60 * sign, abs=0.5)
    assert bench.faults == []


def test_it_can_be_renewed_and_lifted():
    bench = home(60)
    for _ in range(3):
        bench.ask("limit-charge", ma=0, for_s=5)
        assert bench.run_for(4).reading.charge_limit_a == 0
    bench.ask("limit-charge", ma=0, for_s=0)
    assert bench.run_for(2).reading.charge_limit_a > 60
    assert bench.times("contactor-open") == []


def test_it_never_raises_a_limit():
    bench = home(0)
    before = told_on_can_a(bench)
    bench.ask("limit-charge", ma=10_000_000, for_s=86_400)
    bench.ask("limit-discharge", ma=10_000_000, for_s=86_400)
    assert told_on_can_a(bench.run_for(5)) == before


def test_a_load_that_ignores_it_is_no_fault():
    bench = home(-60, plant={"soc": 0.5, "obeys_limits": False})
    bench.ask("limit-discharge", ma=0, for_s=100)
    bench.run_for(60)
    assert bench.reading.current_a == pytest.approx(-60, abs=0.5)
    assert (bench.faults, bench.times("contactor-open")) == ([], [])


def test_the_charge_voltage_stays_so_a_charger_that_obeys_both_is_steady():
    bench = home(100, "both")
    voltage_v = bench.reading.charge_voltage_v
    bench.ask("limit-charge", ma=30_000, for_s=600)
    held = [reading for at_s, reading in bench.run_to(120).readings if at_s > 20]
    assert [reading.current_a for reading in held] == pytest.approx([30] * len(held), abs=0.5)
    assert {reading.charge_voltage_v for reading in held} == {voltage_v}


def test_a_slow_charge_does_not_pass_for_a_full_one():
    bench = home(100, plant={"soc": 0.9})
    bench.ask("limit-charge", ma=2000, for_s=600)
    assert {reading.charge_stage for _, reading in bench.run_to(400).readings} == {"bulk"}


def test_a_reset_forgets_it():
    bench = home(0, fault=[{"at_s": 15, "kind": "node-reset", "node": 1}])
    bench.ask("limit-charge", ma=5000, for_s=1000)
    assert bench.run_to(14).reading.charge_limit_a == 5
    assert bench.run_to(25).reading.charge_limit_a > 60


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"ma": 1000},
        {"ma": -1, "for_s": 10},
        {"ma": 1.5, "for_s": 10},
        {"ma": "1", "for_s": 10},
        {"ma": True, "for_s": 10},
        {"ma": 10**12, "for_s": 10},
        {"ma": 1000, "for_s": -1},
        {"ma": 1000, "for_s": 86_401},
        {"ma": 1000, "for_s": None},
    ],
)
def test_a_bad_request_changes_nothing(arguments):
    bench = home(0)
    bench.ask("limit-charge", ma=7000, for_s=100)
    assert "error" in bench.ask("limit-charge", **arguments)
    assert bench.run_for(2).reading.charge_limit_a == 7
    assert bench.faults == []
