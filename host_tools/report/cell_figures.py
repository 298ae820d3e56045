"""What a log shows of each cell: its extremes, its place in the pack, and its resistance."""

import numpy as np

from host_tools.files.fields import Floats
from host_tools.report.envelope import ratio

_LOAD_STEP_A = 0.2
_LOAD_STEP_S = 5.0


class CellFigures:
    """Running sums for each cell, from which the weakest is named."""

    def __init__(self, cells: int) -> None:
        self.lowest_v = np.full(cells, np.nan)
        self.highest_v = np.full(cells, np.nan)
        self.last_v = np.full(cells, np.nan)
        self._offset_sums = np.zeros((2, 2, cells))
        self._step_sums = np.zeros((2, cells))
        self._previous = np.empty((0, cells + 2))
        self._load_steps = 0

    def add(self, time_s: Floats, current_a: Floats, cell_v: Floats, offset_v: Floats) -> None:
        self.lowest_v = np.fmin(self.lowest_v, np.fmin.reduce(cell_v))
        self.highest_v = np.fmax(self.highest_v, np.fmax.reduce(cell_v))
        known = ~np.isnan(cell_v)
        if known.any():
            self.last_v = cell_v[np.flatnonzero(known.any(axis=1))[-1]]
        discharge_a = np.where(current_a < -_LOAD_STEP_A, -current_a, 0)
        weights = np.stack([np.ones_like(discharge_a), discharge_a])
        self._offset_sums += [weights @ np.nan_to_num(offset_v), weights @ known]
        rows = np.concatenate([self._previous, np.column_stack([time_s, current_a, cell_v])])
        self._previous = rows[-1:]
        steps = np.diff(rows, axis=0)
        steps = steps[(steps[:, 0] <= _LOAD_STEP_S) & (np.abs(steps[:, 1]) > _LOAD_STEP_A)]
        step_a, step_v = steps[:, 1], steps[:, 2:]
        self._step_sums += [step_a @ np.nan_to_num(step_v), step_a**2 @ ~np.isnan(step_v)]
        self._load_steps += len(steps)

    @property
    def saw_discharge(self) -> bool:
        return bool(self._offset_sums[1, 1].any())

    @property
    def offset_v(self) -> Floats:
        """Mean distance from the median cell, weighted by discharge current if there was any."""
        return ratio(*self._offset_sums[:, int(self.saw_discharge)])

    @property
    def resistance_ohm(self) -> Floats:
        """The least-squares slope of voltage steps against current steps."""
        slope = ratio(*self._step_sums)
        return np.where((slope > 0) & (self._load_steps >= 2), slope, np.nan)

    @property
    def weakest(self) -> int | None:
        """The position of the cell that sits lowest."""
        return None if np.isnan(self.offset_v).all() else int(np.nanargmin(self.offset_v))
