"""The one way in which the plant and the host read a curve."""

from firmware.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Sequence


def interpolate(xs: "Sequence[float]", ys: "Sequence[float]", x: float) -> float:
    """Piecewise linear, and level beyond the ends."""
    if x <= xs[0]:
        return ys[0]
    for k in range(1, len(xs)):
        if x < xs[k]:
            return ys[k - 1] + (ys[k] - ys[k - 1]) * (x - xs[k - 1]) / (xs[k] - xs[k - 1])
    return ys[-1]
