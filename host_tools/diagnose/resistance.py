"""Each cell's resistance, from how its voltage answers steps in the current."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from host_tools.diagnose.chemistry import Chemistry
from host_tools.diagnose.estimate import SIGMAS, Estimate
from host_tools.diagnose.response import Answer, Response
from host_tools.diagnose.steps import PULSE_S, StepRows, Steps
from host_tools.files.fields import Floats

_LEAST_STEP_OF_PEAK = 0.1
_MOST_RATIO_DOUBT = 0.5
_SHARP_BLUR = 0.05


@dataclass(frozen=True)
class Resistances:
    typical_ohm: float  # negative if the log's current is positive when discharging
    ohm: Estimate
    ratio: Estimate  # over the typical cell's
    over_s: float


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
    if not (found := _best_response(steps, rows, chemistry, noise_v)):
        return None
    response, typical = found

    # Near either end, a cell that is merely emptier or fuller would seem to have more resistance.
    rest_v = rows.typical_v - typical.ohm * rows.current_a
    in_middle = (rest_v > chemistry.middle_v[0]) & (rest_v < chemistry.middle_v[1])
    in_middle = _and_around(in_middle, rows.time_s, steps.near_s)
    central = response.answer(rows[in_middle], 0) if in_middle.sum() > 3 else None
    is_central = False
    if central and central.sigma_ohm < max(0.08 * abs(central.ohm), 1.5 * typical.sigma_ohm):
        rows, typical, is_central = rows[in_middle], central, True

    cells = range(1, rows.change_v.shape[1])
    answers = [response.answer(rows, cell) for cell in cells]
    ratio = 1 + np.array([answer.ohm for answer in answers]) / typical.ohm
    if not (np.isfinite(ratio).any() and (middle := np.nanmedian(ratio)) > 0):
        return None
    ratio, typical_ohm = ratio / middle, typical.ohm * middle
    sigma = np.array([answer.sigma_ohm for answer in answers]) / abs(typical_ohm)
    over_s = response.over_s or steps.interval_s
    slowness = abs(np.log10(over_s / PULSE_S))
    # Cells also differ in warmth and charge, and a slow log mixes in slower effects.
    floor = (0.014 if is_central else 0.04) + 0.02 * slowness
    sigma = np.sqrt(sigma**2 + floor**2 + ((0.045 + 0.15 * slowness) * (ratio - 1)) ** 2)
    told = Estimate(ratio, SIGMAS * sigma).if_telling(_MOST_RATIO_DOUBT, usual=1)
    if not told.known:  # then a low value is the curve's doing, and only a high one is believed
        told = Estimate(*(np.where(ratio > 1, part, np.nan) for part in (told.value, told.doubt)))
    # What the current does not explain may be steps that the two sensors saw at different moments.
    missed = typical.explained**-0.5 - 1
    share = (0.05 if is_central else 0.15) + 0.15 * slowness + missed
    # Evenly spaced pulses read low, as each undoes the slow part of the one before.
    share += 2 * typical.blur + 0.03 * response.is_brief
    # A step may have come at any moment between two rows.
    share = np.hypot(share, 0.15 * min(1, steps.interval_s / PULSE_S))
    doubt_ohm = SIGMAS * np.hypot(typical.sigma_ohm, share * typical_ohm)
    return Resistances(typical_ohm, told.times(abs(typical_ohm), doubt_ohm), told, over_s)


def _best_response(
    steps: Steps, rows: StepRows, chemistry: Chemistry, noise_v: float
) -> tuple[Response, Answer] | None:
    """The fullest one that the load reveals, with the typical cell's answer."""
    ages_s = steps.ages_s
    pulse_s, later_s = ages_s[ages_s >= PULSE_S][:2].tolist()

    def fitted(over_s: float, is_brief: bool = False) -> tuple[Response, Answer]:
        response = Response(steps, over_s, noise_v, is_brief)
        return response, response.answer(rows, 0)

    response, typical = fitted(pulse_s)
    if steps.interval_s > PULSE_S / 4:
        later_response, later = fitted(later_s)
        if abs(later.ohm) - 2 * later.sigma_ohm > 1.6 * abs(typical.ohm):
            response, typical = later_response, later  # the cells are read a row after the current
    if typical.is_clear and typical.blur < _SHARP_BLUR:
        return response, typical
    # Evenly spaced pulses make one age look like another, and a log may end too soon after a step.
    prompt_response, prompt = fitted(0, is_brief=True)
    jumps = rows[np.abs(rows.jump_a) > 0.5 * rows.size_a]
    # A current that only tapers means a cell in its knee, which would pass for resistance.
    only_tapers = (
        chemistry.is_flat and not (jumps.jump_a * jumps.current_a > 0.1 * jumps.jump_a**2).any()
    )
    if prompt.is_clear and len(jumps.time_s) and not only_tapers:
        brief_response, brief = fitted(pulse_s, is_brief=True)
        if brief.is_clear and brief.blur < _SHARP_BLUR and 0.8 < brief.ohm / prompt.ohm < 2.5:
            return brief_response, brief
        if not typical.is_clear:
            return prompt_response, prompt
    return (response, typical) if typical.is_clear else None


def _and_around(holds: NDArray[np.bool_], time_s: Floats, near_s: float) -> NDArray[np.bool_]:
    """Where it also holds for every row nearby, so that a step is kept or dropped whole."""
    failures = np.concatenate([[0], np.cumsum(~holds)])
    first, last = np.searchsorted(time_s, [time_s - 3 * near_s, time_s + 3 * near_s])
    return np.asarray(failures[first] == failures[last])
