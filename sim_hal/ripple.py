"""An inverter's ripple: a sine on the pack's current. Everything here is in closed form."""

from math import atan, pi, sin, sqrt


class Ripple:
    """`share` is its peak over the mean current. The phase is zero at the start of the run."""

    def __init__(self, share: float, frequency_hz: float) -> None:
        self.share = share
        self.heating = 1 + share * share / 2  # the mean square current, over the mean's square
        self.per_us = 2 * pi * frequency_hz / 1e6

    def mean(self, start_us: float, end_us: float) -> float:
        """What it adds between two times, as a share of the mean current."""
        half = self.per_us * (end_us - start_us) / 2
        middle = sin(self.per_us * (start_us + end_us) / 2)
        return self.share * middle * (sin(half) / half if half else 1.0)

    def through(self, time_constants_s: "tuple[float, ...]") -> "tuple[float, float]":
        """The share and the lag in radians, behind these first-order low-pass filters."""
        share, lag = self.share, 0.0
        for tau_s in time_constants_s:
            ratio = self.per_us * 1e6 * tau_s
            share, lag = share / sqrt(1 + ratio * ratio), lag + atan(ratio)
        return share, lag

    def sampled(self, start_us: int, width_us: int, spacing_us: int, count: int) -> float:
        """The same as `mean`, over so many windows of that width, evenly spaced."""
        half = self.per_us * spacing_us / 2
        comb = sin(count * half) / (count * sin(half)) if abs(sin(half)) > 1e-9 else 1.0
        middle_us = start_us + (count - 1) * spacing_us / 2
        return comb * self.mean(middle_us, middle_us + width_us)
