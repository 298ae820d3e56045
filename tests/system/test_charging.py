"""Charge control and balancing toward the top, in the whole simulated pack."""

import struct

import pytest

from tests.charging.course import Course, rebounds
from tests.harness import Bench, scenario


def four_cells(cell="lfp", **tables):
    return Bench(cell=cell, nodes=[4], **tables)


def test_rebounds_are_counted_only_when_they_are_large_enough():
    assert rebounds([0, 9, 1, 8, 7, 8, 0, 9], 2) == 2
    assert rebounds([0, 9, 5, 6, 1, 2, 0], 2) == 0


@pytest.mark.parametrize(
    ("cell", "socs", "error_v", "most_v"),
    [
        ("lfp-prismatic", [0.955, 0.98, 0.955, 0.955], 0.1, 3.6),
        ("ncr18650pf", [0.85, 0.92, 0.85, 0.85], 0.12, 4.22),
    ],
)
def test_a_late_high_charger_that_obeys_only_voltage_is_held_without_hunting(
    cell, socs, error_v, most_v
):
    spec = scenario(
        cell=cell,
        nodes=[4],
        pack={"capacity_ah": 100},
        run={"duration_s": 350},
        plant={"soc": socs, "response_s": 30},
        installation={"charger": "voltage", "charger_error_v": error_v},
        load=[{"at_s": 5, "current_a": 40}],
    ).spec
    figures = Course(spec).figures()
    assert figures["troubles"] == [] and figures["stages"] == ["bulk", "absorption"]
    assert most_v - 0.1 < figures["highest_v"] < most_v
    assert figures["surges"] <= 1 and figures["swings"] == 0


def test_the_inverter_hears_100_percent_only_once_the_charge_has_ended():
    bench = four_cells(
        inverter={"protocol": "pylontech"},
        charging={"absorption_s": 120},
        plant={"soc": [0.995, 0.999, 0.995, 0.995]},
        load=[{"at_s": 3, "current_a": 0.1}],
    )
    assert bench.run_until(lambda: bench.readings and bench.reading.charge_stage == "float", 400)
    ended_s = bench.now_s
    assert any(r.soc == 1 for at_s, r in bench.readings if at_s < ended_s - 5)
    sent = [(at_s, data[0]) for at_s, frame, data in bench.run_for(3).frames if frame == 0x355]
    assert max(soc for at_s, soc in sent if at_s < ended_s - 2) == 99 and sent[-1][1] == 100


@pytest.mark.parametrize(
    ("protocol", "ambient_c", "is_forced"),
    [("pylontech", 25, True), ("victron", 25, True), ("off", 25, True), ("victron", -5, False)],
)
def test_an_empty_pack_gets_a_grid_charge_unless_it_may_not_be_charged(
    protocol, ambient_c, is_forced
):
    bench = four_cells(
        inverter={"protocol": protocol},
        plant={"soc": 0.025, "ambient_c": ambient_c},
        installation={"charger": "voltage", "grid_charge_a": 1},
    ).run_to(20)
    assert bench.reading.force_charge == is_forced
    assert bench.plant.current_a == pytest.approx(1 if is_forced else 0)
    assert not bench.times("contactor-open")


def test_the_wish_for_a_full_charge_survives_a_reset_and_waits_while_the_pack_is_stopped():
    bench = four_cells(
        inverter={"protocol": "pylontech"}, fault=[{"at_s": 6, "kind": "node-reset", "node": 1}]
    ).run_to(3)
    assert not bench.reading.full_charge
    bench.master.power.limits.stages.since_full_s = 15 * 86_400
    assert bench.run_to(12).reading.full_charge and not bench.reading.force_charge
    assert [data for _, frame, data in bench.frames if frame == 0x35C][-1] == struct.pack(
        "<H", 0xC8
    )
    bench.ask("stop")
    assert not bench.run_for(2).reading.full_charge


@pytest.mark.parametrize("method", ["passive", "flyback", "inductor", "smart-cell"])
def test_lfp_is_balanced_by_voltage_above_its_flat_and_not_below(method):
    def is_served(socs):
        bench = four_cells(balancing={"method": method}, plant={"soc": socs}).run_to(20)
        return any(reading.reference_v is not None for _, reading in bench.readings)

    assert is_served([0.99, 0.996, 0.996, 0.996])
    assert not is_served([0.04, 0.08, 0.08, 0.08])


@pytest.mark.parametrize(("start_soc", "is_bled"), [(0.97, False), (0.7, True)])
def test_nickel_cells_that_were_level_at_the_top_are_not_levelled_lower_down(start_soc, is_bled):
    bench = four_cells("ncr18650pf", plant={"soc": start_soc}).run_to(10)
    # As at rest after a discharge, with one cell the smaller.
    for cell, soc in zip(bench.plant.cells, (0.68, 0.7, 0.7, 0.7), strict=True):
        cell.soc = soc
    bench.run_for(20)
    assert any(reading.reference_v is not None for _, reading in bench.readings) == is_bled


@pytest.mark.parametrize(("capacity", "is_bled"), [(9000, False), (9900, True)])
def test_nickel_cells_known_to_differ_in_capacity_are_not_levelled_lower_down(capacity, is_bled):
    bench = four_cells("ncr18650pf", plant={"soc": [0.68, 0.7, 0.7, 0.7]})
    assert bench.run_until(lambda: bench.master, 2, 0.01)
    bench.master.gauge.estimator.cell_capacity[0] = capacity
    assert (bench.run_to(20).reading.reference_v is not None) == is_bled


def test_a_cell_of_high_resistance_does_not_end_the_charge_half_way():
    """Under current it stands near `full_v` from the start, which must not start the clock."""
    bench = Bench(
        cell="lfp",
        nodes=[3],
        charging={"absorption_s": 600},
        plant={"soc": 0.1, "resistance_scale": [1, 2, 1]},
        load=[{"at_s": 5, "current_a": 2.5}],
    )
    assert bench.run_until(lambda: bench.readings and bench.reading.charge_stage == "float", 7200)
    assert min(cell.soc for cell in bench.plant.cells) > 0.93
    assert bench.faults == []
