"""Compares readings with the limits. A detector says only good or bad, and where."""

from firmware.compat import TYPE_CHECKING, const
from firmware.pack.protect import faults as f
from firmware.pack.protect.currents import CurrentJudge
from firmware.pack.sense.places import AT_CELL

if TYPE_CHECKING:
    from firmware.pack.protect.protection import Protection
    from firmware.pack.sense.readings import Readings
    from firmware.settings import Settings

# How far back inside its limit a reading must be before its fault clears.
HIGH_HYSTERESIS_MV = const(60)
LOW_HYSTERESIS_MV = const(200)
HYSTERESIS_DC = const(30)
LOCKOUT_RISE_DC = const(150)  # above the higher of the two temperature limits

_SUM_SLACK_MV_PER_CELL = const(10)
_SUM_SLACK_DIVISOR = const(200)  # 0.5 % for the monitor and its divider
_FADING_CYCLES = const(200)
_NO_SUM = const(-1)


class Detectors:
    def __init__(
        self, settings: "Settings", readings: "Readings", protection: "Protection"
    ) -> None:
        self.sum_agrees = False
        self.currents = CurrentJudge(settings, readings, protection)
        self._settings = settings
        self._readings = readings
        self._protection = protection
        # Bound once, since taking a method as a value allocates.
        self._observe, self._judge_limit = protection.observe, self._limit
        self._sum_mv = _NO_SUM
        self._pack_before_mv = self._lowest_mv = self._highest_mv = 0

    def all_is_sound(self) -> bool:
        """Everything is known, the two measurements agree, and no fault is in the making."""
        r = self._readings
        is_known = r.complete and r.current_ma is not None
        return is_known and self.sum_agrees and not self._protection.any_pending

    def judge_current(self, elapsed_ms: int, may_recover: bool) -> None:
        self.currents.judge(elapsed_ms, may_recover)

    def judge_sum(self) -> None:
        """Every cycle. The cells were read between two samples of the pack, perhaps across a step.

        Under ripple no one sample is right, but the recent ones lie on both sides.
        """
        r, sum_mv, pack_mv = self._readings, self._sum_mv, self._readings.pack_mv
        self._sum_mv = _NO_SUM
        if pack_mv is None:
            return
        if r.is_pulsating:
            fading_mv = (self._highest_mv - self._lowest_mv) // _FADING_CYCLES
            self._lowest_mv = min(self._lowest_mv + fading_mv, pack_mv)
            self._highest_mv = max(self._highest_mv - fading_mv, pack_mv)
        else:
            self._lowest_mv = self._highest_mv = pack_mv
        if sum_mv == _NO_SUM:
            return
        low_mv, high_mv = min(self._pack_before_mv, pack_mv), max(self._pack_before_mv, pack_mv)
        if r.is_pulsating:
            swing_mv = self._highest_mv - self._lowest_mv  # they may only have grazed a pulse
            low_mv = min(low_mv, self._lowest_mv - swing_mv)
            high_mv = max(high_mv, self._highest_mv + swing_mv)
        slack_mv = _SUM_SLACK_MV_PER_CELL * r.cell_count + sum_mv // _SUM_SLACK_DIVISOR
        self.sum_agrees = low_mv - slack_mv <= sum_mv <= high_mv + slack_mv
        # The cells may be read in a pulse that the monitor's samples never fall in.
        has_lone_pulse = r.mean_ma is not None and not (r.is_steady or r.is_pulsating)
        if self.sum_agrees or not (r.has_unseen_pulses or has_lone_pulse):
            self._protection.observe(f.PACK_MISMATCH, not self.sum_agrees, self._settings.report_ms)

    def judge_nodes(self, elapsed_ms: int) -> None:
        """Judge a fresh read. What is wrong with the measuring comes first."""
        r = self._readings
        self._judge_problems(elapsed_ms)
        if r.any_cell:
            self._judge_voltages(elapsed_ms)
        if r.any_sensor:
            self._judge_temperatures(elapsed_ms)
        if r.complete and r.pack_mv is not None and r.off_bus_mv is not None:
            self._sum_mv, self._pack_before_mv = r.sum_mv - r.off_bus_mv, r.pack_mv

    def _judge_problems(self, elapsed_ms: int) -> None:
        r, observe = self._readings, self._observe
        wire, sensor, measurement = r.open_wire_place, r.bad_sensor_place, r.bad_measurement_place
        setup, switch = r.wrong_setup_place, r.failed_switch_place
        observe(f.OPEN_WIRE, wire != 0, elapsed_ms, wire)
        observe(f.TEMPERATURE_SENSOR, sensor != 0, elapsed_ms, sensor)
        observe(f.MEASUREMENT, measurement != 0, elapsed_ms, measurement)
        observe(f.WRONG_SETUP, setup != 0, elapsed_ms, setup)
        observe(f.BALANCING_SWITCH, switch != 0, elapsed_ms, switch)

    def _judge_voltages(self, elapsed_ms: int) -> None:
        r, s, limit = self._readings, self._settings, self._judge_limit
        high_mv, high_at = r.highest_uv // 1000 + r.guard_mv, AT_CELL | r.highest_cell + 1
        low_mv, low_at = r.lowest_uv // 1000 - r.guard_mv, AT_CELL | r.lowest_cell + 1
        limit(f.OVER_VOLTAGE, high_mv - s.cell_max_mv + 1, HIGH_HYSTERESIS_MV, elapsed_ms, high_at)
        limit(f.FAR_OVER_VOLTAGE, high_mv - s.lockout_high_mv, 0, elapsed_ms, high_at)
        limit(f.UNDER_VOLTAGE, s.cell_min_mv - low_mv, LOW_HYSTERESIS_MV, elapsed_ms, low_at)
        limit(f.FAR_UNDER_VOLTAGE, s.lockout_low_mv - low_mv, 0, elapsed_ms, low_at)

    def _judge_temperatures(self, elapsed_ms: int) -> None:
        r, s, limit = self._readings, self._settings, self._judge_limit
        hot_dc, hot_at = r.hottest_dc, r.hottest_place
        cold_dc, cold_at = r.coldest_dc, r.coldest_place
        lockout_dc = max(s.charge_max_dc, s.discharge_max_dc) + LOCKOUT_RISE_DC
        limit(f.HOT_FOR_CHARGE, hot_dc - s.charge_max_dc, HYSTERESIS_DC, elapsed_ms, hot_at)
        limit(f.HOT_FOR_DISCHARGE, hot_dc - s.discharge_max_dc, HYSTERESIS_DC, elapsed_ms, hot_at)
        limit(f.FAR_TOO_HOT, hot_dc - lockout_dc, 0, elapsed_ms, hot_at)
        limit(f.COLD_FOR_CHARGE, s.charge_min_dc - cold_dc, HYSTERESIS_DC, elapsed_ms, cold_at)
        limit(
            f.COLD_FOR_DISCHARGE, s.discharge_min_dc - cold_dc, HYSTERESIS_DC, elapsed_ms, cold_at
        )

    def _limit(self, row: int, excess: int, hysteresis: int, elapsed_ms: int, place: int) -> None:
        protection = self._protection
        if protection.is_active[row]:
            # A reading that has gone missing has not recovered.
            bad = excess + hysteresis > 0 or not self._readings.complete
        else:
            bad = excess > 0
        protection.observe(row, bad, elapsed_ms, place)
