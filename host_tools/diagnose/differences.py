"""Fits how each cell differs from the typical one: a shift along its curve, a stretch, a leak.

What all cells share at a moment is taken out first, so the typical cell's model need only be
roughly right.
"""

from dataclasses import dataclass

import numpy as np

from host_tools.diagnose.estimate import row_medians
from host_tools.diagnose.points import Points
from host_tools.diagnose.resistance import Resistances
from host_tools.diagnose.typical import Typical
from host_tools.files.fields import Floats

# The terms. The first four move a cell along the curve, and the rest add to its voltage.
SHIFT_AH, STRETCH, LEAK_A, BALANCER_A, CHANNEL_V, OHM, SLOW_SHARE, BALANCER_V = range(8)
_MOVING = 4
_CHANNEL_SIGMA_V = 0.003
_ROUNDS = 25


@dataclass(frozen=True)
class Assumptions:
    size_ah: float  # roughly a cell's capacity
    hysteresis_v: float
    resistances: Resistances | None
    balancer_a: float | None  # what a unit of balancing takes from a cell, if that is known
    beyond_error: float  # of the voltage that the curve gains past what the log has shown


@dataclass(frozen=True)
class Differences:
    """Arrays have a row for each cell. The shift is that at the end of the log."""

    terms: Floats
    covariance: Floats
    ahead_ah: Floats  # of the typical cell, at each point
    surface_ah: Floats
    rest_v: Floats  # at each point, without the load's part
    beyond_share: Floats  # of the evidence, that lies past what the typical cell has shown
    own_v: Floats  # at each point, what the cell's charge does not explain


