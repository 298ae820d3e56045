"""Boils one string's rows down to what the fits need, in memory that does not grow."""

from dataclasses import dataclass, replace

import numpy as np

from host_tools.diagnose.estimate import row_medians
from host_tools.diagnose.rows import Choice, Rows
from host_tools.diagnose.steps import Steps
from host_tools.files.fields import Floats
from host_tools.report.envelope import Envelope

_MOST_SLOTS = 65_536
_MOST_VALUES = 1_100_000
_SHORTEST_GAP_S = 120.0
_LONGEST_BRIDGED_S = 600.0
_RESOLUTIONS_V = (0.1, 0.02, 0.01, 0.005, 0.002, 0.001)


@dataclass(frozen=True)
class Slots:
    """Means over short stretches of the log. A matrix has a column for each cell."""

    time_s: Floats
    segment: Floats  # the number of gaps before it
    current_a: Floats
    count_ah: Floats
    typical_v: Floats  # of the median cell
    above_v: Floats  # each cell's voltage less that
    balanced_h: Floats  # so far, or in Ah where the BMS counts it

    def __getitem__(self, chosen: Choice) -> "Slots":
        return Slots(*(values[chosen] for values in vars(self).values()))

    def reversed_current(self) -> "Slots":
        return replace(self, current_a=-self.current_a, count_ah=-self.count_ah)


def _with_voltages(rows: Rows) -> int:
    return int(np.isfinite(rows.cell_v).any(axis=1).sum())


class Digest:
    def __init__(self, cells: int) -> None:
        self.cells = cells
        self.rows = 0
        self.rows_without_current = 0
        self.live = np.zeros(cells, bool)  # the cells that have ever read a voltage
        self.resolution_v = _RESOLUTIONS_V[0]
        self.counts_bleeding = False
        self.steps: Steps | None = None
        self._envelope = Envelope(5 + 2 * cells, min(_MOST_SLOTS, _MOST_VALUES // cells))
        self._last_s: float | None = None
        self._last_current: tuple[Floats, Floats] = (np.empty(0), np.empty(0))
        self._totals = np.zeros(3 + cells)
        self._interval_s = 0.0

    def add(self, rows: Rows) -> Rows:
        """Returns the rows that were of use, each with a current."""
        self.rows_without_current += _with_voltages(rows)
        rows = self._with_current(rows)
        self.rows_without_current -= _with_voltages(rows)
        if not len(rows):
            return rows
        before_s = rows.time_s[0] if self._last_s is None else self._last_s
        step_s = np.diff(rows.time_s, prepend=before_s)
        self._last_s = rows.time_s[-1]
        self.counts_bleeding |= bool(rows.bled_ah.any())
        is_gap = step_s > self._longest_step_s()
        counted_s = np.where(is_gap & (step_s > _LONGEST_BRIDGED_S), 0, step_s)
        balanced = rows.bled_ah + rows.balancing * counted_s[:, None] / 3600
        amounts = np.column_stack([counted_s, is_gap, rows.current_a * counted_s, balanced])
        totals = self._totals + np.cumsum(amounts, axis=0)
        self._totals = totals[-1]
        # The median of a few cells is not the pack's.
        known = np.isfinite(rows.cell_v)
        readable = known.sum(axis=1) > (self.live | known.any(axis=0)).sum() / 2
        self.live |= known[readable].any(axis=0)
        rows = rows[readable]
        if len(rows):
            self._keep(rows, totals[readable])
        return rows

    def slots(self) -> Slots:
        """Of the live cells."""
        envelope = self._envelope
        unbroken = envelope.low[:, 1] == envelope.high[:, 1]
        means = envelope.mean[unbroken if unbroken.any() else slice(None)]
        time_s, segment, current_a, count_ah, typical_v = means[:, :5].T
        above_v, balanced_h = (part[:, self.live] for part in np.hsplit(means[:, 5:], 2))
        return Slots(time_s, segment, current_a, count_ah, typical_v, above_v, balanced_h)

    def _longest_step_s(self) -> float:
        return max(_SHORTEST_GAP_S, 8 * self._interval_s)

    def _with_current(self, rows: Rows) -> Rows:
        """Rows without a current take it from their neighbours, or go if those are far off."""
        known = np.isfinite(rows.current_a)
        time_s = np.concatenate([self._last_current[0], rows.time_s[known]])
        current_a = np.concatenate([self._last_current[1], rows.current_a[known]])
        self._last_current = (time_s[-1:], current_a[-1:])
        if not len(time_s):
            return rows[:0]
        step_s = np.diff(time_s)
        if (step_s > 0).sum() > (8 if self._interval_s else 0):
            self._interval_s = float(np.median(step_s[step_s > 0]))
        after = np.searchsorted(time_s, rows.time_s).clip(max=len(time_s) - 1)
        distance_s = np.abs(time_s[[after, np.maximum(after - 1, 0)]] - rows.time_s).min(axis=0)
        filled_a = np.where(known, rows.current_a, np.interp(rows.time_s, time_s, current_a))
        return replace(rows, current_a=filled_a)[distance_s <= max(2.0, 1.5 * self._interval_s)]

    def _keep(self, rows: Rows, totals: Floats) -> None:
        self.rows += len(rows)
        self._note_resolution(rows.cell_v[:: 1 + len(rows) // 100])
        typical_v = row_medians(rows.cell_v)
        volts = np.column_stack([typical_v, rows.cell_v - typical_v[:, None]])
        logged_s, segment, charge_as = totals[:, :3].T
        if self.steps is None:
            step_s = np.diff(np.unique(rows.time_s))
            self.steps = Steps(self.cells, float(np.median(step_s)) if len(step_s) else 1.0)
        self.steps.add(rows.time_s, segment, rows.current_a, charge_as, volts)
        series = [rows.time_s, segment, rows.current_a, charge_as / 3600, volts, totals[:, 3:]]
        # Slots are laid over the logged time, so that a long gap takes up none.
        self._envelope.add(logged_s + segment, np.column_stack(series))

    def _note_resolution(self, cell_v: Floats) -> None:
        tenths_mv = np.rint(cell_v[np.isfinite(cell_v)] * 1e4)
        fitting_v = (v for v in _RESOLUTIONS_V if not (tenths_mv % round(v * 1e4)).any())
        self.resolution_v = min(self.resolution_v, next(fitting_v, 1e-4))
