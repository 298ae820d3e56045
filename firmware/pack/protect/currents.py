"""Compares the current with its limits, through ripple and with an allowance for surges."""

from firmware.compat import TYPE_CHECKING, const
from firmware.pack.protect import faults as f

if TYPE_CHECKING:
    from firmware.pack.protect.protection import Protection
    from firmware.pack.sense.readings import Readings
    from firmware.settings import Settings

SURGE_REFILL = const(20)  # the allowance comes back this many times slower than it is spent

_SURGE_SLACK_MS = const(100)  # a surge is timed in whole ticks
_RIPPLE_DIVISOR = const(5)  # ripple leaves less than a fifth of the current in a sample
_MEAN_ERROR_DIVISOR = const(50)


class CurrentJudge:
    """A sample far past a limit is bad by itself. Nearer to it, only a mean can tell."""

    def __init__(
        self, settings: "Settings", readings: "Readings", protection: "Protection"
    ) -> None:
        self.wants_mean = False  # over half a tick, since the next whole one would be too late
        self._settings = settings
        self._readings = readings
        self._protection = protection
        self._spent_ms = self._resting_ms = 0

    def judge(self, elapsed_ms: int, may_recover: bool) -> None:
        """Over-current ends as soon as the contactors open, so only time under load clears it."""
        protection, current_ma = self._protection, self._readings.current_ma
        self.wants_mean = False
        protection.observe(f.CURRENT_SENSOR, current_ma is None, elapsed_ms)
        if current_ma is None:
            return
        # The samples' own spacing, since a survey of any length lies between one and its judging.
        elapsed_ms = self._readings.sample_lap_ms or elapsed_ms
        discharge_limit_ma = self._discharge_limit_ma(-current_ma, elapsed_ms)
        if not may_recover and protection.active_traits & f.UNDER_LOAD:
            elapsed_ms = 0
        self._judge_one(f.CHARGE_CURRENT, 1, self._settings.charge_max_ma, elapsed_ms)
        self._judge_one(f.DISCHARGE_CURRENT, -1, discharge_limit_ma, elapsed_ms)

    def _discharge_limit_ma(self, discharge_ma: int, elapsed_ms: int) -> int:
        s = self._settings
        allowed_ms = s.surge_ms + _SURGE_SLACK_MS
        if discharge_ma > s.discharge_max_ma:
            self._spent_ms = min(self._spent_ms + elapsed_ms, allowed_ms + 2 * _SURGE_SLACK_MS)
        elif self._spent_ms:
            self._resting_ms += elapsed_ms
            self._spent_ms = max(0, self._spent_ms - self._resting_ms // SURGE_REFILL)
            self._resting_ms %= SURGE_REFILL
        return s.surge_ma if self._spent_ms <= allowed_ms else s.discharge_max_ma

    def _judge_one(self, row: int, sign: int, limit_ma: int, elapsed_ms: int) -> None:
        r, protection = self._readings, self._protection
        sample_ma, ripple_ma = sign * r.sample_ma, limit_ma // _RIPPLE_DIVISOR
        has_pulses = r.peak_sign == sign or (
            r.is_pulsating and self._is_over(0, sign * r.flowing_ma, limit_ma)
        )
        if sample_ma <= limit_ma - ripple_ma or sample_ma > limit_ma + ripple_ma:
            protection.observe(row, sample_ma > limit_ma or has_pulses, elapsed_ms)
        elif r.mean_ma is not None and self._is_over(sample_ma, sign * r.mean_ma, limit_ma):
            protection.confirm(row)
        else:
            # With no mean to be had, two samples in a row must do.
            trusts_sample = protection.is_pending[row] != 0 or not r.has_means
            bad = (sample_ma > limit_ma and trusts_sample) or has_pulses
            protection.observe(row, bad, elapsed_ms)
            is_settled = r.is_steady and not r.has_stepped
            self.wants_mean = r.has_means and (sample_ma > limit_ma or not is_settled)

    def _is_over(self, sample_ma: int, mean_ma: int, limit_ma: int) -> bool:
        """Within the mean's own error of the limit, the sample has the casting vote."""
        error_ma = limit_ma // _MEAN_ERROR_DIVISOR
        if self._readings.is_pulsating:
            mean_ma -= self._readings.mean_ripple_ma
        return mean_ma > (limit_ma - error_ma if sample_ma > limit_ma else limit_ma + error_ma)
