"""Whether a battery's voltage moves with its current, as it does when charging is positive."""

import enum
from collections.abc import Sequence

import numpy as np

from host_tools.files.fields import Floats

_STEPS_KEPT = 2000
_LARGE_STEP_SHARE = 0.2  # of the peak current
_LEAST_STEP_A = 0.05
_ENOUGH_STEPS = 4
_SHORT_ROWS = 100
# Shares of the voltage, so that they suit a cell and a pack alike.
_CLEAR_STEP = 0.001
_SLIGHT_DRIFT = 0.001
_CLEAR_DRIFT = 0.01
_WIDE_DRIFT = 0.04


class Response(enum.Enum):
    UNKNOWN = enum.auto()
    WITH = enum.auto()
    AGAINST = enum.auto()
    BOTH = enum.auto()  # as when the current has no sign


class VoltageResponse:
    """Two witnesses: the jump at a step of current, and the drift under a steady one."""

    def __init__(self) -> None:
        self._last_row = np.empty((0, 3))
        self._steps = np.empty((0, 3))  # size in amps, volts moved with the current, line
        self._lowest_a = self._highest_a = self._highest_v = 0.0
        self._sum_a = self._sum_a2 = 0.0
        # The running sum of current times change of voltage, its range and its longest swings.
        self._drift_w = self._drift_low_w = self._drift_high_w = 0.0
        self._rise_w = self._fall_w = 0.0
        self._fall_line = 0

    def add(self, current_a: Floats, voltage_v: Floats, lines: Sequence[int]) -> None:
        rows = np.vstack([self._last_row, np.column_stack([current_a, voltage_v, lines])])
        rows = rows[(np.abs(rows) < 1e12).all(axis=1)]
        self._last_row = rows[-1:]
        if len(rows) < 2:
            return
        current_a, voltage_v, at = rows.T
        self._lowest_a = min(self._lowest_a, current_a.min())
        self._highest_a = max(self._highest_a, current_a.max())
        self._highest_v = max(self._highest_v, np.abs(voltage_v).max())
        step_a, step_v = np.diff(current_a), np.diff(voltage_v)
        found = np.column_stack([np.abs(step_a), np.sign(step_a) * step_v, at[1:]])
        steps = np.vstack([self._steps, found[found[:, 0] > 0]])
        self._steps = steps[np.argsort(-steps[:, 0], kind="stable")[:_STEPS_KEPT]]
        is_steady = np.abs(step_a) < 0.05 * np.abs(current_a[1:])
        self._add_drift(np.where(is_steady, current_a[1:], 0), step_v, at[1:])

    def _add_drift(self, steady_a: Floats, step_v: Floats, lines: Floats) -> None:
        self._sum_a += np.abs(steady_a).sum()
        self._sum_a2 += np.square(steady_a).sum()
        drift_w = self._drift_w + np.cumsum(steady_a * step_v)
        lows_w = np.minimum(np.minimum.accumulate(drift_w), self._drift_low_w)
        highs_w = np.maximum(np.maximum.accumulate(drift_w), self._drift_high_w)
        self._rise_w = max(self._rise_w, (drift_w - lows_w).max())
        falls_w = highs_w - drift_w
        if falls_w.max() > self._fall_w:
            self._fall_w, self._fall_line = falls_w.max(), int(lines[falls_w.argmax()])
        self._drift_w, self._drift_low_w, self._drift_high_w = drift_w[-1], lows_w[-1], highs_w[-1]

    def verdict(self) -> Response:
        if not self._highest_v:
            return Response.UNKNOWN
        moves = self._large_steps()[:, 1] / self._highest_v
        along, against = moves[moves > _CLEAR_STEP].sum(), -moves[moves < -_CLEAR_STEP].sum()
        scale_w = self._highest_v * self._sum_a2 / self._sum_a if self._sum_a2 else np.inf
        drift = self._drift_w / scale_w
        if self._lowest_a >= -0.01 * self._highest_a:
            clear_both_ways = min(along, against) > max(0.2 * max(along, against), 4 * _CLEAR_STEP)
            if clear_both_ways or min(self._rise_w, self._fall_w) / scale_w > _WIDE_DRIFT:
                return Response.BOTH
        for sign, response in ((1, Response.WITH), (-1, Response.AGAINST)):
            if (sign * moves > 0).sum() >= max(_ENOUGH_STEPS, 0.9 * len(moves)):
                return response
        if along > 4 * against and drift > -_CLEAR_DRIFT:
            return Response.WITH
        if against > 4 * along and drift < _SLIGHT_DRIFT:
            return Response.AGAINST
        # Under a trickle that follows a heavy load, the voltage recovers against the current.
        is_trickle = self._sum_a2 < _LARGE_STEP_SHARE * self._peak_a * self._sum_a
        # That load may also lie just before a short record, and a charge is seldom negative.
        is_short = self._sum_a**2 < _SHORT_ROWS * self._sum_a2
        least_against = _WIDE_DRIFT if is_short and not self._highest_a else _CLEAR_DRIFT
        if is_trickle or -least_against <= drift <= _CLEAR_DRIFT:
            return Response.UNKNOWN
        return Response.WITH if drift > 0 else Response.AGAINST

    def line_against(self) -> int:
        """A line at which the voltage went against the current."""
        steps = self._large_steps()
        lines = steps[steps[:, 1] < 0, 2]
        return int(lines.min()) if len(lines) else self._fall_line

    @property
    def _peak_a(self) -> float:
        return max(self._highest_a, -self._lowest_a)

    def _large_steps(self) -> Floats:
        least_a = max(min(_LEAST_STEP_A, 0.8 * self._peak_a), _LARGE_STEP_SHARE * self._peak_a)
        return self._steps[self._steps[:, 0] > least_a]
