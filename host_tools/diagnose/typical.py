"""The pack's own cell model, learned from its median cell."""

from dataclasses import dataclass, replace

import numpy as np

from host_tools.diagnose.chemistry import Chemistry
from host_tools.diagnose.drift import first_guess, possible_drift
from host_tools.diagnose.estimate import fit_with_priors, hats, rising
from host_tools.diagnose.points import Points
from host_tools.files.fields import Floats

_ROUNDS = 10
_MOST_KNOTS = 45
_MOVING_OF_PEAK = 0.03
_SETTLING_H = 0.3
_SLOPE_OVER = 0.004  # of the curve's span, to either side
# Where along the curve the resistance and the hysteresis may change, and by what share.
_PLACES = np.array([0, 0.03, 0.08, 0.16, 0.3, 0.6, 0.9, 0.97, 1])
_FREEDOM = np.array([2, 1.5, 1, 0.5, 0.3, 0.2, 0.2, 0.4, 0.6])
_MIDDLE_FREEDOM = 0.12


@dataclass(frozen=True)
class Typical:
    """Charge is in Ah from an arbitrary zero. Arrays named for no knots go with the points."""

    charge_ah: Floats  # the count, without its drift
    surface_ah: Floats  # where on the curve that puts the cell, which runs ahead under load
    knots_ah: Floats
    knots_v: Floats
    places_ah: Floats
    places_ohm: Floats
    places_slow_ohm: Floats  # what the first slow resistance gains there
    places_hysteresis_v: Floats
    slow_v: Floats
    seen_ah: tuple[float, float]  # the part of the curve that the log itself has shown
    rise_sigma: float = 0.0  # of the voltage gained over that part, as a share
    misfit_v: float = 0.0
    missed_a: float = 0.0  # the current that the sensor fails to read

    @property
    def span_ah(self) -> float:
        return float(self.knots_ah[-2] - self.knots_ah[1])

    @property
    def rise_v(self) -> float:
        return float(np.ptp(self.rest_v(np.array(self.seen_ah))))

    def rest_v(self, at_ah: Floats) -> Floats:
        return np.interp(at_ah, self.knots_ah, self.knots_v)

    def drop_v(self, points: Points, at_ah: Floats) -> Floats:
        ohm = np.interp(at_ah, self.places_ah, self.places_ohm)
        slow_ohm = np.interp(at_ah, self.places_ah, self.places_slow_ohm)
        return ohm * points.slots.current_a + slow_ohm * points.slow_a[:, 0] + self.slow_v

    def voltage_v(self, points: Points, at_ah: Floats) -> Floats:
        """At each point, were the cell at `at_ah`. That may have a row for each cell."""
        gap_v = np.interp(at_ah, self.places_ah, self.places_hysteresis_v)
        return self.rest_v(at_ah) + self.drop_v(points, at_ah) + gap_v * points.hysteresis

    def slope(self, points: Points, at_ah: Floats) -> Floats:
        """In volts per Ah."""
        step_ah = _SLOPE_OVER * self.span_ah
        low_v, high_v = (self.voltage_v(points, at_ah + shift) for shift in (-step_ah, step_ah))
        return np.maximum(high_v - low_v, 0) / (2 * step_ah)


def with_tails(knots_ah: Floats, knots_v: Floats) -> tuple[Floats, Floats]:
    """The curve, carried straight on far past both ends."""
    span_ah = knots_ah[-1] - knots_ah[0]
    end_ah, far_ah = 0.03 * span_ah, 100 * span_ah
    inner_v = np.interp([knots_ah[0] + end_ah, knots_ah[-1] - end_ah], knots_ah, knots_v)
    far_v = knots_v[[0, -1]] + (knots_v[[0, -1]] - inner_v) * far_ah / end_ah
    return (
        np.concatenate([[knots_ah[0] - far_ah], knots_ah, [knots_ah[-1] + far_ah]]),
        np.concatenate([far_v[:1], knots_v, far_v[1:]]),
    )


