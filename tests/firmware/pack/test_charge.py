"""The stages, the charge voltage and the requests, from readings that are set by hand."""

import json
from pathlib import Path
from types import SimpleNamespace

import pytest

from firmware import settings
from firmware import store as stored
from firmware.link.telemetry import CHARGE_STAGES
from firmware.pack.keep.last_full import LastFull
from firmware.pack.power.limits import Limits
from firmware.pack.sense.readings import Readings
from host_tools.errors import InputError
from sim_hal.chips.fram import FramModel
from tests.harness import scenario
from tests.rigs import run_micropython


def values_of(cell="lfp-prismatic", **tables):
    return scenario(cell=cell, nodes=[6, 5, 5], pack={"capacity_ah": 100}, **tables).pack.values


class Rig:
    """Sixteen cells of 100 Ah, and their gauge."""

    def __init__(self, **tables):
        self.settings = settings.Settings(values_of(**tables))
        self.readings = Readings(self.settings)
        self.soc, self.soc_sigma, self.worst_resistance, self.marks = 9000, 200, 1000, 0
        self.limits = Limits(self.settings, self.readings, self)
        self.told_v = []  # per cell, each second

    def mark_full(self):
        self.marks += 1

    def hold(self, seconds, cell_v, current_a, first_v=None, celsius=25, is_balancing=False):
        """Returns the stage."""
        r, first_v = self.readings, first_v or cell_v
        r.complete, r.current_ma = True, round(current_a * 1000)
        r.lowest_uv, r.highest_uv = sorted(round(volts * 1e6) for volts in (cell_v, first_v))
        r.sum_mv = round(1000 * (15 * cell_v + first_v))
        r.coldest_dc = r.hottest_dc = 10 * celsius
        for _ in range(seconds):
            self.limits.update(1000, is_balancing)
            self.told_v.append(self.limits.charge_mv / 16_000)
        return CHARGE_STAGES[self.limits.stages.stage]

    def filled(self):
        assert self.hold(30, 3.548, 2) in ("float", "rest")
        return self


@pytest.mark.parametrize(
    ("cell", "limits", "float_mv", "absorption_s"),
    [
        ("lfp", {}, 3370, 1800),
        ("lfp", {"full_v": 3.38}, 3350, 1800),
        ("ncr18650pf", {}, 4130, 3600),
        ("ncr18650pf", {"full_v": 4.05}, 4020, 3600),
    ],
)
def test_defaults_follow_the_cell_in_a_pack_file_and_in_older_settings(
    cell, limits, float_mv, absorption_s
):
    values = values_of(cell, limits=limits)
    assert (values["float_mv"], values["absorption_s"]) == (float_mv, absorption_s)
    blob = settings.encode(values)
    assert blob[2] == 1 and b"float" not in blob and settings.decode(blob) == values


def test_a_charging_setting_in_use_is_stored_as_the_second_version():
    values = values_of(charging={"float_v": 0, "hold_at_99": False})
    assert settings.encode(values)[2] == 2 and settings.decode(settings.encode(values)) == values


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"charging": {"float_v": 3.6}}, "must be below limits.full_v"),
        ({"charging": {"float_v": 2.5}}, "above limits.empty_v, or 0"),
        ({"charging": {"force_below_soc": 10}}, "force_below_soc"),
        ({"inverter": {"protocol": "victron", "brand": "sofar"}}, 'protocol = "pylontech"'),
    ],
)
def test_settings_that_make_no_sense_are_refused(tables, words):
    with pytest.raises(InputError, match=words):
        values_of(**tables)


def test_older_settings_with_a_broken_cell_are_refused_by_a_key():
    with pytest.raises(ValueError, match="float_v"):
        settings.check(settings.reduced(values_of()) | {"cell_model": {}})


def test_absorption_ends_when_the_current_has_tailed_off_and_not_before():
    rig = Rig()
    assert rig.hold(100, 3.45, 40) == "bulk"
    assert rig.hold(300, 3.548, 10) == "absorption" and not rig.marks
    assert rig.hold(25, 3.548, 3) == "float" and rig.marks


