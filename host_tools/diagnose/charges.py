"""Each cell's charge, capacity and leak, with doubts that allow for what the model leaves out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from host_tools.diagnose.differences import (
    BALANCER_A,
    CHANNEL_V,
    LEAK_A,
    SHIFT_AH,
    STRETCH,
    Assumptions,
    Differences,
    Fit,
)
from host_tools.diagnose.estimate import SIGMAS, Estimate
from host_tools.diagnose.placing import Placing
from host_tools.diagnose.points import Points
from host_tools.diagnose.typical import Typical
from host_tools.diagnose.usable import Usable, find_usable
from host_tools.files.fields import Floats

# Leaks in shares of the capacity an hour: an ordinary cell's at most, and a failing one's.
_USUAL_LEAK = 0.0001
_WILD_LEAK = 0.05
_USUAL_STRETCH = 0.03
_MOST_UNSEEN_SIGMA = 0.35
_MILD_DROP_SHARE = 0.05  # of the voltage
# A figure with more doubt than this tells nothing, unless it is clearly unusual.
_MOST_CHARGE_DOUBT = 0.05
_MOST_CAPACITY_DOUBT = 0.08
_MOST_LEAK_DOUBT = 0.005 / 24
# What the log must sweep to show a capacity, and to stand for the whole range.
_LEAST_CAPACITY_SHARE = 0.2
_LEAST_WHOLE_SHARE = 0.4


@dataclass(frozen=True)
class Charges:
    """All are against the typical cell."""

    ahead_ah: Estimate  # at the end of the log
    capacity_ratio: Estimate
    leak_a: Estimate
    imbalance_ah: Estimate  # the least by which a cell is ahead or behind, from empty to full
    balancer_a: Estimate  # one value
    usable: Usable
    window_ah: float
    rest_range_v: tuple[float, float]  # of any cell, without the load's part
    sag_v: Floats  # what each cell drops beyond the typical one, at the log's usual current


def find_charges(
    points: Points, typical: Typical, assumed: Assumptions, placing: Placing | None
) -> Charges:
    size_ah, cells = assumed.size_ah, points.slots.above_v.shape[1]
    scale_sigma = float(np.hypot(typical.rise_sigma, 0.03))
    fit = Fit(points, typical, assumed)
    found = fit.solve(np.full(cells, _USUAL_LEAK * size_ah))
    # Over one discharge a leak and a small capacity look alike, and the leak is far the rarer.
    wild = fit.solve(np.full(cells, _WILD_LEAK * size_ah), found)
    leak_a, hours = wild.terms[:, LEAK_A], max(-points.hours[0], 1e-3)
    # How far the model may misplace a cell. Hysteresis makes it worse, and repeated cycles better.
    roughness = 1 + assumed.hysteresis_v / 0.005
    misplaced_ah = 0.001 * size_ah + 0.03 * np.abs(found.ahead_ah).max(axis=1)
    swept_ah = np.ptp(typical.charge_ah) + 1e-9 * size_ah
    cycles = max(1.0, points.moved_ah[-1] / (2 * max(swept_ah, 0.3 * size_ah)))
    one_way_ah = 0.006 * (roughness - 1) * size_ah  # between a charge and a discharge
    drifted_ah = roughness * misplaced_ah / cycles**1.5 + one_way_ah / cycles**4
    leak_sigma_a = _widened(wild, LEAK_A, scale_sigma, drifted_ah / hours)
    leaks = Estimate(leak_a, SIGMAS * leak_sigma_a).if_telling(_MOST_LEAK_DOUBT * size_ah)
    if (is_leaking := np.abs(leaks.value) > leaks.doubt).any():
        found = fit.solve(size_ah * np.where(is_leaking, _WILD_LEAK, _USUAL_LEAK), wild)

    # Past the part of the curve that the log has shown, charge is only as good as its guess.
    unseen = min(assumed.beyond_error / 2, _MOST_UNSEEN_SIGMA) * found.beyond_share
    stretch_floor = np.minimum(np.hypot(0.002, roughness**0.5 * misplaced_ah / swept_ah), 0.3)
    # A cell that sags also reaches its knee sooner, as a small one would.
    sag_v, rise_v = _sag_v(points, found), max(typical.rise_v, 0.05)
    stretch_floor = np.hypot(stretch_floor, 0.1 * sag_v / rise_v)
    unseen = np.hypot(unseen, _strain(points, typical, rise_v))
    sigmas = np.column_stack(
        [
            _widened(found, SHIFT_AH, np.hypot(scale_sigma, unseen), 0.0015 * size_ah),
            _widened(found, STRETCH, np.hypot(0.03, unseen), stretch_floor),
        ]
    )
    pairs, covariance = found.terms[:, :2], found.covariance[:, :2, :2]
    growth = sigmas / np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    widened = covariance * np.eye(2) * (growth**2 - 1)[:, :, None] + covariance
    pace = np.maximum(1 + pairs[:, 1], 0.2)
    ratio = Estimate(1 / pace, SIGMAS * sigmas[:, 1] / pace**2).if_telling(_MOST_CAPACITY_DOUBT, 1)
    if swept_ah < _LEAST_CAPACITY_SHARE * size_ah:
        ratio = Estimate.unknown(cells)
    is_odd_size = np.abs(ratio.value - 1) > 1.5 * ratio.doubt
    pairs, widened = _leaning_usual(pairs, widened, ~is_odd_size)
    shift = Estimate(pairs[:, 0], SIGMAS * np.sqrt(widened[:, 0, 0]))

    window_ah, is_whole = _window_ah(typical, found, placing, size_ah)
    sag_ah = sag_v / _bottom_slope(found, window_ah[1] - window_ah[0])
    balancer_sigma_a = np.sqrt(found.covariance[:1, BALANCER_A, BALANCER_A])
    return Charges(
        shift.if_telling(_MOST_CHARGE_DOUBT * size_ah),
        ratio,
        leaks,
        _imbalance_ah(pairs, widened, window_ah, is_odd_size),
        Estimate(found.terms[:1, BALANCER_A], SIGMAS * balancer_sigma_a).if_telling(0),
        find_usable(pairs, widened, window_ah, sag_ah, is_whole),
        window_ah[1] - window_ah[0],
        (np.nanmin(found.rest_v), np.nanmax(found.rest_v)),
        sag_v,
    )


def _sag_v(points: Points, found: Differences) -> Floats:
    current_a = points.slots.current_a
    load_v = found.own_v - found.terms[:, CHANNEL_V, None]
    sag_v = load_v @ current_a / (np.abs(current_a).sum() + 1e-9)
    return np.asarray(sag_v - np.median(sag_v))


def _strain(points: Points, typical: Typical, rise_v: float) -> float:
    """How wrong the curve's scale may be where the load takes much of the voltage, as when cold."""
    drop_v = np.abs(typical.drop_v(points, typical.surface_ah)).mean()
    excess_v = drop_v - _MILD_DROP_SHARE * points.slots.typical_v.mean()
    return float(np.clip(1.5 * excess_v / rise_v, 0, 0.6))


