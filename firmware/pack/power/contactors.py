"""Closes the contactors through the precharge resistor, and checks that they obey."""

from firmware.compat import TYPE_CHECKING, const
from firmware.pack.protect.faults import PRECHARGE, WELDED

if TYPE_CHECKING:
    from firmware.pack.protect.protection import Protection
    from firmware.pack.sense.readings import Readings
    from firmware.parts import Relays

OPEN = const(0)
PRECHARGING = const(1)
CLOSING = const(2)
CLOSED = const(3)

_TRAVEL_MS = const(80)  # a contactor has moved and stopped bouncing
_CHARGED_PERCENT = const(97)
_SHORTED_PERCENT = const(5)  # after a sixth of the time allowed


class Contactors:
    def __init__(
        self, relays: "Relays", precharge_ms: int, readings: "Readings", protection: "Protection"
    ) -> None:
        self.state = OPEN
        self._relays = relays
        self._precharge_ms = precharge_ms
        self._readings = readings
        self._protection = protection
        self._state_ms = 0

    def update(self, wanted: bool, elapsed_ms: int) -> None:
        self._state_ms = min(self._state_ms + elapsed_ms, 60_000)
        state = self.state
        if state == OPEN:
            stuck = self._relays.any_closed()
            self._protection.observe(WELDED, stuck, elapsed_ms)
            if wanted and not stuck and self._state_ms >= _TRAVEL_MS:
                state = PRECHARGING
        elif not wanted:
            state = OPEN
        elif state != CLOSED and self._state_ms >= _TRAVEL_MS:
            state = self._after_precharge_step() if state == PRECHARGING else CLOSED
        if state != self.state:
            self.state, self._state_ms = state, 0

    def write(self) -> None:
        state = self.state
        self._relays.drive(state != OPEN, OPEN < state < CLOSED, state >= CLOSING)

    def _after_precharge_step(self) -> int:
        pack_mv, bus_mv = self._readings.pack_mv, self._readings.bus_mv
        if pack_mv is None or bus_mv is None:
            return PRECHARGING  # the monitor's own fault is about to end it
        percent = 100 * bus_mv // max(pack_mv, 1)
        if _CHARGED_PERCENT <= percent <= 200 - _CHARGED_PERCENT and self._relays.any_closed():
            return CLOSING
        shorted = percent < _SHORTED_PERCENT and 6 * self._state_ms >= self._precharge_ms
        if shorted or self._state_ms >= self._precharge_ms:
            self._protection.trip(PRECHARGE)
            return OPEN
        return PRECHARGING
