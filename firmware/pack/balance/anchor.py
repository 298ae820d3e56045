"""The reference that the nodes balance to.

It follows one anchor: the cell that was lowest (or highest) at the start, which is itself
never balanced. Following whichever cell reads lowest would ratchet the pack down.
"""

from firmware.compat import TYPE_CHECKING, const
from firmware.node.balance import MARGIN_UV
from firmware.pack.balance.conditions import RELAXING_TAUS
from firmware.settings import FROM_AUX

if TYPE_CHECKING:
    from firmware.pack.sense.readings import Readings
    from firmware.settings import Settings

_LOW_KEEP_OFF_MV = const(100)
_HIGH_KEEP_OFF_MV = const(20)


class Anchor:
    """`side` is 1 if the balancers drain cells, and -1 if they charge them."""

    def __init__(self, settings: "Settings", readings: "Readings", side: int) -> None:
        self.cell = self.level_uv = 0
        self.relaxing_ms = 0  # until no cell is polarised by the balancers any more
        self._settings = settings
        self._readings = readings
        self._side = side
        self._is_polarised = bytearray(readings.cell_count)

    def follow_balancers(self, running: bool, elapsed_ms: int) -> None:
        """A cell that has just been served cannot be the anchor."""
        r = self._readings
        if self.relaxing_ms:
            self.relaxing_ms = max(0, self.relaxing_ms - elapsed_ms)
            if not self.relaxing_ms:
                self.trust_every_cell()
        if running and r.served_count:
            self.relaxing_ms = RELAXING_TAUS * 1000 * self._settings.slow_relaxation_s
            for index in range(r.served_count):
                self._is_polarised[r.served_cells[index]] = True

    def trust_every_cell(self) -> None:
        for cell in range(len(self._is_polarised)):
            self._is_polarised[cell] = False

    def furthest_cell(self) -> int:
        cell_uv, best = self._readings.cell_uv, self.cell
        for cell in range(len(cell_uv)):
            if not self._is_polarised[cell] and (cell_uv[best] - cell_uv[cell]) * self._side > 0:
                best = cell
        return best

    def lead_uv(self, cell: int) -> int:
        """How far that cell is beyond the anchor."""
        return (self.level_uv - self._readings.cell_uv[cell]) * self._side

    def move_to(self, cell: int) -> None:
        self.cell, self.level_uv = cell, self._readings.cell_uv[cell]

    def must_be_spared(self) -> bool:
        """Not under a fixed reference, unless the charge to lift cells comes from the pack."""
        s = self._settings
        return not s.reference_uv or (self._side < 0 and s.source != FROM_AUX)

    def follow(self) -> None:
        """Average the noise away, but never lag so far as to make work for the balancers."""
        r = self._readings
        change_uv = r.cell_uv[self.cell] - self.level_uv
        if change_uv * self._side > r.step_uv:
            self.level_uv += change_uv - self._side * r.step_uv
        else:
            self.level_uv += (change_uv + 2) // 4

    def reference_uv(self, level_uv: int) -> int:
        r, s, side = self._readings, self._settings, self._side
        reference_uv = level_uv + side * MARGIN_UV
        if s.reference_uv:
            # Charge taken from the pack itself cannot lift it above its highest cell.
            if side > 0 or s.source == FROM_AUX or s.reference_uv < reference_uv:
                reference_uv = s.reference_uv
        elif s.standalone:
            # Less a step, so that the last outlier cannot hide in the average.
            average_uv = r.sum_mv * 1000 // r.cell_count - side * r.step_uv
            if (average_uv - reference_uv) * side > 0:
                reference_uv = average_uv
        if side > 0:
            return max(reference_uv, (s.cell_min_mv + _LOW_KEEP_OFF_MV) * 1000)
        return min(reference_uv, (s.cell_max_mv - _HIGH_KEEP_OFF_MV) * 1000)

    def shortfall_uv(self, level_uv: int) -> int:
        """How far the worst cell is from where balancing should bring it."""
        r, target_uv = self._readings, self._settings.reference_uv or level_uv
        return r.highest_uv - target_uv if self._side > 0 else target_uv - r.lowest_uv
