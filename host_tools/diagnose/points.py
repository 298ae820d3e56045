"""A few thousand moments of the log, each with the history that a cell remembers."""

from dataclasses import dataclass

import numpy as np

from host_tools.diagnose.chemistry import SLOW_TAUS_S
from host_tools.diagnose.digest import Slots
from host_tools.files.fields import Floats
from host_tools.fitting.model import follow, hysteresis_state

MOST_SEGMENTS = 100
_MOST_POINTS = 3000
_MOST_OBSERVATIONS = 400
_MOST_VALUES = 150_000
_HYSTERESIS_WIDTH = 0.06  # of the charge that the log sweeps


@dataclass(frozen=True)
class Points:
    slots: Slots
    slow_a: Floats  # the current, lagged by each of SLOW_TAUS_S
    hysteresis: Floats  # from -1 after a discharge to 1 after a charge
    balancing: Floats  # each cell's rate of balancing lately
    moved_ah: Floats  # in either direction, so far
    sweep_ah: float  # roughly, from the lowest charge of a day to its highest
    peak_a: float
    noise_v: float
    # Neighbours share the model's errors, so this many points count as one observation.
    alike: Floats

    @property
    def sweep_h(self) -> float:
        """How long a sweep takes at the log's working current."""
        return self.sweep_ah / max(float(np.percentile(np.abs(self.slots.current_a), 75)), 1e-9)

    @property
    def hours(self) -> Floats:
        """Up to zero at the end of the log."""
        return np.asarray((self.slots.time_s - self.slots.time_s[-1]) / 3600)


def peak_current_a(slots: Slots) -> float:
    return float(np.percentile(np.abs(slots.current_a), 99.8))


def reading_noise_v(slots: Slots, resolution_v: float) -> float:
    jitter_v = np.abs(np.diff(slots.above_v, axis=0))
    jitter_v = jitter_v[np.isfinite(jitter_v)]
    usual_v = float(np.median(jitter_v)) if len(jitter_v) else 0.0
    return max(usual_v, resolution_v / np.sqrt(12), 1e-4)


def choose_points(slots: Slots, noise_v: float) -> Points:
    slots = slots[slots.segment > slots.segment[-1] - MOST_SEGMENTS]
    step_s = np.diff(slots.time_s, prepend=slots.time_s[0])
    after_gap = np.diff(slots.segment, prepend=slots.segment[0]) > 0
    sweep_ah = _sweep_ah(slots)
    moved_ah = np.cumsum(np.abs(np.diff(slots.count_ah, prepend=slots.count_ah[0])))
    hours = np.cumsum(np.where(after_gap, 0, step_s)) / 3600
    observed = 15 * moved_ah / sweep_ah + hours / 2 + 8 * hours / (hours[-1] or 1)
    observed *= _MOST_OBSERVATIONS / max(observed[-1], _MOST_OBSERVATIONS)

    # The knees are brief but say the most, so a change of voltage earns points too.
    cells = slots.above_v.shape[1]
    spread_v = np.fmax.reduce(np.abs(slots.above_v), axis=1)
    spread_so_far_v = np.cumsum(spread_v * np.where(after_gap, 0, step_s))
    progress = np.sum([part / (part[-1] or 1) for part in (hours, moved_ah, spread_so_far_v)], 0)
    marks = np.linspace(0, progress[-1], min(_MOST_POINTS, _MOST_VALUES // cells))
    ends = [np.fmax.reduce(sign * _cell_v(slots), axis=1).argmax() for sign in (1, -1)]
    last = len(progress) - 1
    chosen = np.unique([*np.searchsorted(progress, marks).clip(max=last), *ends, last])

    flowed_a = np.where(after_gap, 0, slots.current_a)
    slow_a = np.column_stack([follow(flowed_a, step_s, tau_s) for tau_s in SLOW_TAUS_S])
    level = 0.5 + (slots.count_ah - slots.count_ah[0]) / sweep_ah
    earlier = np.searchsorted(slots.time_s, slots.time_s[chosen] - SLOW_TAUS_S[0]).clip(1) - 1
    lately_h = np.maximum(slots.time_s[chosen] - slots.time_s[earlier], 1) / 3600
    return Points(
        slots[chosen],
        slow_a[chosen],
        hysteresis_state(level, _HYSTERESIS_WIDTH)[chosen],
        (slots.balanced_h[chosen] - slots.balanced_h[earlier]) / lately_h[:, None],
        moved_ah[chosen],
        sweep_ah,
        peak_current_a(slots),
        noise_v,
        1 / np.clip(np.diff(observed[chosen], prepend=-1), 1e-4, 1),
    )


def _cell_v(slots: Slots) -> Floats:
    return slots.typical_v[:, None] + slots.above_v


def _sweep_ah(slots: Slots) -> float:
    """Day by day, since a current sensor's offset carries the count away over weeks."""
    days = (slots.time_s - slots.time_s[0]) // 86400
    starts = np.flatnonzero(np.diff(days, prepend=-1))
    highs, lows = (pick.reduceat(slots.count_ah, starts) for pick in (np.maximum, np.minimum))
    return max(float((highs - lows).max()), 1e-6)
