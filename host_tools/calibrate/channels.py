"""Gain and offset of a node's cell channels, against a meter."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from statistics import fmean, linear_regression, pvariance, variance

from host_tools.calibrate.record import ImplausibleError, Record
from host_tools.errors import InputError, RunError
from host_tools.link.board import Board
from host_tools.link.items import NodeReading, Reading

LEAST_SPAN_V = 0.5  # over less, one DAC step would pass for a gain error of 0.2 %
_SAMPLES = 5
_STEADY_V = 0.0035
_MOST_RESIDUAL_V = 0.0025
_MOST_ERROR_V = 0.06
_POINT_NOISE_V = 0.0004  # rms, from the DAC's step and non-linearity


@dataclass(frozen=True)
class Point:
    """A node's channels at one setting, as the board and the meter read them."""

    reported_v: Sequence[float]
    meter_v: Sequence[float]
    board_c: float


def node_of(reading: Reading, node: int) -> NodeReading:
    if not 1 <= node <= len(reading.nodes):
        raise InputError("--node", "", f"the pack has {len(reading.nodes)} node(s), so no {node}")
    return reading.nodes[node - 1]


def take_point(board: Board, node: int, meter_v: Sequence[float]) -> Point:
    board.read()
    samples = [node_of(r, node) for r in islice(board.readings(timeout_s=10), _SAMPLES)]
    if len(meter_v) != len(samples[0].cells_v):
        cause = f"node {node} has {len(samples[0].cells_v)} cells, not {len(meter_v)}"
        raise InputError("--meter", "", cause)
    if any(sample.charging or sample.discharging for sample in samples):
        raise RunError(
            f"node {node} is balancing, which shifts what the meter sees; run bms config stop first"
        )
    reported_v = []
    for channel, metered_v in enumerate(meter_v):
        known_v = [volts for sample in samples if (volts := sample.cells_v[channel]) is not None]
        name = f"channel {channel + 1} of node {node}"
        if len(known_v) < _SAMPLES:
            raise RunError(f"{name} has no valid reading; check its wires and the pack's faults")
        if max(known_v) - min(known_v) > _STEADY_V:
            raise RunError(f"{name} is not steady; take the load off and let it settle")
        reported_v.append(fmean(known_v))
        if abs(reported_v[-1] - metered_v) > _MOST_ERROR_V:
            raise ImplausibleError(
                f"{name} reads {reported_v[-1]:.4f} V and the meter {metered_v:.4f} V, "
                "which is too far apart to be the board's error"
            )
    board_c = samples[-1].board_c
    return Point(reported_v, meter_v, 25.0 if board_c is None else board_c)


def fit_channels(old: Record, points: Sequence[Point]) -> Record:
    """`old` was in force for the points. A channel that hardly moved gets only a new offset."""
    # The firmware reports nominal * (K + gain) + offset, so gain and offset explain the rest.
    nominal_v, rest_v = [], []
    for channel in range(len(points[0].meter_v)):
        gain, offset_v = old.gains[channel], old.offsets_v[channel]
        levels_v = [(p.reported_v[channel] - offset_v) / (old.k(p.board_c) + gain) for p in points]
        pairs = zip(points, levels_v, strict=True)
        nominal_v.append(levels_v)
        rest_v.append([p.meter_v[channel] - old.k(p.board_c) * level_v for p, level_v in pairs])
    gains, offsets_v = list(old.gains), list(old.offsets_v)
    for channel, gain in _fit_gains(nominal_v, rest_v).items():
        gains[channel] = gain
    for channel, (levels_v, rests_v) in enumerate(zip(nominal_v, rest_v, strict=True)):
        each_v = [rest - gains[channel] * x for x, rest in zip(levels_v, rests_v, strict=True)]
        offsets_v[channel] = fmean(each_v)
        misses_v = [abs(offset_v - offsets_v[channel]) for offset_v in each_v]
        if max(misses_v) > _MOST_RESIDUAL_V:
            raise ImplausibleError(
                f"point {misses_v.index(max(misses_v)) + 1} of channel {channel + 1} lies "
                f"{max(misses_v) * 1000:.1f} mV off the line through the points; measure again"
            )
    return replace(old, gains=tuple(gains), offsets_v=tuple(offsets_v))


def _fit_gains(nominal_v: list[list[float]], rest_v: list[list[float]]) -> dict[int, float]:
    """Channels share a DAC, so what noise explains of their slopes' scatter is averaged away."""
    spanned = [n for n, volts in enumerate(nominal_v) if max(volts) - min(volts) >= LEAST_SPAN_V]
    slopes = {n: linear_regression(nominal_v[n], rest_v[n]).slope for n in spanned}
    if len(slopes) < 3:
        return slopes
    noise = fmean(_POINT_NOISE_V**2 / pvariance(nominal_v[n]) / len(nominal_v[n]) for n in spanned)
    common, own_share = fmean(slopes.values()), 1 - noise / max(noise, variance(slopes.values()))
    return {n: common + own_share * (slope - common) for n, slope in slopes.items()}
