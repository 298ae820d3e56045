"""Closes the contactors through the precharge resistor, and checks that they obey."""

from firmware.compat import TYPE_CHECKING, const
from firmware.pack.power import precharge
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
_LONGEST_MS = const(600_000)


class Contactors:
    def __init__(
        self, relays: "Relays", precharge_ms: int, readings: "Readings", protection: "Protection"
    ) -> None:
        self.state = OPEN
        self.state_ms = 0
        self.precharge = precharge.Precharge(precharge_ms)
        self.failure = 0  # TOO_LOW or TOO_HIGH, in the cycle in which a precharge is given up
        self._relays = relays
        self._readings = readings
        self._protection = protection

    def update(self, wanted: bool, elapsed_ms: int) -> None:
        self.state_ms = min(self.state_ms + elapsed_ms, _LONGEST_MS)
        self.failure = 0
        self.precharge.cool(elapsed_ms)
        state = self.state
        if state == OPEN:
            stuck = self._relays.any_closed()
            self._protection.observe(WELDED, stuck, elapsed_ms)
            if wanted and not stuck and self.state_ms >= _TRAVEL_MS:
                state = PRECHARGING
                self.precharge.begin()
        elif not wanted:
            state = OPEN
        elif state != CLOSED and self.state_ms >= _TRAVEL_MS:
            state = self._after_precharge_step(elapsed_ms) if state == PRECHARGING else CLOSED
            if state == CLOSED:
                self._protection.observe(PRECHARGE, False, elapsed_ms)
        if state != self.state:
            self.state, self.state_ms = state, 0

    def write(self) -> None:
        state = self.state
        self._relays.drive(state != OPEN, OPEN < state < CLOSED, state >= CLOSING)

    def _after_precharge_step(self, elapsed_ms: int) -> int:
        pack_mv, bus_mv = self._readings.pack_mv, self._readings.bus_mv
        if pack_mv is None or bus_mv is None:
            return PRECHARGING  # the monitor's own fault is about to end it
        verdict = self.precharge.judge(precharge.gap_of(bus_mv, pack_mv), self.state_ms, elapsed_ms)
        if verdict == precharge.FILLING:
            return PRECHARGING
        if verdict == precharge.READY:
            if self._relays.any_closed():
                return CLOSING
            if self.state_ms < 10 * _TRAVEL_MS:
                return PRECHARGING
            verdict = precharge.TOO_LOW  # the negative contactor has not closed
        self.failure = verdict
        return OPEN