def _widened(found: Differences, term: int, share: Floats | float, floor: Floats | float) -> Floats:
    """Errors that repeat on every cycle do not average out, however long the log."""
    variance = found.covariance[:, term, term]
    of_typical = 1.5 * np.median(variance) / len(variance)
    return np.asarray(
        np.sqrt(variance + of_typical + (share * found.terms[:, term]) ** 2 + floor**2)
    )


def _leaning_usual(
    pairs: Floats, covariance: Floats, may_be_usual: NDArray[np.bool_]
) -> tuple[Floats, Floats]:
    """A capacity that is not clearly odd is likely to be about the usual one."""
    with_stretch = covariance[:, :, 1]
    gain = may_be_usual[:, None] * with_stretch / (covariance[:, 1:, 1] + _USUAL_STRETCH**2)
    return pairs - gain * pairs[:, 1:], covariance - gain[:, :, None] * with_stretch[:, None, :]


def _window_ah(
    typical: Typical, found: Differences, placing: Placing | None, size_ah: float
) -> tuple[tuple[float, float], bool]:
    """From empty to full, counted from the typical cell's last charge."""
    last_ah = typical.charge_ah[-1]
    if placing and placing.is_sharp:
        low_ah = placing.empty_ah - last_ah
        return (low_ah, low_ah + placing.capacity_ah), True
    # The furthest that any cell went, at the moments when its voltage says that it did.
    own_ah = typical.charge_ah - last_ah + found.ahead_ah
    low_v, high_v = np.nanmin(found.rest_v), np.nanmax(found.rest_v)
    near_v = 0.02 * (high_v - low_v)
    low_ah = float(np.percentile(own_ah[found.rest_v <= low_v + near_v], 10))
    high_ah = float(np.percentile(own_ah[found.rest_v >= high_v - near_v], 90))
    if np.ptp(typical.charge_ah) >= _LEAST_WHOLE_SHARE * size_ah:
        low_ah = min(low_ah, np.percentile(typical.charge_ah - last_ah, 2))
        return (low_ah, max(high_ah, np.percentile(typical.charge_ah - last_ah, 98))), True
    middle_ah = (low_ah + high_ah) / 2
    return (middle_ah - size_ah / 2, middle_ah + size_ah / 2), False


def _bottom_slope(found: Differences, window_ah: float) -> float:
    """In volts per Ah."""
    known = np.isfinite(found.rest_v)
    at_ah, rest_v = found.surface_ah[known], found.rest_v[known]
    lowest = at_ah <= at_ah.min() + 0.04 * window_ah
    slope = np.ptp(rest_v[lowest]) / (0.04 * window_ah)
    # An end that the log did not reach is at least as steep as this.
    return max(float(slope), 4 / window_ah)


def _imbalance_ah(
    pairs: Floats,
    covariance: Floats,
    window_ah: tuple[float, float],
    is_odd_size: NDArray[np.bool_],
) -> Estimate:
    """A small cell that is level at one end must be out at the other, which is no imbalance."""
    level_at_ah = -pairs[:, 0] / np.where(pairs[:, 1] == 0, 1e-9, pairs[:, 1])
    # Any other cell is judged where its charge is best known.
    surest_at_ah = -covariance[:, 0, 1] / covariance[:, 1, 1]
    at_ah = np.where(is_odd_size, level_at_ah, surest_at_ah).clip(*window_ah)
    along = np.column_stack([np.ones(len(pairs)), at_ah])
    variance = np.einsum("ci,cij,cj->c", along, covariance, along)
    return Estimate((along * pairs).sum(axis=1), SIGMAS * np.sqrt(variance))