@pytest.mark.parametrize(
    ("soc", "sigma", "current_a", "stage"),
    [
        (6000, 400, 40, "bulk"),
        (8700, 200, 40, "absorption"),
        (6000, 2000, 40, "absorption"),  # a guess holds nothing up
        (None, None, 40, "absorption"),
        (6000, 400, 6, "absorption"),  # nor does a wrong estimate, once the current has tapered
    ],
)
def test_a_pack_that_is_surely_still_filling_stays_in_bulk(soc, sigma, current_a, stage):
    rig = Rig()
    rig.soc, rig.soc_sigma = soc, sigma
    assert rig.hold(10, 3.548, current_a) == stage


def test_a_cloud_is_no_tail_and_stops_the_clock():
    rig = Rig(charging={"absorption_s": 100})
    rig.hold(10, 3.548, 20)
    assert rig.hold(60, 3.47, 1) == "absorption"
    assert rig.hold(300, 3.35, -5) == "absorption" and not rig.marks
    assert rig.hold(35, 3.548, 20) == "float"
    assert not rig.marks  # its time was up, with the cells still taking a fifth of C


@pytest.mark.parametrize(
    ("method", "others_v", "is_balancing", "waits"),
    [
        ("passive", 3.5, False, True),
        ("passive", 3.545, True, True),
        ("passive", 3.545, False, False),
        ("off", 3.5, False, False),
    ],
)
def test_absorption_waits_for_the_balancer_until_its_time_is_up(
    method, others_v, is_balancing, waits
):
    rig = Rig(charging={"absorption_s": 200}, balancing={"method": method})
    stage = rig.hold(200, others_v, 1, 3.548, is_balancing=is_balancing)
    assert stage == ("absorption" if waits else "float")
    assert rig.hold(5, others_v, 1, 3.548, is_balancing=is_balancing) == "float"


@pytest.mark.parametrize(("cell_v", "stage"), [(3.45, "float"), (3.38, "bulk")])
def test_a_charger_that_stops_short_finishes_only_if_the_cells_are_at_the_top(cell_v, stage):
    assert Rig(charging={"absorption_s": 60}).hold(700, cell_v, 0.3) == stage


def test_the_voltage_descends_slowly_to_float_where_current_is_allowed_again():
    rig = Rig().filled()
    rig.hold(1500, 3.5, 0)
    assert max(a - b for a, b in zip(rig.told_v, rig.told_v[60:], strict=False)) * 16 < 0.125
    assert rig.told_v[-1] == 3.37 and rig.limits.charge_ma == 0
    assert rig.hold(60, 3.33, -5) == "float" and rig.limits.charge_ma > 5000


def test_with_float_off_nothing_is_allowed_and_a_deaf_charger_is_backed_off():
    rig = Rig(charging={"float_v": 0}).filled()
    assert rig.hold(100, 3.33, -5) == "rest" and rig.limits.charge_ma == 0
    assert rig.told_v[-1] > 3.54
    rig.hold(500, 3.5, 2)
    assert 3.49 < rig.told_v[-1] < 3.5


def test_bulk_returns_after_four_points_are_used_and_not_for_a_sag():
    rig = Rig().filled()
    rig.hold(1500, 3.5, 0)
    assert rig.hold(140, 3.15, -100) == "float"
    assert rig.hold(5, 3.15, -100) == "bulk"
    rig.hold(120, 3.33, 0)
    assert rig.told_v[-1] == 3.55


def test_bulk_returns_when_the_estimate_falls_without_current():
    rig = Rig().filled()
    for rig.soc, stage in ((10_000, "float"), (9100, "float"), (None, "float"), (8900, "bulk")):
        assert rig.hold(2, 3.34, 0) == stage


def test_the_voltage_falls_for_a_cell_that_runs_ahead_but_not_for_a_level_pack():
    level, uneven = Rig(), Rig()
    level.hold(5, 3.53, 30)
    uneven.hold(5, 3.39, 30, 3.53)
    assert level.told_v[-1] == 3.55
    assert 3.35 < uneven.told_v[-1] < 3.39