class Fit:
    def __init__(self, points: Points, typical: Typical, assumed: Assumptions) -> None:
        self._points, self._typical, self._assumed = points, typical, assumed
        slots = points.slots
        cell_v = (slots.typical_v[:, None] + slots.above_v).T
        self._known, self._cell_v = np.isfinite(cell_v), np.nan_to_num(cell_v)
        self._ohm = abs(assumed.resistances.typical_ohm) if assumed.resistances else 0.0
        balanced = (slots.balanced_h - row_medians(slots.balanced_h)[:, None]).T
        self._columns = np.zeros((*cell_v.shape, 8))
        self._columns[..., SHIFT_AH] = self._columns[..., CHANNEL_V] = 1
        self._columns[..., STRETCH] = typical.charge_ah - typical.charge_ah[-1]
        self._columns[..., LEAK_A] = -points.hours
        self._columns[..., BALANCER_A] = balanced[:, -1:] - balanced
        self._columns[..., OHM] = slots.current_a
        lately = (points.balancing - row_medians(points.balancing)[:, None]).T
        self._columns[..., BALANCER_V] = lately / (np.abs(lately).max() or 1)
        self._means, self._sigmas = self._priors()

    def solve(self, leak_sigma_a: Floats, start: Differences | None = None) -> Differences:
        typical, points, columns = self._typical, self._points, self._columns
        self._sigmas[:, LEAK_A] = leak_sigma_a
        terms = (self._means if start is None else start.terms).copy()
        nudge_ah = np.zeros_like(typical.surface_ah)
        seen_v = typical.rest_v(np.array(typical.seen_ah))
        for round_ in range(_ROUNDS):
            ahead_ah = np.einsum("cpt,ct->cp", columns[..., :_MOVING], terms[:, :_MOVING])
            at_ah = typical.surface_ah + nudge_ah + ahead_ah
            drop_v = typical.drop_v(points, at_ah)
            columns[..., SLOW_SHARE] = drop_v - self._ohm * points.slots.current_a
            own_v = np.einsum("cpt,ct->cp", columns[..., _MOVING:], terms[:, _MOVING:])
            misfit_v = self._cell_v - typical.voltage_v(points, at_ah) - own_v
            shared_v = row_medians(np.where(self._known, misfit_v, np.nan).T)
            misfit_v -= shared_v
            slope = typical.slope(points, at_ah)
            curve_v = typical.rest_v(at_ah)
            rest_v = curve_v + misfit_v
            beyond_v = np.maximum(*(np.abs(v - v.clip(*seen_v)) for v in (rest_v, curve_v)))

            errors_v = (0.1 * own_v, 0.01 * drop_v, self._assumed.beyond_error * beyond_v)
            variance = self._curve_variance(at_ah, ahead_ah, slope) + sum(v**2 for v in errors_v)
            surprise = np.where(self._known, misfit_v**2 / (variance + points.noise_v**2), np.nan)
            misfit = np.fmax(1, row_medians(surprise) / 0.45)[:, None]
            variance = variance * misfit + misfit_v**2 / 6
            weights = self._known / (points.noise_v**2 + points.alike * variance)
            jacobian = columns.copy()
            # An even offset under load is first put down to resistance, if that is not known.
            is_held = round_ < 2 and start is None and not self._ohm
            jacobian[..., :_MOVING] *= 0 if is_held else slope[..., None]
            step, covariance = self._step(terms, jacobian, weights, misfit_v)
            moved_ah = np.einsum("cpt,ct->cp", columns[..., :_MOVING], step[:, :_MOVING])
            # A long step could jump a knee, and late ones are damped so that they settle.
            most_ah = 0.05 * self._assumed.size_ah
            pace = most_ah / np.maximum(np.abs(moved_ah).max(axis=1), most_ah)
            pace *= 1 if round_ < _ROUNDS - 8 else 0.5
            balancer_a = terms[0, BALANCER_A] + pace.min() * step[0, BALANCER_A]
            terms += pace[:, None] * step
            terms[:, BALANCER_A] = balancer_a
            terms[:, :BALANCER_A] -= np.median(terms[:, :BALANCER_A], axis=0)
            nudge_ah = self._nudged(nudge_ah, shared_v, np.median(slope, axis=0))

        evidence = weights * slope**2
        beyond_share = (evidence * (beyond_v > 0)).sum(axis=1) / (evidence.sum(axis=1) + 1e-30)
        rest_v = np.where(self._known, rest_v, np.nan)
        return Differences(terms, covariance, ahead_ah, at_ah, rest_v, beyond_share, own_v)

    def _priors(self) -> tuple[Floats, Floats]:
        assumed, cells = self._assumed, len(self._cell_v)
        means, sigmas = np.zeros((cells, 8)), np.zeros((cells, 8))
        sigmas[:, SHIFT_AH], sigmas[:, STRETCH] = 0.2 * assumed.size_ah, 0.2
        sigmas[:, CHANNEL_V], sigmas[:, BALANCER_V] = _CHANNEL_SIGMA_V, 0.01
        means[:, BALANCER_A] = assumed.balancer_a or 0
        is_known = assumed.balancer_a is not None
        sigmas[:, BALANCER_A] = 0.1 * (
            np.abs(means[:, BALANCER_A]) if is_known else assumed.size_ah
        )
        sigmas[:, OHM], sigmas[:, SLOW_SHARE] = 0.15 / (self._points.peak_a + 1e-6), 0.6
        if self._points.peak_a < assumed.size_ah / 50:  # too little to drop a voltage
            sigmas[:, OHM] = 0.1 / assumed.size_ah
        if assumed.resistances:
            ratio = assumed.resistances.ratio
            told = np.isfinite(ratio.value)
            extra = ratio.value[told] - 1
            means[told, OHM] = extra * self._ohm
            sigmas[told, OHM] = np.hypot(ratio.doubt[told], 0.15 * extra) * self._ohm
            # A worn cell's slow resistances grow with the quick one, and a loose joint's do not.
            means[told, SLOW_SHARE] = extra / 2
            sigmas[told, SLOW_SHARE] = 0.08 + 0.6 * np.abs(extra)
        return means, sigmas + 1e-12

    def _curve_variance(self, at_ah: Floats, ahead_ah: Floats, slope: Floats) -> Floats:
        """The curve's errors, which cancel only between cells at the same place on it."""
        assumed, rest_v = self._assumed, self._typical.rest_v
        along_ah = 0.001 * assumed.size_ah + 0.1 * np.abs(ahead_ah)
        level_v = (
            0.3 * assumed.hysteresis_v * np.minimum(1, 20 * np.abs(ahead_ah) / assumed.size_ah)
        )
        # On the shoulder of a knee, a little error in volts leaves the charge open to one side.
        reach_ah = 5 * along_ah
        sides_v = (np.abs(rest_v(at_ah + side * reach_ah) - rest_v(at_ah)) for side in (-1, 1))
        openness = np.clip(slope * reach_ah / (np.minimum(*sides_v) + 1e-9), 1, 6)
        floor_v = 0.0005 + 0.1 * assumed.hysteresis_v + 0.3 * self._points.noise_v
        return np.asarray((floor_v + openness * level_v) ** 2 + (slope * along_ah) ** 2)

    def _step(
        self, terms: Floats, jacobian: Floats, weights: Floats, misfit_v: Floats
    ) -> tuple[Floats, Floats]:
        """One Gauss-Newton step for each cell. The balancer's current is the same for all."""
        sigmas = self._sigmas
        scaled = jacobian * sigmas[:, None, :]
        weighted = (scaled * weights[..., None]).transpose(0, 2, 1)
        normal = weighted @ scaled + np.eye(8)
        pull = (weighted @ misfit_v[..., None])[..., 0] + (self._means - terms) / sigmas
        covariance = np.linalg.inv(normal)
        step = (covariance @ pull[..., None])[..., 0]
        # Give each cell what the others have learned about the balancer, without their priors.
        variance = covariance[:, BALANCER_A, BALANCER_A]
        prior_pull = (self._means - terms)[:, BALANCER_A] / sigmas[:, BALANCER_A]
        learned, pulled = 1 / variance - 1, step[:, BALANCER_A] / variance - prior_pull
        normal[:, BALANCER_A, BALANCER_A] += learned.sum() - learned
        pull[:, BALANCER_A] += pulled.sum() - pulled
        covariance = np.linalg.inv(normal)
        step = (covariance @ pull[..., None])[..., 0]
        return step * sigmas, covariance * sigmas[:, :, None] * sigmas[:, None, :]

    def _nudged(self, nudge_ah: Floats, shared_v: Floats, slope: Floats) -> Floats:
        """Where the curve is steep, an error that all cells share is one of charge, not volts."""
        charge_variance = (0.02 * self._assumed.size_ah) ** 2
        voltage_variance = 0.005**2 + (0.5 * self._assumed.hysteresis_v) ** 2
        gain = slope * charge_variance / (slope**2 * charge_variance + voltage_variance)
        return (nudge_ah + gain * (shared_v + slope * nudge_ah)) / 2
