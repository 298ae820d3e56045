"""A figure with its doubt, and the small pieces of statistics that the fits share."""

from dataclasses import dataclass

import numpy as np

from host_tools.files.fields import Floats

SIGMAS = 2  # in a doubt, so that the truth lies within it 19 times in 20


@dataclass(frozen=True)
class Estimate:
    """One value for each cell. NaN means that the log cannot tell."""

    value: Floats
    doubt: Floats

    @classmethod
    def unknown(cls, cells: int) -> "Estimate":
        return cls(np.full(cells, np.nan), np.full(cells, np.nan))

    @property
    def known(self) -> bool:
        """Whether the log can tell for most cells."""
        return bool(np.isfinite(self.value).mean() > 0.5)

    def times(self, factor: float, factor_doubt: float = 0.0) -> "Estimate":
        doubt = np.hypot(self.doubt * factor, self.value * factor_doubt)
        return Estimate(self.value * factor, doubt)

    def if_telling(self, most_doubt: float, usual: float = 0.0) -> "Estimate":
        """Keeps a value that is either sharp, or clearly not the usual one."""
        telling = (self.doubt <= most_doubt) | (np.abs(self.value - usual) > 1.5 * self.doubt)
        return Estimate(*(np.where(telling, part, np.nan) for part in (self.value, self.doubt)))


def row_medians(values: Floats) -> Floats:
    """As `np.nanmedian` along the last axis, but several times as fast, and silent on no values."""
    ordered = np.sort(values, axis=-1)
    counts = np.isfinite(values).sum(axis=-1, keepdims=True)
    lower = np.take_along_axis(ordered, np.maximum(counts - 1, 0) // 2, axis=-1)
    upper = np.take_along_axis(ordered, counts // 2, axis=-1)
    return np.asarray((lower + upper)[..., 0] / 2)


def ramps(values: Floats, knots: Floats) -> Floats:
    """A column for each span between knots, which rises from 0 to 1 across it."""
    return np.asarray(np.clip((values[:, None] - knots[:-1]) / np.diff(knots), 0, 1))


def hats(values: Floats, knots: Floats) -> Floats:
    """A column for each knot: its share in a straight line from knot to knot."""
    return np.asarray(-np.diff(ramps(values, knots), prepend=1, append=0, axis=1))


def rising(values: Floats) -> Floats:
    """A curve close to `values` that never falls."""
    from_below, from_above = np.maximum.accumulate(values), np.minimum.accumulate(values[::-1])
    return np.asarray((from_below + from_above[::-1]) / 2)


def fit_with_priors(
    columns: Floats, target: Floats, weights: Floats, means: Floats, sigmas: Floats
) -> tuple[Floats, Floats]:
    """Least squares with a Gaussian prior on each term. Returns the terms and their covariance."""
    scaled = columns * sigmas
    weighted = scaled.T * weights
    inverse = np.linalg.inv(weighted @ scaled + np.eye(len(sigmas)))
    terms = means + sigmas * (inverse @ (weighted @ (target - columns @ means)))
    return terms, inverse * np.outer(sigmas, sigmas)
