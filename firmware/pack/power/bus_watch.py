"""What the voltage of an open bus tells about the charger behind it."""

from firmware.compat import TYPE_CHECKING, const
from firmware.pack.power.precharge import WIDEST_GAP, gap_of

if TYPE_CHECKING:
    from firmware.pack.sense.readings import Readings

# Gaps, in thousandths of the pack's voltage; negative above it.
_CHARGER_GAP = const(-10)
_HIGH_GAP = const(-50)
_HELD_GAP = const(50)
_FALLEN_GAP = const(150)

_FRESH_MS = const(1000)  # the bus has been read since the contactors opened
_HELD_MS = const(10_000)
_CHARGER_LAG_MS = const(60_000)
_MATCHED_MS = const(2000)
_MATCHING_PERCENT = const(102)


class BusWatch:
    def __init__(self, readings: "Readings") -> None:
        self.has_charger = False  # it stands above the pack
        self.charger_came = self.charger_left = False  # in this cycle
        self._readings = readings
        self._was_held = self._was_high = False
        self._too_high_ms = 0

    def follow(self, open_ms: int, elapsed_ms: int) -> None:
        """Every cycle until the main path closes. `open_ms` is 0 during a precharge."""
        bus_mv, pack_mv = self._readings.bus_mv, self._readings.pack_mv
        self.charger_came = self.charger_left = False
        if bus_mv is None or pack_mv is None:
            return
        gap = gap_of(bus_mv, pack_mv)
        self._was_high = self._was_high or gap < _HIGH_GAP
        too_high_ms = min(self._too_high_ms + elapsed_ms + 1, _CHARGER_LAG_MS)
        self._too_high_ms = too_high_ms if gap < -WIDEST_GAP else 0
        if open_ms < _FRESH_MS:
            return
        self.charger_came = gap < _CHARGER_GAP and not self.has_charger
        self.has_charger = gap < _CHARGER_GAP
        if gap < _HELD_GAP and open_ms >= _HELD_MS:
            self._was_held = True
        elif gap > _FALLEN_GAP and self._was_held:
            self._was_held, self.charger_left = False, True

    def forget(self) -> None:
        self.has_charger = self.charger_came = self.charger_left = False
        self._was_held = False
        self._too_high_ms = 0

    def note_closed(self, closed_ms: int) -> None:
        """A charger that heard its full voltage sooner could lift the bus as contacts close."""
        if closed_ms >= _MATCHED_MS:
            self._was_high = False

    def is_awaiting_charger(self) -> bool:
        """It holds the bus too high to close onto, and may yet obey a lower voltage."""
        return 0 < self._too_high_ms < _CHARGER_LAG_MS

    def matching_mv(self, charge_mv: int) -> int:
        """The voltage to ask of a charger, so that the pack can close onto its bus."""
        pack_mv = self._readings.pack_mv
        if not self._was_high or pack_mv is None:
            return charge_mv
        return min(charge_mv, pack_mv * _MATCHING_PERCENT // 100)
