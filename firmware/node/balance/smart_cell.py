"""Smart cells: each is inserted, bypassed, or drained through its own bottom MOSFET.

An order is the cells to bypass (and BY_VOLTAGE), then each cell's imbalance in mAh. The answer
has each cell's current in mA in those places.
"""

from array import array

from firmware.compat import TYPE_CHECKING, const
from firmware.link.messages import NO_SWITCH
from firmware.node.balance import Balancer
from firmware.node.balance.relaxation import Relaxation
from firmware.node.meter import lowest_bit

if TYPE_CHECKING:
    from firmware.node.meter import Meter
    from firmware.parts import Parts
    from firmware.settings import Settings

BY_VOLTAGE = const(0x100)  # the compare, not the imbalance, says when a cell is done

DERATE_FROM_DC = const(600)  # of the heat sink
DERATE_TO_DC = const(800)

_SECOND_TURN_UV = const(1100)  # how far a cell that was done must come back
_LEAST_CURRENT_DIVISOR = const(50)  # below that share of its rating, the loop's offset decides
_OVERTIME_DIVISOR = const(16)  # what is left at the end gets this share of the time again


class Method(Balancer):
    planner = "by_smart_cells"

    def __init__(self, parts: "Parts", meter: "Meter", settings: "Settings") -> None:
        super().__init__(parts, meter, settings)
        self._board = parts.add_on("smart-cell")
        self._meter = meter
        self._settings = settings
        self._time = parts.time
        self._relaxation = Relaxation(settings)
        self._planned_ma = array("H", [0] * 7)
        self._current_ma = array("H", [0] * 7)
        self._wanted = self._reached = self._draining = self._bypassed = self._stuck = 0
        self._leased = self._flowing = self._by_voltage = False
        self._unchecked = True  # a switch may have closed since the last look
        self._left_ms = 1000 * settings.time_s
        self._counted_ms = parts.time.ticks_ms()

    def order(self, words: "array[int]") -> None:
        if self._leased and not self.failed:
            self._by_voltage = words[0] & BY_VOLTAGE != 0
            self._plan_currents(words)
            self._bypassed = words[0] & (1 << self._meter.cell_count) - 1
            self._board.bypass(self._bypassed)
            self._apply()
        for cell in range(7):
            words[1 + cell] = self._current_ma[cell]

    def aim(self, reference_uv: int, pack_mv: int) -> int:
        for cell in range(self._meter.cell_count):
            slack_uv = _SECOND_TURN_UV if self._reached >> cell & 1 else 0
            self.offsets_uv[cell] = slack_uv + self._relaxation.polarisation_uv[cell]
        return reference_uv

    def decide(self, above: int) -> None:
        if self._by_voltage:
            self._wanted, self._reached = above, ~above
            self._apply()

    def measured(self) -> None:
        now_ms = self._time.ticks_ms()
        elapsed_ms = self._time.ticks_diff(now_ms, self._counted_ms)
        if elapsed_ms >= 950:
            self._counted_ms = now_ms
            self._left_ms = max(0, self._left_ms - elapsed_ms)
            self._relaxation.advance(-1, elapsed_ms, self._meter.hottest_dk)
            self._apply()

    def pause(self) -> bool:
        """A bypass stays, or the bus would jump at every measurement."""
        was_flowing, self._flowing = self._flowing, False
        if was_flowing:
            self._board.balance(0)
        if self._unchecked:
            self._look_for_stuck_switch()
        return was_flowing

    def resume(self) -> None:
        if not self._leased:
            self._leased = True
            self._counted_ms = self._time.ticks_ms()
        if self._draining:
            self._flowing = self._unchecked = True
            self._board.balance(self._draining)

    def stop(self) -> None:
        self._board.stop()
        self._leased = self._flowing = self._by_voltage = self.busy = False
        self._wanted = self._reached = self._draining = self._bypassed = 0
        self._left_ms = 1000 * self._settings.time_s
        self.moving = self._stuck * 0x101
        for cell in range(7):
            self._planned_ma[cell] = self._current_ma[cell] = self._relaxation.shares[cell] = 0

    def forget_failure(self) -> None:
        self.failed = 0
        self._look_for_stuck_switch()

    def _plan_currents(self, words: "array[int]") -> None:
        """Each current is the imbalance over the time that is left."""
        s, planned_ma = self._settings, self._planned_ma
        left_s = max(self._left_ms // 1000, s.time_s // _OVERTIME_DIVISOR)
        uneven = 0
        for cell in range(self._meter.cell_count):
            current_ma = min(words[1 + cell] * 3600 // left_s, s.balance_ma)
            if self._by_voltage:
                # A cell being drained reads low, so its imbalance seems less than it is.
                current_ma = max(current_ma, planned_ma[cell])
            planned_ma[cell] = max(current_ma, s.balance_ma // _LEAST_CURRENT_DIVISOR, 1)
            uneven |= (words[1 + cell] > 0) << cell
        if not self._by_voltage:
            self._wanted = uneven

    def _apply(self) -> None:
        wanted = self._wanted & ~self._bypassed
        try:
            draining = self._set_currents(wanted)
        except OSError:
            self.fail(NO_SWITCH)
            return
        if draining != self._draining:
            self._draining, self._flowing = draining, draining != 0
            self._board.balance(draining)
        self._unchecked = self._unchecked or draining | self._bypassed != 0
        self.busy = wanted != 0
        self.moving = draining | self._bypassed * 0x101

    def _set_currents(self, wanted: int) -> int:
        """Cap each current by power, and lower it as the sink warms. Returns the cells with any."""
        s, draining = self._settings, 0
        span_dc = DERATE_TO_DC - DERATE_FROM_DC
        room_dc = max(0, min(DERATE_TO_DC - self._board.sink_dc(), span_dc)) if wanted else 0
        for cell in range(self._meter.cell_count):
            current_ma = 0
            if wanted >> cell & 1:
                most_ma = s.power_mw * 1000 // (self._meter.cell_uv[cell] // 1000)
                current_ma = min(self._planned_ma[cell], most_ma) * room_dc // span_dc
            if current_ma != self._current_ma[cell]:
                self._board.set_current(cell, current_ma, s.balance_ma)
                self._current_ma[cell] = current_ma
                self._relaxation.shares[cell] = -(current_ma * 256 // s.balance_ma)
            draining |= (current_ma > 0) << cell
        return draining

    def _look_for_stuck_switch(self) -> None:
        """Only while paused, when nothing but a bypass should conduct."""
        self._unchecked = self._bypassed != 0
        try:
            stuck = self._board.conducting_cells() & ~self._bypassed
            if stuck:
                self.fail(lowest_bit(stuck) + 1)
            # What still conducts with the loops unpowered is out of the string for good.
            self._stuck = stuck and self._board.conducting_cells()
        except OSError:
            self.fail(NO_SWITCH)
        self.moving = self._draining | (self._bypassed | self._stuck) * 0x101
