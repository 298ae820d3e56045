"""How much charge the string can use, which cells end it, and what a repair would win back."""

from dataclasses import dataclass

import numpy as np

from host_tools.diagnose.estimate import SIGMAS, Estimate
from host_tools.files.fields import Floats

_DRAWS = 200


@dataclass(frozen=True)
class Ends:
    """The charge of the typical cell at which each cell is empty and full, along the last axis."""

    empty_ah: Floats
    full_ah: Floats

    @property
    def usable_ah(self) -> Floats:
        return np.asarray(np.maximum(self.full_ah.min(axis=-1) - self.empty_ah.max(axis=-1), 0))

    @property
    def balancing_gain_ah(self) -> Floats:
        return np.asarray((self.full_ah - self.empty_ah).min(axis=-1) - self.usable_ah)

    def replacing_gain_ah(self, cell: int) -> Floats:
        """With a typical cell in its place, and the string balanced afterwards."""
        capacities_ah = self.full_ah - self.empty_ah
        capacities_ah[..., cell] = np.median(capacities_ah, axis=-1)
        return np.asarray(capacities_ah.min(axis=-1) - self.usable_ah)


@dataclass(frozen=True)
class Gain:
    value_ah: float
    doubt_ah: float


@dataclass(frozen=True)
class Usable:
    ends: Ends
    draws: Ends  # as many other packs as would fit the log about as well
    is_whole: bool  # the ends were seen or are the cell file's, rather than supposed

    @property
    def early_empty_ah(self) -> Floats:
        """How long before the typical cell each one is empty."""
        return np.asarray(self.ends.empty_ah - np.median(self.ends.empty_ah))

    @property
    def early_full_ah(self) -> Floats:
        return np.asarray(np.median(self.ends.full_ah) - self.ends.full_ah)

    def early_ah(self) -> tuple[Estimate, Estimate]:
        """The two above, with their doubts."""
        empty_ah, full_ah = self.draws.empty_ah, self.draws.full_ah
        return (
            Estimate(self.early_empty_ah, SIGMAS * empty_ah.std(axis=0)),
            Estimate(self.early_full_ah, SIGMAS * full_ah.std(axis=0)),
        )

    def balancing(self) -> Gain:
        return _gain(self.ends.balancing_gain_ah, self.draws.balancing_gain_ah)

    def replacing(self, cell: int) -> Gain:
        return _gain(self.ends.replacing_gain_ah(cell), self.draws.replacing_gain_ah(cell))


def _gain(best_ah: Floats, drawn_ah: Floats) -> Gain:
    return Gain(float(best_ah), SIGMAS * float(np.sqrt(np.mean((drawn_ah - best_ah) ** 2))))


def find_usable(
    terms: Floats,
    covariance: Floats,
    window_ah: tuple[float, float],
    sag_ah: Floats,
    is_whole: bool,
) -> Usable:
    """`terms` has each cell's shift and stretch. Charge counts from the typical cell's last.

    `sag_ah` is how much sooner each cell's resistance brings it to the lowest voltage.
    """

    def ends(terms: Floats) -> Ends:
        shift_ah, pace = terms[..., 0], np.maximum(1 + terms[..., 1], 0.2)
        return Ends((window_ah[0] + sag_ah - shift_ah) / pace, (window_ah[1] - shift_ah) / pace)

    chance = np.random.default_rng(0).standard_normal((_DRAWS, *terms.shape, 1))
    roots = np.linalg.cholesky(covariance + 1e-12 * np.eye(2))
    return Usable(ends(terms), ends(terms + (roots @ chance)[..., 0]), is_whole)