def learn_typical(points: Points, chemistry: Chemistry, resistance_ohm: float) -> Typical:
    """Fit the curve, the resistances and the count's drift together, by Gauss-Newton steps."""
    slots, sweep_ah, drift = points.slots, points.sweep_ah, possible_drift(points)
    ohm, gap_v = resistance_ohm, chemistry.hysteresis_v
    slow_ohm = ohm * np.array(chemistry.slow_shares)
    load_v = ohm * slots.current_a + points.slow_a @ slow_ohm + gap_v * points.hysteresis
    rest_v = slots.typical_v - load_v
    # What moves the cell along its curve: the drift, and the surface's lead in hours of current.
    movers = np.column_stack([drift.columns, points.slow_a])
    mover_sigmas = np.append(drift.sigmas, [0.01, 0.04])
    moves = np.append(first_guess(points, drift, rest_v), [0, 0])
    loads = np.column_stack([slots.current_a, points.slow_a, points.hysteresis])
    load_means = np.array([ohm, *slow_ohm, gap_v])
    slow_sigma = chemistry.slow_sigma * ohm
    load_sigmas = np.array([0.2 * ohm, slow_sigma, slow_sigma, 0.002 + 0.4 * gap_v])
    places_v = np.quantile(rest_v, _PLACES)
    in_middle = (places_v > chemistry.middle_v[0]) & (places_v < chemistry.middle_v[1])
    freedom = np.where(in_middle, _MIDDLE_FREEDOM, _FREEDOM)
    local_sigmas = np.outer([ohm, ohm, 0.001 + 0.5 * gap_v], freedom).ravel()

    # A rest must get no knot of its own, or its relaxation would pass for a cliff in the curve.
    size_a = np.abs(slots.current_a)
    moving = size_a >= min(_MOVING_OF_PEAK * points.peak_a, np.sort(size_a)[-8])
    slope, misfit_v = np.zeros(len(rest_v)), np.zeros(len(rest_v))
    for round_ in range(_ROUNDS):
        surface_ah = slots.count_ah + movers @ moves
        knots_ah = _knots_ah(surface_ah[moving], rest_v[moving], points.sweep_h, chemistry)
        places_ah = knots_ah[0] + _PLACES * np.ptp(knots_ah)
        local = hats(surface_ah, places_ah)
        # The last round fits the curve alone, to the points where they have come to lie.
        steering = slope[:, None] * movers * (round_ < _ROUNDS - 1)
        parts = [hats(surface_ah, knots_ah), loads, *(local * loads[:, [n]] for n in (0, 1, -1))]
        order = np.argsort(surface_ah)
        start_v = np.interp(knots_ah, surface_ah[order], rising(rest_v[order]))
        means = np.concatenate([start_v, load_means, 0 * local_sigmas, -moves])
        sigmas = np.concatenate([0 * start_v + 0.3, load_sigmas, local_sigmas, mover_sigmas])
        variance = 0.001**2 + (0.05 * load_v) ** 2 + (0.004 * sweep_ah * slope) ** 2
        variance *= max(1.0, np.median(misfit_v**2 / variance) / 0.45)
        weights = 1 / (points.noise_v**2 + points.alike * (variance + misfit_v**2 / 6))
        columns = np.column_stack([*parts, steering])
        terms, covariance = fit_with_priors(columns, slots.typical_v, weights, means, sigmas)
        misfit_v = slots.typical_v - columns @ terms
        knots_v, load, local_ohm, local_slow_ohm, local_v, move = np.split(
            terms, np.cumsum([part.shape[1] for part in parts])
        )
        typical = Typical(
            slots.count_ah + drift.columns @ moves[:-2],
            surface_ah,
            *with_tails(knots_ah, rising(knots_v)),
            places_ah,
            load[0] + local_ohm,
            local_slow_ohm,
            load[-1] + local_v,
            points.slow_a @ load[1:-1],
            (knots_ah[0], knots_ah[-1]),
        )
        if steering.any():
            moves = moves + 0.7 * move
        slope = typical.slope(points, surface_ah)
        rest_v = typical.rest_v(surface_ah)

    return replace(
        typical,
        rise_sigma=_rise_sigma(typical, points, covariance),
        misfit_v=float(np.percentile(np.abs(misfit_v), 75)),
        missed_a=float((typical.charge_ah - slots.count_ah)[-1] / max(-points.hours[0], 1e-6)),
    )


def _rise_sigma(typical: Typical, points: Points, covariance: Floats) -> float:
    """Slow resistances can pass for the curve's slope, but only until they have settled."""
    knots_ah = typical.knots_ah[1:-1]
    ends_ah = knots_ah[0] + np.array([0.03, 0.97]) * typical.span_ah
    rise = np.diff(hats(ends_ah, knots_ah), axis=0)[0]
    sigma_v = np.sqrt(rise @ covariance[: len(rise), : len(rise)] @ rise)
    unsettled = min(1.0, _SETTLING_H / points.sweep_h) ** 0.5
    return float(unsettled * sigma_v / max(np.ptp(typical.rest_v(ends_ah)), 1e-6))


def _knots_ah(at_ah: Floats, rest_v: Floats, sweep_h: float, chemistry: Chemistry) -> Floats:
    """Evenly along the curve as it would be drawn, so that the knees get their share."""
    order = np.argsort(at_ah)
    at_ah, rest_v = at_ah[order], rising(rest_v[order])
    span_ah, rise_v = max(np.ptp(at_ah), 1e-6), max(np.ptp(rest_v), 1e-6)
    along = (at_ah - at_ah[0]) / span_ah + 0.7 * (rest_v - rest_v[0]) / rise_v
    # In a brief sweep, small bends would be the load's doing rather than the curve's.
    believable = max(1 + (8 * sweep_h) ** 2, rise_v / 0.05)
    count = int(np.clip(min(rise_v / 0.006, len(at_ah) / 4, believable), 2, _MOST_KNOTS))
    knots_ah = np.interp(np.linspace(0, along[-1], count), along, at_ah)
    # Close knots would make a cliff of any error in the load's part, so only a knee may have them.
    knots_v = np.interp(knots_ah, at_ah, rest_v)
    in_middle = (knots_v > chemistry.middle_v[0]) & (knots_v < chemistry.middle_v[1])
    at_end = np.abs((knots_ah - at_ah[0]) / span_ah - 0.5) > 0.46
    spacing = np.where(in_middle & at_end, 0.05, 0.002)
    shares = (np.round((knots_ah - at_ah[0]) / span_ah / spacing) * spacing).round(3)
    return np.asarray(at_ah[0] + span_ah * np.unique([0, *shares, 1]))
