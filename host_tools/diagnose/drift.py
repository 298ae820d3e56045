"""How the count of charge strays from the truth: a sensor's offset, slow errors, and gaps."""

from dataclasses import dataclass

import numpy as np

from host_tools.diagnose.estimate import fit_with_priors, hats, ramps
from host_tools.diagnose.points import Points
from host_tools.files.fields import Floats

_MOST_SPANS = 70
_SHORTEST_SPAN_H = 6


@dataclass(frozen=True)
class Drift:
    """The true charge is the count plus `columns` times some terms, each about `sigmas` in size."""

    columns: Floats
    sigmas: Floats


def possible_drift(points: Points) -> Drift:
    """The first term is the current that the sensor misses, in amps."""
    hours, segment = points.hours, points.slots.segment
    step_h = np.diff(hours, prepend=hours[0])
    after_gap = np.diff(segment, prepend=segment[0]) > 0
    logged_h = np.cumsum(np.where(after_gap, 0, step_h))
    spans = int(np.clip(logged_h[-1] / _SHORTEST_SPAN_H, 1, _MOST_SPANS))
    knots_h = np.linspace(0, max(logged_h[-1], 1e-6), spans + 1)
    moved_ah = np.diff(np.interp(knots_h, logged_h, points.moved_ah))
    jumps = segment[:, None] >= segment[after_gap]
    return Drift(
        np.column_stack([logged_h, ramps(logged_h, knots_h), jumps]),
        np.concatenate(
            [
                [0.01 * points.peak_a + 1e-6],
                0.005 * moved_ah + 0.002 * points.sweep_ah,
                np.minimum(points.peak_a * step_h[after_gap] / 2, points.sweep_ah) + 1e-6,
            ]
        ),
    )


def first_guess(points: Points, drift: Drift, rest_v: Floats) -> Floats:
    """The terms that bring equal voltages to equal charges. Being linear, this needs no start."""
    knots_v = np.unique(np.percentile(rest_v, [0, 1, 3, 10, 20, 35, 50, 65, 80, 90, 97, 99, 100]))
    if len(knots_v) < 2:
        return np.zeros(len(drift.sigmas))
    count_ah, sweep_ah = points.slots.count_ah, points.sweep_ah
    columns = np.column_stack([hats(rest_v, knots_v), -drift.columns])
    sigmas = np.concatenate([np.full(len(knots_v), 100 * sweep_ah), drift.sigmas])
    means = np.concatenate([np.full(len(knots_v), count_ah[0]), 0 * drift.sigmas])
    error_ah = np.full(len(rest_v), 0.2 * sweep_ah)
    for _ in range(3):
        terms, _ = fit_with_priors(
            columns, count_ah, 1 / (points.alike * error_ah**2), means, sigmas
        )
        low_ah, high_ah = (
            np.interp(rest_v + error_v, knots_v, terms[: len(knots_v)]) for error_v in (-0.02, 0.02)
        )
        error_ah = np.hypot(0.03 * sweep_ah, (high_ah - low_ah) / 2)
    return terms[len(knots_v) :]
