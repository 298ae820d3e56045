"""Bulk, absorption, float, and back to bulk. Rates are in thousandths of C."""

from firmware.compat import TYPE_CHECKING, const
from firmware.link.telemetry import ABSORPTION, BULK, FLOAT, REST

if TYPE_CHECKING:
    from firmware.pack.estimate.gauge import Gauge
    from firmware.pack.sense.readings import Readings
    from firmware.settings import Settings

NEAR_FULL_UV = const(30_000)
CHARGING_RATE = const(5)  # less may be the monitor's offset

_ARRIVED_MS = const(3000)
_FILLING_SOC = const(9000)
_STALLED_RATE = const(10)
_STALLED_MS = const(600_000)
_TAIL_RATE = const(40)
_TAIL_MS = const(20_000)
_REBULK_RATE_MS = const(144_000_000)  # four points of charge
_REBULK_SOC = const(1000)  # below its peak: a drain that the shunt does not see
_LONGEST_STEP_MS = const(2000)


class Stages:
    """A cell that rests above `top_uv` is within about a point of `full_uv`."""

    def __init__(
        self, settings: "Settings", readings: "Readings", gauge: "Gauge", full_uv: int, top_uv: int
    ) -> None:
        self.stage = BULK
        self.since_full_s = 0  # of running time
        self._settings = settings
        self._readings = readings
        self._gauge = gauge
        self._full_uv = full_uv
        self._top_uv = top_uv
        self._odd_ms = 0
        self._enter(BULK)

    def has_ended(self) -> bool:
        return self.stage == FLOAT or self.stage == REST

    def is_full_overdue(self) -> bool:
        days = self._settings.full_every_days
        return days != 0 and self.since_full_s >= days * 86_400

    def update(
        self, rate: int, allowed_rate: int, is_held: bool, is_balancing: bool, elapsed_ms: int
    ) -> None:
        """After each complete read.

        `allowed_rate` is what the highest cell could still take. `is_held` if the charger is asked
        for no more than the pack's present voltage.
        """
        elapsed_ms = min(elapsed_ms, _LONGEST_STEP_MS)
        self._odd_ms += elapsed_ms
        self.since_full_s += self._odd_ms // 1000
        self._odd_ms %= 1000
        if self.stage == BULK:
            if self._has_arrived(rate, is_held, elapsed_ms):
                self._enter(ABSORPTION)
        elif self._has_room(rate, elapsed_ms) or (self.has_ended() and self.is_full_overdue()):
            self._enter(BULK)
        elif self.stage == ABSORPTION and self._is_absorbed(
            rate, allowed_rate, is_balancing, elapsed_ms
        ):
            if rate <= 2 * _TAIL_RATE:  # or the time was up with the cells still filling
                self._gauge.mark_full()
            self.since_full_s = 0
            self._enter(FLOAT if self._settings.float_mv else REST)

    def _enter(self, stage: int) -> None:
        self.stage = stage
        self._arrived_ms = self._stalled_ms = self._tail_ms = self._held_ms = 0
        self._used_rate_ms = self._peak_soc = 0

    def _is_near_full(self) -> bool:
        return abs(self._full_uv - self._readings.highest_uv) <= NEAR_FULL_UV

    def _is_at_top(self) -> bool:
        return self._top_uv <= self._readings.highest_uv < self._settings.cell_max_mv * 1000

    def _has_arrived(self, rate: int, is_held: bool, elapsed_ms: int) -> bool:
        """A charger that stops a little short of the voltage must be able to finish too."""
        is_there = self._is_near_full() or (is_held and self._is_at_top())
        is_pushed = is_there and rate >= CHARGING_RATE and not self._is_still_filling(rate)
        self._arrived_ms = self._arrived_ms + elapsed_ms if is_pushed else 0
        is_stalled = self._is_at_top() and abs(rate) <= _STALLED_RATE
        self._stalled_ms = self._stalled_ms + elapsed_ms if is_stalled else 0
        return self._arrived_ms >= _ARRIVED_MS or self._stalled_ms >= _STALLED_MS

    def _is_still_filling(self, rate: int) -> bool:
        """A cell of high resistance stands near `full_uv` under current, long before it is full."""
        soc, sigma = self._gauge.soc, self._gauge.soc_sigma
        if soc is None or sigma is None:
            return False
        return rate > 2 * _TAIL_RATE and soc + 2 * sigma < _FILLING_SOC

    def _has_room(self, rate: int, elapsed_ms: int) -> bool:
        """By its own count, so that neither a sag nor a correction of the estimate restarts it."""
        if rate < -1 or rate > 0:  # a rate is rounded down, so -1 may be next to nothing
            self._used_rate_ms = max(0, self._used_rate_ms - rate * elapsed_ms)
        soc = self._gauge.soc
        if soc is not None and self.has_ended():
            self._peak_soc = max(self._peak_soc, soc)
            if soc < self._peak_soc - _REBULK_SOC:
                return True
        return self._used_rate_ms >= _REBULK_RATE_MS

    def _is_absorbed(
        self, rate: int, allowed_rate: int, is_balancing: bool, elapsed_ms: int
    ) -> bool:
        """A cloud lowers the current too, but then the cell could take more."""
        r, s = self._readings, self._settings
        if self._is_near_full() and max(abs(rate), allowed_rate) <= _TAIL_RATE:
            if self._tail_ms < _TAIL_MS <= self._tail_ms + elapsed_ms:
                self._gauge.mark_full()
            self._tail_ms += elapsed_ms
        else:
            self._tail_ms = 0
        if not self._is_at_top():
            return False
        self._held_ms += elapsed_ms
        has_work = is_balancing or (s.method and r.highest_uv - r.lowest_uv > s.start_uv)
        is_done = self._tail_ms >= _TAIL_MS and not has_work
        return is_done or self._held_ms >= s.absorption_s * 1000
