"""Each cell's lowest and highest voltage over a time, in four bytes a cell."""

from array import array
from collections.abc import Sequence

_STEPS_PER_V = 10_000  # as the board sends them
# A cell that has had no reading has its low above its high.
_NO_LOW, _NO_HIGH = 0xFFFF, 0


class CellRanges:
    def __init__(self, cells_v: Sequence[float | None]) -> None:
        self._low, self._high = array("H"), array("H")
        self.widen(cells_v)

    @property
    def count(self) -> int:
        return len(self._low)

    def widen(self, cells_v: Sequence[float | None]) -> None:
        added = len(cells_v) - self.count
        self._low.extend([_NO_LOW] * added)
        self._high.extend([_NO_HIGH] * added)
        for position, volts in enumerate(cells_v):
            if volts is not None:
                steps = round(volts * _STEPS_PER_V)
                self._low[position] = min(self._low[position], steps)
                self._high[position] = max(self._high[position], steps)

    def of(self, cell: int) -> tuple[float, float] | None:
        """`cell` counts from 1."""
        if cell > self.count or self._low[cell - 1] > self._high[cell - 1]:
            return None
        return self._low[cell - 1] / _STEPS_PER_V, self._high[cell - 1] / _STEPS_PER_V