def test_a_cell_at_rest_above_full_does_not_take_the_voltage_below_the_pack():
    rig = Rig()
    rig.hold(5, 3.35, 0, 3.62)
    assert rig.limits.charge_mv == pytest.approx(rig.readings.sum_mv, abs=2)


def test_after_holding_the_charger_back_it_waits_unless_the_cell_leaves_the_top():
    rig = Rig()
    rig.hold(3, 3.39, 30, 3.53)
    held_v = rig.told_v[-1]
    rig.hold(600, 3.36, 0, 3.46)
    assert rig.told_v[-1] == held_v
    rig.hold(60, 3.34, 0, 3.36)
    assert rig.told_v[-1] > held_v + 0.03


@pytest.mark.parametrize(("current_a", "told_v"), [(10, 3.525), (0, 3.55)])
def test_a_charger_that_pushes_too_high_is_told_that_much_less(current_a, told_v):
    rig = Rig()
    rig.hold(5, 3.575, current_a)
    assert rig.told_v[-1] == pytest.approx(told_v)


@pytest.mark.parametrize(("celsius", "is_held"), [(2, True), (25, False)])
def test_the_voltage_also_carries_the_taper_in_the_cold(celsius, is_held):
    rig = Rig()
    rig.hold(5, 3.36, 30, celsius=celsius)
    assert (rig.told_v[-1] < 3.36) == is_held


def test_a_rescue_lasts_from_below_its_level_to_five_points_above():
    rig = Rig()
    for rig.soc, seconds, is_needed in (
        (510, 30, False),
        (490, 5, False),
        (490, 6, True),
        (990, 30, True),
        (1000, 1, False),
    ):
        rig.hold(seconds, 3.1, 0)
        assert rig.limits.rescue.is_needed() == is_needed


@pytest.mark.parametrize("soc", [None, 4000])
def test_an_empty_cell_needs_a_rescue_whatever_the_estimate_but_a_sag_does_not(soc):
    rig = Rig()
    rig.soc = soc
    for seconds, current_a, first_v, is_needed in (
        (30, -60, 2.82, False),
        (11, -2, 2.82, True),
        (350, 50, 3.1, True),
        (11, 50, 3.1, False),
    ):
        rig.hold(seconds, 3.2, current_a, first_v)
        assert rig.limits.rescue.is_needed() == is_needed


def test_a_rescue_can_be_turned_off():
    rig = Rig(charging={"force_below_soc": 0})
    rig.soc = 0
    rig.hold(30, 2.7, 0)
    assert not rig.limits.rescue.is_needed()


@pytest.mark.parametrize("days", [14, 0])
def test_a_full_charge_falls_due_leaves_float_and_is_met_by_the_next(days):
    rig = Rig(charging={"full_every_days": days}).filled()
    stages = rig.limits.stages
    stages.since_full_s = 14 * 86_400 - 10
    assert rig.hold(9, 3.37, 0) == "float" and not stages.is_full_overdue()
    assert rig.hold(2, 3.37, 0) == ("bulk" if days else "float")
    assert stages.is_full_overdue() == bool(days)
    assert not rig.filled().limits.stages.is_full_overdue()


def test_the_time_since_full_is_stored_as_it_grows_and_when_it_restarts():
    memory = FramModel()

    def after_a_reset():
        stages = SimpleNamespace(since_full_s=0)
        LastFull(stored.Store(memory), stages)
        return stages.since_full_s

    store, stages = stored.Store(memory), SimpleNamespace(since_full_s=0)
    keeper = LastFull(store, stages)
    for stages.since_full_s, kept_s in ((599, 0), (700, 700), (800, 700), (3, 3)):
        keeper.save_changes()
        store.flush()
        assert after_a_reset() == kept_s
    store.save(stored.LAST_FULL, b"\x02\xff\xff\x00\x00")  # of a later version
    store.flush()
    assert after_a_reset() == 0


def test_a_whole_cycle_of_stages_allocates_nothing_on_micropython(tmp_path):
    script = tmp_path / "charge.py"
    body = Path(__file__).with_name("locked_heap_charge.py").read_text()
    script.write_text(f"{body}\nrun({json.dumps(values_of())!r})\n")
    assert run_micropython(script).split() == ["0", "1", "2", "2", "0", "True"]
