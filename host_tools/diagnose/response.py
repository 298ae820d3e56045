"""Fits how one voltage answers the current, and adds that up to a resistance."""

from dataclasses import dataclass

import numpy as np

from host_tools.diagnose.steps import PULSE_S, StepRows, Steps
from host_tools.files.fields import Floats

_LEAST_EXPLAINED = 0.25
_LEAST_TO_OUTVOTE = 6
_MOST_BLUR = 0.3
_RIDGE = 1e-4  # or the noise of the current would seem to tell one age from another


@dataclass(frozen=True)
class Answer:
    ohm: float = np.nan
    sigma_ohm: float = np.nan
    explained: float = 0.0  # the share of the voltage's changes
    blur: float = np.inf  # how far the load leaves one age's part mistakable for another's

    @property
    def is_clear(self) -> bool:
        return abs(self.ohm) > 3 * self.sigma_ohm and self.explained > _LEAST_EXPLAINED


@dataclass(frozen=True)
class Response:
    """The resistance to a step of `over_s`, which is 0 for the jump from one row to the next."""

    steps: Steps
    over_s: float
    noise_v: float
    # Takes the sensors as read together, and older currents as forgotten.
    is_brief: bool = False

    def answer(self, rows: StepRows, column: int) -> Answer:
        rows = rows[np.isfinite(rows.change_v[:, column])]
        if len(rows.time_s) < 3:
            return Answer()
        change_a, wanted = self._causes(rows)
        change_v, noise_v = rows.change_v[:, column], self.noise_v
        _, event = np.unique(rows.time_s // (5 * self.steps.near_s), return_inverse=True)
        # One huge step, which may be a glitch, gets no more say than a usual large one.
        even = 1 / np.maximum(rows.size_a, np.percentile(rows.size_a, 75)) ** 2
        weights = even
        # Among a few steps, there is no telling which is the odd one.
        for _ in range(3 if event.max() >= _LEAST_TO_OUTVOTE else 1):
            weighted = change_a.T * weights
            normal = weighted @ change_a
            inverse = np.linalg.inv(normal + _RIDGE * np.diag(np.diag(normal) + 1e-3))
            terms = inverse @ (weighted @ change_v)
            misfit_v = change_v - change_a @ terms
            misfit = np.bincount(event, misfit_v**2 * even) / np.bincount(event)
            usual = np.median(misfit) + noise_v**2 * even.mean()
            used, weights = weights, even / (1 + misfit / (4 * usual))[event]
        says = wanted @ inverse @ weighted  # how much each row counts in the result
        blur = np.abs(says @ change_a - wanted)[wanted != PULSE_S].max()
        if blur > _MOST_BLUR:
            return Answer()
        # A reading's noise enters two changes, with opposite signs.
        noise_v = max(noise_v, np.median(np.abs(misfit_v)))
        variance = noise_v**2 * np.sum(np.diff(says, prepend=0, append=0) ** 2)
        variance += np.sum(np.bincount(event, says * misfit_v) ** 2)
        unexplained = max(0.0, used @ misfit_v**2 - 2 * noise_v**2 * used.sum())
        explained = used @ (change_a @ terms) ** 2
        share = explained / (explained + unexplained) if explained else 0.0
        return Answer(float(wanted @ terms), float(np.sqrt(variance)), float(share), float(blur))

    def _causes(self, rows: StepRows) -> tuple[Floats, Floats]:
        """What moves the voltage, and how much of each a step of one amp holds."""
        until_s = self.steps.ages_s[1:]
        if not self.is_brief:
            return rows.change_a, np.append(until_s <= self.over_s, PULSE_S)
        spans = np.flatnonzero((until_s > 0) & (until_s <= self.over_s))
        return np.column_stack([rows.jump_a, rows.change_a[:, spans]]), np.ones(1 + len(spans))
