"""What it finds in packs whose truth is known, and what it admits that it cannot tell."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks._known_packs import Pack, as_read, one_cycle, run, solar_days, wandering
from tests.host_tools.diagnose.support import assert_finds_the_worn_pack, worn_pack, write_rows

CELLS = ("ncr18650pf", "lfp-prismatic")


@pytest.fixture
def judge(diagnose, tmp_path):
    return lambda log, *options: diagnose(log.write(tmp_path / "pack.csv"), *options)


def cycled(pack, step_s=20):
    return as_read(run(pack, wandering(3, 120, one_cycle), 4.6 * 3600, step_s), 3)


def assert_within_doubt(outcome, name, doubt_name, truth, most_doubt):
    value, doubt = outcome.column(name), outcome.column(doubt_name)
    assert (np.abs(value - truth) <= doubt).all(), (value, doubt)
    assert (doubt <= most_doubt).all()


def won_ah(outcome, words):
    return float(re.search(rf"{words} ([\d.]+) ±", outcome.verdict)[1])


def test_the_used_leaf_modules(diagnose, measured_data):
    outcome = diagnose(measured_data / "nissan_leaf" / "six_cells_discharge_1c.csv")
    assert outcome.ranked[:2] == [1, 4]
    assert outcome.verdict.startswith("Cell 1 limits the pack: it is the first to be empty.")
    assert 54 < float(re.search(r"gives about ([\d.]+) Ah", outcome.verdict)[1]) < 56
    # Ten seconds into the 65 A step, the groups had fallen by 66 to 82 mV.
    dropped_v = np.array([66, 77, 75, 72, 78, 81]) / 1000
    np.testing.assert_allclose(outcome.column("resistance_ohm"), dropped_v / 65, rtol=0.05)
    assert np.isnan(outcome.column("leak_a")).all()


def test_the_leaf_modules_under_load_from_the_first_row(diagnose, measured_data, tmp_path):
    lines = (measured_data / "nissan_leaf" / "six_cells_discharge_1c.csv").read_text().splitlines()
    rows = [line.split(",") for line in lines[200::10]]
    outcome = diagnose(write_rows(tmp_path / "late.csv", lines[17], rows))
    assert outcome.ranked[:2] == [1, 4]
    assert outcome.verdict.startswith("Cell 1 limits the pack: it is the first to be empty.")


@pytest.mark.parametrize("options", [(), ("--cell", "ncr18650pf")])
def test_a_worn_cell_and_a_loose_joint(judge, options):
    assert_finds_the_worn_pack(judge(worn_pack()[1], *options))


def test_a_cell_file_turns_part_of_a_discharge_into_amp_hours(judge):
    pack, log = worn_pack()
    assert np.isnan(judge(log).column("capacity_ah")).all()
    truth_ah = pack.capacity_ah * pack.capacity_scale
    outcome = judge(log, "--cell", "ncr18650pf")
    assert_within_doubt(outcome, "capacity_ah", "capacity_doubt_ah", truth_ah, 0.5)


def test_a_file_of_another_chemistry_is_set_aside(judge):
    outcome = judge(worn_pack()[1], "--cell", "lfp")
    assert "does not match" in outcome.verdict
    assert_finds_the_worn_pack(outcome)


def test_a_nickel_file_does_not_hide_a_weak_lfp_cell(judge):
    pack = Pack.even("lfp-prismatic", 4, 0.95)
    pack.capacity_scale[2] = 0.8
    log = as_read(run(pack, lambda time_s: -1.0 * (time_s > 30), 2750, 10), 13)
    outcome = judge(log, "--cell", "ncr18650pf")
    assert "does not match" in outcome.verdict
    assert list(outcome.findings) == [3]
    assert not abs(outcome.column("capacity_ratio")[2] - 0.8) > 0.15


def test_the_last_quarter_of_nickel_is_not_all_of_lfp(judge):
    pack = Pack.even("ncr18650pf", 4, 0.25)
    outcome = judge(as_read(run(pack, lambda time_s: -1.0 * (time_s > 30), 900, 5), 14))
    assert np.isnan(outcome.column("capacity_ah")).all()
    assert not outcome.findings


def test_a_high_resistance_near_empty_is_no_lost_capacity(judge):
    pack = Pack.even("ncr18650pf", 4, 0.35)
    pack.resistance_scale[1] = 2
    log = run(pack, lambda time_s: -min(1, 1.6 - time_s / 1000) * (time_s > 30), 1500, 5)
    assert judge(as_read(log, 15), "--cell", "ncr18650pf").findings == {2: "high-resistance"}


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize(("pulse_s", "other_rate"), [(10, 0), (10, 0.5), (4, 0.5)])
def test_evenly_spaced_pulses_show_resistance(judge, cell, pulse_s, other_rate):
    pack = Pack.even(cell, 4, 0.55)
    pack.resistance_scale[2] = 2
    log = as_read(
        run(pack, lambda time_s: (other_rate, -0.5)[int(time_s / pulse_s) % 2], 500, 1), 16
    )
    outcome = judge(log)
    assert outcome.findings == {3: "high-resistance"}
    truth_ohm = pack.resistance_ohm
    assert_within_doubt(outcome, "resistance_ohm", "resistance_doubt_ohm", truth_ohm, truth_ohm / 2)
    won = re.search(r"cell 3 would win back about (\d+) mV", outcome.verdict)
    assert int(won[1]) == pytest.approx(1000 * truth_ohm[0] * pack.capacity_ah / 2, rel=0.3)


def test_a_taper_in_the_knee_gives_no_resistance_but_the_sag_shows(judge):
    pack = Pack.even("lfp", 4, 0.2)
    pack.resistance_scale[1] = 2.2
    outcome = judge(as_read(run(pack, lambda _: 0.5, 6400, 10), 19))
    assert np.isnan(outcome.column("resistance_ohm")).all()
    assert outcome.findings == {2: "sags"}


def test_a_log_that_ends_soon_after_its_step(judge):
    pack = replace(worn_pack()[0], soc=np.full(4, 0.55))
    outcome = judge(as_read(run(pack, lambda time_s: -1.0 * (time_s >= 10), 18, 1), 17))
    assert outcome.findings == {4: "high-resistance"}
    assert_within_doubt(
        outcome, "resistance_ohm", "resistance_doubt_ohm", pack.resistance_ohm, 0.04
    )


def test_a_log_that_cannot_show_a_fault_calls_no_pack_healthy(judge):
    pack = Pack.even("ncr18650pf", 4, 0.6)
    pack.capacity_scale[1] = 0.7
    resting = judge(as_read(run(pack, lambda _: 0, 120, 5), 18), "--cell", "ncr18650pf")
    assert resting.verdict.startswith("This log cannot tell a good cell from a bad one.")
    pulsed = judge(as_read(run(pack, wandering(18, 20, lambda _: -0.5), 90, 1), 18))
    assert pulsed.verdict.startswith(
        "No cell stands out in resistance, but this log cannot tell charge or capacity."
    )


@pytest.mark.parametrize("cell", CELLS)
def test_a_healthy_pack_is_told_so(judge, cell):
    pack = Pack.even(cell, 5, 0.88)
    pack.soc += [0, 0.008, -0.008, 0.004, 0]
    pack.capacity_scale += [0.01, 0, 0, -0.015, 0]
    pack.resistance_scale += [0, 0.08, 0, -0.05, 0.03]
    outcome = judge(cycled(pack))
    assert outcome.verdict.startswith("The pack is healthy")
    assert not outcome.findings
    assert sorted(outcome.ranked) == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("lead", [-0.07, 0.07])
def test_balancing_wins_back_an_imbalance(judge, cell, lead):
    pack = Pack.even(cell, 4, 0.88)
    pack.soc[2] += lead
    outcome = judge(cycled(pack))
    assert outcome.findings == {3: "high-charge" if lead > 0 else "low-charge"}
    assert f"first to be {'full' if lead > 0 else 'empty'}." in outcome.verdict
    assert won_ah(outcome, "win back") == pytest.approx(0.07 * pack.capacity_ah, rel=0.3)
    assert "make that" not in outcome.verdict  # replacing it gains nothing more


@pytest.mark.parametrize("cell", CELLS)
def test_only_replacing_wins_back_a_lost_capacity(judge, cell):
    pack = Pack.even(cell, 4, 0.88)
    pack.capacity_scale[0] = 0.85
    outcome = judge(cycled(pack))
    assert outcome.findings == {1: "low-capacity"}
    assert_within_doubt(
        outcome, "capacity_ratio", "capacity_ratio_doubt", pack.capacity_scale, 0.06
    )
    assert re.search("win back (at most|next to nothing)", outcome.verdict)
    assert won_ah(outcome, "make that") == pytest.approx(0.15 * pack.capacity_ah, rel=0.25)


@cache
def days(cell, leak_a=0.0, bleed_a=0.0, lead=0.0):
    """Cell 2 may leak, and cell 4 may start ahead."""
    pack = Pack.even(cell, 4, 0.3)
    pack.leak_a[1], pack.bleed_a = leak_a, bleed_a
    pack.soc[3] += lead
    return pack, as_read(run(pack, wandering(2, 900, solar_days), 3 * 86400, 150), 2)


@pytest.mark.parametrize(("cell", "leak_a"), [("ncr18650pf", 0.002), ("lfp-prismatic", 0.2)])
def test_a_leak_over_days(judge, cell, leak_a):
    pack, log = days(cell, leak_a)
    outcome = judge(log)
    assert outcome.ranked[0] == 2
    assert list(outcome.findings) == [2]
    assert "leak" in outcome.findings[2]
    assert_within_doubt(outcome, "leak_a", "leak_doubt_a", pack.leak_a, leak_a / 2)


def test_days_survive_a_gap_and_a_shunt_with_an_offset(judge):
    pack, log = days("ncr18650pf", 0.002)
    kept = (log.time_s < 30 * 3600) | (log.time_s > 39 * 3600)
    parts = {name: getattr(log, name)[kept] for name in ("time_s", "cell_v", "bleeding")}
    outcome = judge(replace(log, current_a=log.current_a[kept] + 0.02, **parts))
    assert_within_doubt(outcome, "leak_a", "leak_doubt_a", pack.leak_a, 0.001)
    assert_within_doubt(outcome, "capacity_ratio", "capacity_ratio_doubt", 1, 0.03)


def test_bleeding_does_not_pass_for_a_leak(judge):
    outcome = judge(days("ncr18650pf", bleed_a=0.006, lead=0.08)[1])
    assert "leak" not in str(outcome.findings)


@pytest.mark.parametrize("options", [(), ("--balance-a", "0.015")])
def test_bleeding_does_not_hide_a_leak(judge, options):
    pack, log = days("ncr18650pf", leak_a=0.002, bleed_a=0.015)
    assert np.ptp(log.last_soc) < 0.03  # of the 4.8 points that leaked away
    outcome = judge(log, *options)
    assert outcome.ranked[0] == 2
    assert "leak" in outcome.findings[2]
    assert outcome.column("leak_a")[1] == pytest.approx(pack.leak_a[1], rel=0.3)


@pytest.mark.parametrize("options", [(), ("--cell", "ncr18650pf")])
def test_a_balancer_that_never_stops_points_at_the_cell_it_spares(judge, options):
    log = as_read(run(Pack.even("ncr18650pf", 4, 0.9), lambda _: 0, 2 * 86400, 600), 10)
    log.bleeding[:, [0, 1, 3]] = True
    assert judge(log, *options).findings == {3: "may-leak"}


def test_the_current_of_such_a_balancer_sizes_the_leak(judge):
    log = as_read(run(Pack.even("ncr18650pf", 4, 0.9), lambda _: 0, 2 * 86400, 600), 10)
    log.bleeding[:, [0, 1, 3]] = True
    outcome = judge(log, "--cell", "ncr18650pf", "--balance-a", "0.003")
    assert outcome.findings == {3: "leak"}
    assert outcome.column("leak_a")[2] == pytest.approx(0.003, rel=0.1)


def test_a_steady_current_shows_capacity_but_no_resistance(judge):
    pack = worn_pack()[0]
    outcome = judge(as_read(run(pack, lambda _: -0.5, 4500, 15), 4))
    assert np.isnan(outcome.column("resistance_ohm")).all()
    assert "Resistance: cannot tell from this log." in outcome.verdict
    assert outcome.findings == {2: "low-capacity", 4: "sags"}


def test_the_flat_of_lfp_shows_resistance_alone(judge):
    pack = Pack.even("lfp-prismatic", 4, 0.6)
    pack.soc[0], pack.resistance_scale[2] = 0.55, 2
    outcome = judge(as_read(run(pack, wandering(5, 30, lambda _: -0.4), 400, 1), 5))
    assert outcome.findings == {3: "high-resistance"}
    assert_within_doubt(
        outcome, "resistance_ohm", "resistance_doubt_ohm", pack.resistance_ohm, 2e-4
    )
    for name in ("charge_offset_ah", "capacity_ratio", "leak_a"):
        assert np.isnan(outcome.column(name)).all()


def test_one_step_on_the_flat_counts_for_more_than_those_at_the_knees(judge):
    pack = Pack.even("lfp", 4, 0.9)
    pack.capacity_scale[2] = 0.85
    log = run(pack, lambda time_s: 0 if time_s < 40 else -1 if time_s < 3200 else 1, 7000, 10)
    outcome = judge(as_read(log, 11))
    assert outcome.findings == {3: "low-capacity"}
    np.testing.assert_allclose(outcome.column("resistance_ratio"), 1, atol=0.1)
    np.testing.assert_allclose(outcome.column("resistance_ohm"), pack.resistance_ohm, rtol=0.2)


@pytest.mark.parametrize("step_s", [1, 10])
def test_one_step_on_the_second_row_is_enough(judge, step_s):
    pack = replace(worn_pack()[0], soc=np.full(4, 0.55))
    outcome = judge(as_read(run(pack, lambda time_s: -0.7 * bool(time_s), 200, step_s), 12))
    np.testing.assert_allclose(outcome.column("resistance_ohm"), pack.resistance_ohm, rtol=0.1)


def test_lfp_at_rest_tells_nothing(judge):
    outcome = judge(as_read(run(Pack.even("lfp", 4, 0.55), lambda _: 0, 3600, 10), 6))
    assert outcome.verdict.startswith("This log cannot tell a good cell from a bad one.")
    assert np.isnan(outcome.column("resistance_ohm")).all()


def test_a_leak_at_rest_is_named_and_a_cell_file_sizes_it(judge):
    pack = Pack.even("ncr18650pf", 4, 0.7)
    pack.leak_a[3] = 0.002
    log = as_read(run(pack, lambda _: 0, 2 * 86400, 300), 7)
    alone = judge(log)
    assert alone.findings == {4: "leak"}
    assert np.isnan(alone.column("leak_a")).all()
    sized = judge(log, "--cell", "ncr18650pf", "--capacity-ah", "30")
    assert_within_doubt(sized, "leak_a", "leak_doubt_a", 10 * pack.leak_a, 0.008)


@pytest.mark.parametrize("late_s", [-2, 3])
def test_a_current_that_is_read_at_another_moment(judge, late_s):
    pack = replace(worn_pack()[0], soc=np.full(4, 0.55))  # where its resistance is stated
    log = as_read(run(pack, wandering(8, 37, lambda _: -0.7), 500, 1), 8)
    outcome = judge(replace(log, current_a=np.roll(log.current_a, late_s)))
    np.testing.assert_allclose(outcome.column("resistance_ohm"), pack.resistance_ohm, rtol=0.1)


def test_slow_rows_with_the_cells_a_row_late(judge):
    log = worn_pack()[1]
    assert_finds_the_worn_pack(judge(replace(log, current_a=np.roll(log.current_a, -1))))


def test_coarse_and_irregular_readings(judge):
    log = worn_pack()[1]
    kept = np.random.default_rng(9).random(len(log.time_s)) < 0.6
    parts = {name: getattr(log, name)[kept] for name in ("time_s", "current_a", "bleeding")}
    assert_finds_the_worn_pack(judge(replace(log, cell_v=log.cell_v[kept].round(2), **parts)), 0.25)
