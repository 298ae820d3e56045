"""What the voltages say by themselves, for a log that shows no curve to turn them into charge."""

from dataclasses import dataclass

import numpy as np

from host_tools.diagnose.estimate import SIGMAS, Estimate, fit_with_priors, row_medians
from host_tools.diagnose.points import Points
from host_tools.diagnose.resistance import Resistances
from host_tools.files.fields import Floats

_NEAR_END_V = 0.01
_LEAST_REST_H = 1.0


@dataclass(frozen=True)
class End:
    """The moments at which a cell read the most, or the least, in the whole log."""

    cell: int  # counted from 0
    voltage_v: float
    typical_v: float
    above_v: Floats  # each cell over the typical one, less what its resistance explains


@dataclass(frozen=True)
class Levels:
    top: End
    bottom: End
    last_above_v: Floats
    fall_v_per_day: Estimate  # against the typical cell; known only for a pack at rest


def find_levels(points: Points, resistances: Resistances | None, is_resting: bool) -> Levels:
    slots = points.slots
    above_v = slots.above_v
    if resistances:
        extra, doubt = resistances.ratio.value - 1, resistances.ratio.doubt
        # Correcting by a difference that is mostly noise would make a sound cell stand out.
        extra_ohm = np.nan_to_num(extra**3 / (extra**2 + doubt**2)) * abs(resistances.typical_ohm)
        # The slow resistances of a worn cell are higher too.
        above_v = above_v - extra_ohm * (slots.current_a + 0.4 * points.slow_a.sum(axis=1))[:, None]
    cell_v = slots.typical_v[:, None] + slots.above_v

    def end(sign: int) -> End:
        furthest_v = np.fmax.reduce(sign * cell_v, axis=1)
        at = furthest_v.argmax()
        cell = int(np.nanargmax(sign * cell_v[at]))
        near = furthest_v >= furthest_v[at] - _NEAR_END_V
        return End(cell, cell_v[at, cell], slots.typical_v[at], row_medians(above_v[near].T))

    last = slice(-max(1, len(above_v) // 20), None)
    falls = Estimate.unknown(above_v.shape[1])
    if is_resting and -points.hours[0] >= _LEAST_REST_H:
        falls = _falls(points, above_v)
    return Levels(end(1), end(-1), row_medians(above_v[last].T), falls)


def _falls(points: Points, above_v: Floats) -> Estimate:
    """The first quarter is left out, as the cells may still be settling from a load."""
    days = points.hours / 24
    columns = np.column_stack([np.ones_like(days), -days])
    weight = 1 / (points.noise_v**2 + len(days) / 4 * (0.0005 + 0.3 * points.noise_v) ** 2)
    falls, sigmas = [], []
    for cell_v in above_v.T:
        weights = weight * (np.isfinite(cell_v) & (days >= 0.75 * days[0]))
        terms, covariance = fit_with_priors(
            columns, np.nan_to_num(cell_v), weights, np.zeros(2), np.full(2, 10.0)
        )
        falls.append(terms[1])
        sigmas.append(np.sqrt(covariance[1, 1]))
    return Estimate(np.array(falls), SIGMAS * np.array(sigmas))
