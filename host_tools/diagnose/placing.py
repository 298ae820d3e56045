"""Finds where a log lies on a cell file's curve, which then carries the pack's own curve on."""

from dataclasses import dataclass, replace

import numpy as np

from host_tools.cells import CellFile
from host_tools.diagnose.chemistry import chemistry_of
from host_tools.diagnose.points import Points
from host_tools.diagnose.typical import Typical, with_tails
from host_tools.files.fields import Floats

_MOST_SOC_SIGMA = 0.06
_MOST_SWEEP_SOC_SIGMA = 0.03
_SHARP_CAPACITY_SIGMA = 0.1
_FILE_SLOPE_SIGMA = 0.1
_SAMPLES = 25


@dataclass(frozen=True)
class Placing:
    typical: Typical
    empty_ah: float  # on the typical cell's curve
    capacity_ah: float
    capacity_sigma: float  # as a share
    soc_sigma: float
    is_assumed: bool = False  # the log has not shown the capacity

    @property
    def is_sharp(self) -> bool:
        """Whether it says more about empty and full than the log does by itself."""
        return self.capacity_sigma < _SHARP_CAPACITY_SIGMA


def place_sweep(
    typical: Typical, points: Points, cell: CellFile, capacity_ah: float | None
) -> Placing | None:
    """Try every start and length on the file's curve. None if they fit too alike, or not at all."""
    low_ah, high_ah = typical.seen_ah
    along = np.linspace(0.02, 0.98, _SAMPLES)
    own_v = typical.rest_v(low_ah + along * (high_ah - low_ah))
    starts = np.linspace(-0.03, 1, 207)[:, None, None]
    lengths = np.geomspace(0.004, 1.08, 400)[None, :, None]
    curve = cell.extended_curve()
    soc = starts + lengths * along
    misfit_v = own_v - np.interp(soc, curve.soc, curve.voltage_v)
    slopes = np.interp(soc, curve.soc, np.gradient(curve.voltage_v, curve.soc))
    # Errors are shared along the curve, so all the samples count as about ten.
    shape_v = np.hypot(cell.error_v / 3, 0.3 * typical.rise_sigma * typical.rise_v)
    weights = 10 / _SAMPLES / (shape_v**2 + (0.01 * slopes) ** 2)
    one_way_v = abs(np.mean(typical.voltage_v(points, typical.surface_ah)) - own_v.mean())
    level_v = np.hypot(cell.error_v, 0.3 * min(one_way_v, np.abs(typical.slow_v).max() * 3))
    pull = (weights * misfit_v).sum(axis=2)
    cost = (weights * misfit_v**2).sum(axis=2) - pull**2 / (weights.sum(axis=2) + level_v**-2)
    log_capacity = np.log((high_ah - low_ah) / lengths[:, :, 0]) + 0 * cost
    if cost.min() > 40:
        return None
    cost /= max(1.0, cost.min() / 4)
    if capacity_ah is not None:
        cost += ((log_capacity - np.log(capacity_ah)) / 0.1) ** 2
    odds = np.exp((cost.min() - cost) / 2)

    def mean_and_sigma(values: Floats) -> tuple[float, float]:
        mean = np.average(values, weights=odds)
        return float(mean), float(np.sqrt(np.average((values - mean) ** 2, weights=odds)))

    log_ah, capacity_sigma = mean_and_sigma(log_capacity)
    middle_soc, soc_sigma = mean_and_sigma((starts + lengths / 2)[:, :, 0])
    if soc_sigma > _MOST_SWEEP_SOC_SIGMA or capacity_sigma > 0.3:
        return None
    found_ah = float(np.exp(log_ah))
    empty_ah = (low_ah + high_ah) / 2 - middle_soc * found_ah
    extended = _extended(typical, cell, empty_ah, found_ah)
    return Placing(extended, empty_ah, found_ah, float(np.hypot(capacity_sigma, 0.015)), soc_sigma)


def place_level(points: Points, cell: CellFile, capacity_ah: float, ohm: float) -> Placing | None:
    """For a log that shows no curve of its own; `ohm` is 0 if it rests. None on a flat."""
    slots = points.slots
    slow_v = ohm * points.slow_a @ np.array(chemistry_of(cell).slow_shares)
    rest_v = slots.typical_v - ohm * slots.current_a - slow_v
    soc = np.interp(rest_v, cell.voltage_v, cell.soc)
    error_v = cell.error_v + np.interp(soc[-1], cell.soc, cell.hysteresis_v)
    low, high = np.interp([rest_v[-1] - error_v, rest_v[-1] + error_v], cell.voltage_v, cell.soc)
    outside = not cell.voltage_v[0] - 0.05 < rest_v[-1] < cell.voltage_v[-1] + 0.1
    if outside or (high - low) / 2 > _MOST_SOC_SIGMA:
        return None
    surface_ah = soc * capacity_ah
    # At rest the count is nothing but the sensor's offset.
    charge_ah = surface_ah[-1] + (slots.count_ah - slots.count_ah[-1]) * bool(ohm)
    curve = with_tails(np.array(cell.soc) * capacity_ah, np.array(cell.voltage_v))
    one = np.ones(1)
    seen_ah = (surface_ah.min(), surface_ah.max())
    places = (one, ohm * one, 0 * one, 0 * one)
    typical = Typical(charge_ah, surface_ah, *curve, *places, slow_v, seen_ah, _FILE_SLOPE_SIGMA)
    return Placing(typical, 0.0, capacity_ah, 0.0, (high - low) / 2, is_assumed=True)


def _extended(typical: Typical, cell: CellFile, empty_ah: float, capacity_ah: float) -> Typical:
    file_ah, file_v = empty_ah + np.array(cell.soc) * capacity_ah, np.array(cell.voltage_v)
    own_ah, own_v = typical.knots_ah[1:-1], typical.knots_v[1:-1]
    low_v, high_v = own_v[[0, -1]] - np.interp(own_ah[[0, -1]], file_ah, file_v)
    below, above = file_ah < own_ah[0], file_ah > own_ah[-1]
    knots_ah, knots_v = with_tails(
        np.concatenate([file_ah[below], own_ah, file_ah[above]]),
        np.concatenate([file_v[below] + low_v, own_v, file_v[above] + high_v]),
    )
    return replace(typical, knots_ah=knots_ah, knots_v=knots_v)
