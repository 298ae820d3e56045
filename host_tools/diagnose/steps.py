"""Keeps the rows around a log's largest steps in current, in memory that does not grow."""

from dataclasses import dataclass

import numpy as np

from host_tools.diagnose.rows import Choice
from host_tools.files.fields import Floats

PULSE_S = 10.0
_MOST_SKEW_S = 5.0  # between reading the current and the cells
_MOST_ROWS = 30_000
_MOST_VALUES = 600_000
_CARRIED_ROWS = 200


@dataclass(frozen=True)
class StepRows:
    """What changed from one row to the next."""

    time_s: Floats
    size_a: Floats  # of the step that the row is near
    current_a: Floats
    typical_v: Floats
    jump_a: Floats  # of the current as read
    change_a: Floats  # of the mean current in each span of ages; last, the charge moved in A s
    change_v: Floats  # of the typical cell; then, of each cell's distance from it

    def __getitem__(self, chosen: Choice) -> "StepRows":
        return StepRows(*(values[chosen] for values in vars(self).values()))


def _ages_s(interval_s: float) -> Floats:
    """Edges of the spans. Some lie ahead, as a BMS may read the current after the cells."""
    reach = max(2, round(_MOST_SKEW_S / interval_s))
    by_rows = [interval_s * rows for rows in (*range(-reach, reach + 1), reach + 3)]
    by_time = [age for age in (20, 50, 150) if age > 1.5 * by_rows[-1]]
    if interval_s < PULSE_S:
        by_rows = [PULSE_S, *(age for age in by_rows if abs(age - PULSE_S) > interval_s / 2)]
    return np.sort(by_rows + by_time)


class Steps:
    def __init__(self, cells: int, interval_s: float) -> None:
        self.interval_s = max(1.0, interval_s)
        self.ages_s = _ages_s(self.interval_s)
        self.near_s = 2 * max(PULSE_S, self.interval_s)
        self._most_rows = min(_MOST_ROWS, _MOST_VALUES // cells)
        self._carried = np.empty((0, 5 + cells))
        self._done_s = -np.inf
        self._least_a = 0.0
        self._parts: list[StepRows] = []

    def add(
        self, time_s: Floats, segment: Floats, current_a: Floats, charge_as: Floats, volts: Floats
    ) -> None:
        """`volts` has the typical cell's voltage, and then each cell's distance from it."""
        table = np.column_stack([time_s, segment, current_a, charge_as, volts])
        earlier = self._carried if len(self._carried) else self._before(table[0])
        table = np.concatenate([earlier, table])
        slots = table[:, 0] // (0.9 * self.interval_s)
        table = table[np.diff(slots, prepend=-np.inf) > 0]
        self._carried = table[-_CARRIED_ROWS:]
        if len(table) > 1:
            self._take(table)
        if sum(len(part.time_s) for part in self._parts) > 2 * self._most_rows:
            self.largest()

    def largest(self) -> StepRows | None:
        """The kept rows, in order of time."""
        if not self._parts:
            return None
        columns = zip(*(vars(part).values() for part in self._parts), strict=True)
        rows = StepRows(*map(np.concatenate, columns))
        if len(rows.time_s) > self._most_rows:
            rows = rows[np.sort(np.argsort(-rows.size_a, kind="stable")[: self._most_rows])]
            self._least_a = rows.size_a.min()
        self._parts = [rows]
        return rows

    def _before(self, first: Floats) -> Floats:
        """Rows as steady as the first, so that a step right at the start has a past."""
        back_s = np.arange(self.ages_s[0] - self.interval_s, -self.interval_s / 2, self.interval_s)
        rows = np.tile(first, (len(back_s), 1))
        rows[:, 0] += back_s
        rows[:, 3] += back_s * first[2]
        return rows

    def _take(self, table: Floats) -> None:
        time_s, segment, current_a, charge_as = table[:, :4].T
        then_s = time_s[:, None] - self.ages_s
        before_start_as = current_a[0] * np.minimum(then_s - time_s[0], 0)
        then_as = np.interp(then_s, time_s, charge_as) + before_start_as
        mean_a = -np.diff(then_as, axis=1) / np.diff(self.ages_s)
        size_a = np.ptp(mean_a[:, self.ages_s[:-1] <= self.near_s], axis=1)

        ahead_s = then_s[:, 0]
        earlier, later = (np.interp(t, time_s, segment) for t in (time_s - self.near_s, ahead_s))
        unbroken = (earlier == later) & (np.diff(segment, prepend=np.nan) == 0)
        new = (time_s > self._done_s) & (ahead_s <= time_s[-1])
        self._done_s = time_s[new].max(initial=self._done_s)
        at = np.flatnonzero(new & unbroken & (size_a > self._least_a))
        if len(at):
            causes = np.column_stack([mean_a, charge_as])
            change_a, change_v = causes[at] - causes[at - 1], table[at, 4:] - table[at - 1, 4:]
            levels = (time_s[at], size_a[at], current_a[at], table[at, 4])
            jump_a = current_a[at] - current_a[at - 1]
            self._parts.append(StepRows(*levels, jump_a, change_a, change_v))
