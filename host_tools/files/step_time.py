"""A time column that starts again at each of a tester's steps, joined into one clock."""

from collections.abc import Sequence

import numpy as np

from host_tools.files.clock import Clock
from host_tools.files.fields import Floats, NumberColumn
from host_tools.files.numbers import BadValueError

_SUMMER_TIME_S = 3600


class StepTime:
    """Changes nothing unless time goes back at most changes of step."""

    def __init__(self, parser: NumberColumn) -> None:
        self.restarts = False
        self._parser = parser
        self._went_back = self._went_on = 0
        self._offset_s = 0.0
        self._last_s = 0.0
        self._last_step: tuple[str, ...] | None = None
        self._last_date = ""

    def parse(
        self,
        fields: Sequence[str],
        lines: Sequence[int],
        steps: Sequence[tuple[str, ...]],
        dates: Sequence[str],
    ) -> Floats:
        """`dates` are each row's date and time of day, or empty."""
        steps_before = [self._last_step or steps[0], *steps[:-1]]
        starts = [row for row, step in enumerate(steps) if step != steps_before[row]]
        step_s = self._parser.parse(fields, lines, frozenset(starts))
        before_s = np.concatenate([[self._last_s], step_s[:-1]])
        dates_before = [self._last_date, *dates[:-1]]
        jumps_s = np.zeros(len(step_s))
        self._weigh(step_s[starts], before_s[starts])
        for row in starts if self.restarts else ():
            pause_s = _pause_s(dates_before[row], dates[row], step_s[row])
            jumps_s[row] = np.nan_to_num(before_s[row] + pause_s)
        offsets_s = self._offset_s + np.cumsum(jumps_s)
        self._offset_s, self._last_s = offsets_s[-1], step_s[-1]
        self._last_step, self._last_date = steps[-1], dates[-1]
        return np.where(offsets_s, np.round(step_s + offsets_s, 6), step_s)

    def _weigh(self, first_s: Floats, before_s: Floats) -> None:
        """One fall among many steps is two tests in one file, and must stay visible."""
        self._went_back += int((first_s < before_s).sum())
        self._went_on += int((first_s > before_s).sum())
        self.restarts |= self._went_back > self._went_on


def _pause_s(date_before: str, date: str, first_s: float) -> float:
    """The time between two steps that neither counts. Dates come in whole seconds."""
    clock = Clock(elapsed=False)
    try:
        start_s = clock.seconds(date_before)
        pause_s = clock.seconds(date) - start_s - first_s
    except BadValueError:
        return 0.0
    return pause_s if pause_s >= 1 and abs(pause_s - _SUMMER_TIME_S) > 1 else 0.0
