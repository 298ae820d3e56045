"""Each cell's resistance, from how its voltage answers steps in the current."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from host_tools.diagnose.chemistry import Chemistry
from host_tools.diagnose.estimate import SIGMAS, Estimate
from host_tools.diagnose.steps import PULSE_S, StepRows, Steps
from host_tools.files.fields import Floats

_LEAST_STEP_OF_PEAK = 0.1
_LEAST_EXPLAINED = 0.25
_MOST_RATIO_DOUBT = 0.5
_LEAST_TO_OUTVOTE = 6


@dataclass(frozen=True)
class Resistances:
    typical_ohm: float  # negative if the log's current is positive when discharging
    ohm: Estimate
    ratio: Estimate  # over the typical cell's
    over_s: float


@dataclass(frozen=True)
class _Answer:
    ohm: float
    sigma_ohm: float
    explained: float  # the share of the voltage's changes


def large_steps(steps: Steps, peak_a: float) -> StepRows | None:
    rows = steps.largest()
    if rows is None:
        return None
    least_a = max(_LEAST_STEP_OF_PEAK * peak_a, 0.25 * min(rows.size_a.max(), peak_a))
    large = rows.size_a > least_a
    return rows[large] if large.sum() >= 3 else None


def find_resistances(
    steps: Steps, rows: StepRows, chemistry: Chemistry, noise_v: float
) -> Resistances | None:
    """None unless the typical cell clearly follows the current, in either direction."""
    ages_s = steps.ages_s
    over_s = float(ages_s[ages_s >= PULSE_S][0])
    typical = _answer(steps, rows, 0, over_s, noise_v)
    if steps.interval_s > PULSE_S / 4:
        later_s = float(ages_s[ages_s > over_s][0])
        later = _answer(steps, rows, 0, later_s, noise_v)
        if abs(later.ohm) - 2 * later.sigma_ohm > 1.6 * abs(typical.ohm):
            over_s, typical = later_s, later  # the cells are read a row after the current
    if not (abs(typical.ohm) > 3 * typical.sigma_ohm and typical.explained > _LEAST_EXPLAINED):
        return None

    # Near either end, a cell that is merely emptier or fuller would seem to have more resistance.
    rest_v = rows.typical_v - typical.ohm * rows.current_a
    in_middle = (rest_v > chemistry.middle_v[0]) & (rest_v < chemistry.middle_v[1])
    in_middle = _and_around(in_middle, rows.time_s, steps.near_s)
    central = _answer(steps, rows[in_middle], 0, over_s, noise_v) if in_middle.sum() > 3 else None
    is_central = False
    if central and central.sigma_ohm < max(0.08 * abs(central.ohm), 1.5 * typical.sigma_ohm):
        rows, typical, is_central = rows[in_middle], central, True

    cells = range(1, rows.change_v.shape[1])
    answers = [_answer(steps, rows, cell, over_s, noise_v) for cell in cells]
    ratio = 1 + np.array([answer.ohm for answer in answers]) / typical.ohm
    if not (np.isfinite(ratio).any() and (middle := np.nanmedian(ratio)) > 0):
        return None
    ratio, typical_ohm = ratio / middle, typical.ohm * middle
    sigma = np.array([answer.sigma_ohm for answer in answers]) / abs(typical_ohm)
    slowness = np.log10(over_s / PULSE_S)
    # Cells also differ in warmth and charge, and a slow log mixes in slower effects.
    floor = (0.014 if is_central else 0.04) + 0.02 * slowness
    sigma = np.sqrt(sigma**2 + floor**2 + ((0.045 + 0.15 * slowness) * (ratio - 1)) ** 2)
    told = Estimate(ratio, SIGMAS * sigma).if_telling(_MOST_RATIO_DOUBT, usual=1)
    # What the current does not explain may be steps that the two sensors saw at different moments.
    missed = typical.explained**-0.5 - 1
    share = (0.05 if is_central else 0.15) + 0.15 * slowness + missed
    doubt_ohm = SIGMAS * np.hypot(typical.sigma_ohm, share * typical_ohm)
    return Resistances(typical_ohm, told.times(abs(typical_ohm), doubt_ohm), told, over_s)


def _and_around(holds: NDArray[np.bool_], time_s: Floats, near_s: float) -> NDArray[np.bool_]:
    """Where it also holds for every row nearby, so that a step is kept or dropped whole."""
    failures = np.concatenate([[0], np.cumsum(~holds)])
    first, last = np.searchsorted(time_s, [time_s - 3 * near_s, time_s + 3 * near_s])
    return np.asarray(failures[first] == failures[last])


def _answer(steps: Steps, rows: StepRows, column: int, over_s: float, noise_v: float) -> _Answer:
    """Fit one voltage's response to the current at every age, and add it up to `over_s`."""
    rows = rows[np.isfinite(rows.change_v[:, column])]
    change_a, change_v = rows.change_a, rows.change_v[:, column]
    wanted = np.append(steps.ages_s[1:] <= over_s, PULSE_S)
    if len(change_v) < 3:
        return _Answer(np.nan, np.nan, 0)
    _, event = np.unique(rows.time_s // (5 * steps.near_s), return_inverse=True)
    # One huge step, which may be a glitch, gets no more say than a usual large one.
    even = 1 / np.maximum(rows.size_a, np.percentile(rows.size_a, 75)) ** 2
    weights = even
    # Among a few steps, there is no telling which is the odd one.
    for _ in range(3 if event.max() >= _LEAST_TO_OUTVOTE else 1):
        weighted = change_a.T * weights
        normal = weighted @ change_a
        inverse = np.linalg.inv(normal + 1e-6 * np.diag(np.diag(normal) + 1e-3))
        terms = inverse @ (weighted @ change_v)
        misfit_v = change_v - change_a @ terms
        misfit = np.bincount(event, misfit_v**2 * even) / np.bincount(event)
        usual = np.median(misfit) + noise_v**2 * even.mean()
        used, weights = weights, even / (1 + misfit / (4 * usual))[event]
    says = wanted @ inverse @ weighted  # how much each row counts in the result
    if np.abs(says @ change_a - wanted)[:-1].max() > 0.3:
        return _Answer(np.nan, np.nan, 0)
    # A reading's noise enters two changes, with opposite signs.
    noise_v = max(noise_v, np.median(np.abs(misfit_v)))
    variance = noise_v**2 * np.sum(np.diff(says, prepend=0, append=0) ** 2)
    variance += np.sum(np.bincount(event, says * misfit_v) ** 2)
    unexplained = max(0.0, used @ misfit_v**2 - 2 * noise_v**2 * used.sum())
    explained = used @ (change_a @ terms) ** 2
    share = explained / (explained + unexplained) if explained else 0.0
    return _Answer(float(wanted @ terms), float(np.sqrt(variance)), float(share))
