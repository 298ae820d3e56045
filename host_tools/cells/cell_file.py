"""What a cell file holds, and the views of it that the plant and the firmware are given."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from sim_hal.interpolation import interpolate

VERSION = 1
MOST_RELAXATIONS = 4
MOST_LAG_SOC = 0.3  # the surface never gets further than this from the bulk
FIRMWARE_CURVE_POINTS = 40

# Volts per unit of state of charge beyond the ends of the curve.
_LEAST_SLOPE_BELOW_V = 20.0
_LEAST_SLOPE_ABOVE_V = 3.0


class Curve(NamedTuple):
    soc: list[float]
    voltage_v: list[float]
    hysteresis_v: list[float]
    cold_shift_v: list[float]


@dataclass(frozen=True)
class Branch:
    """One resistance, which follows the current with a time constant (0 for the ohmic one)."""

    tau_s: float
    ohm: list[float]  # at 25 °C, at each of CellFile.resistance_soc
    activation_k: float
    linear_a: float = 0.0  # beyond this current the voltage grows as asinh; 0 is linear throughout
    linear_activation_k: float = 0.0
    lag_soc_per_a: float = 0.0  # how far diffusion lets the surface run ahead of the bulk
    lag_activation_k: float = 0.0


@dataclass(frozen=True)
class CellFile:
    """One cell. docs/internals/cell-model.md gives the equations."""

    name: str
    credit: str
    capacity_ah: float
    error_v: float  # how far the model typically is from the real cell
    limits: dict[str, float]
    soc: list[float]
    voltage_v: list[float]
    hysteresis_v: list[float]
    hysteresis_soc: float
    cold_shift_v: list[float]
    curve_activation_k: float
    resistance_soc: list[float]
    branches: list[Branch]  # the ohmic one first
    heat_capacity_j_per_k: float
    cooling_w_per_k: float

    @property
    def resistance_ohm(self) -> float:
        """The resistance that a small 10 s pulse sees at 25 °C and half charge."""
        ohmic = interpolate(self.resistance_soc, self.branches[0].ohm, 0.5)
        return ohmic + sum(ohm * -math.expm1(-10 / tau_s) for ohm, tau_s in self.relaxation())

    def relaxation(self) -> list[tuple[float, float]]:
        """(ohm, tau_s) of each part of the voltage that lags, at 25 °C and half charge."""
        low_v, high_v = (interpolate(self.soc, self.voltage_v, soc) for soc in (0.4, 0.6))
        slope_v = (high_v - low_v) / 0.2
        return [
            (interpolate(self.resistance_soc, b.ohm, 0.5) + b.lag_soc_per_a * slope_v, b.tau_s)
            for b in self.branches[1:]
        ]

    def extended_curve(self) -> Curve:
        """The curve, carried on steeply past empty and full."""
        soc, volts, gaps, shifts = self.soc, self.voltage_v, self.hysteresis_v, self.cold_shift_v
        below_v = max((volts[1] - volts[0]) / (soc[1] - soc[0]), _LEAST_SLOPE_BELOW_V)
        above_v = max((volts[-1] - volts[-2]) / (soc[-1] - soc[-2]), _LEAST_SLOPE_ABOVE_V)
        return Curve(
            [soc[0] - 1, *soc, soc[-1] + 1],
            [volts[0] - below_v, *volts, volts[-1] + above_v],
            [gaps[0], *gaps, gaps[-1]],
            [shifts[0], *shifts, shifts[-1]],
        )

    def plant_model(self) -> dict[str, Any]:
        """The model for sim_hal.cell."""
        model = asdict(self) | self.extended_curve()._asdict()
        del model["credit"], model["limits"], model["error_v"]
        model["branches"] = [asdict(branch) for branch in self._all_branches()]
        model["most_lag_soc"] = MOST_LAG_SOC
        model["taus_s"] = [branch["tau_s"] for branch in model["branches"][1:]]
        model["taus_s"].append(self.heat_capacity_j_per_k / self.cooling_w_per_k)
        return model

    def firmware_model(self) -> dict[str, Any]:
        """The model for firmware.pack.estimate, with currents as C-rates so that it fits any size.

        Lists of integers are in 1/10000: of full charge, or of a volt.
        """

        def fixed(values: Iterable[float], scale: float = 1.0) -> list[int]:
            return [round(value * scale * 1e4) for value in values]

        def short(value: float) -> float:
            return float(f"{value:.4g}")

        curve = self.extended_curve()
        kept = _telling_points(curve.soc, curve.voltage_v, FIRMWARE_CURVE_POINTS)
        capacity_ah, branches = self.capacity_ah, self._all_branches()
        return {
            "curve": [fixed(column[k] for k in kept) for column in curve],
            "curve_k": round(self.curve_activation_k),
            "width": short(self.hysteresis_soc),
            "error": short(self.error_v),
            "knots": fixed(self.resistance_soc),
            "drops": [fixed(branch.ohm, capacity_ah) for branch in branches],
            "branches": [
                [
                    short(branch.tau_s),
                    round(branch.activation_k),
                    short(branch.lag_soc_per_a * capacity_ah),
                    round(branch.lag_activation_k),
                ]
                for branch in branches
            ],
            "linear": [
                short(branches[1].linear_a / capacity_ah or 1000),
                round(branches[1].linear_activation_k),
            ],
        }

    def _all_branches(self) -> list[Branch]:
        unused = Branch(1.0, [0.0] * len(self.resistance_soc), 0.0)
        return self.branches + [unused] * (1 + MOST_RELAXATIONS - len(self.branches))


def _telling_points(xs: list[float], ys: list[float], count: int) -> list[int]:
    """The indices left after dropping, one by one, the point that a straight line best replaces."""
    kept = list(range(len(xs)))

    def loss(position: int) -> float:
        left, middle, right = kept[position - 1 : position + 2]
        line = interpolate((xs[left], xs[right]), (ys[left], ys[right]), xs[middle])
        return abs(line - ys[middle]) * (xs[right] - xs[left])

    while len(kept) > count:
        del kept[min(range(1, len(kept) - 1), key=loss)]
    return kept
