"""The plant's cell: an equivalent circuit with diffusion, hysteresis and self-heating.

docs/internals/cell-model.md gives the equations. The model is `CellFile.plant_model()`.
"""

from math import asinh, exp

from firmware.compat import TYPE_CHECKING
from sim_hal.interpolation import interpolate

if TYPE_CHECKING:
    from typing import Any

    Model = dict[str, Any]

# Resistances are worked out again once the cell has moved this far.
_STALE_C = 0.05
_STALE_SOC = 0.001
# The laws of temperature are not followed beyond any range they could have been measured in.
_COLDEST_C = -40.0
_HOTTEST_C = 80.0
_CURVE = ("voltage_v", "hysteresis_v", "cold_shift_v")


def _cold(temperature_c: float) -> float:
    """What an activation temperature multiplies: 0 at 25 °C, more when colder."""
    return 1 / (min(max(temperature_c, _COLDEST_C), _HOTTEST_C) + 273.15) - 1 / 298.15


def soc_at_rest(model: "Model", voltage_v: float, ambient_c: float = 25.0) -> float:
    """The state of charge at which a new Cell rests at this voltage."""
    shifted = exp(model["curve_activation_k"] * _cold(ambient_c)) - 1
    volts = [v + shift * shifted for v, shift in zip(model["voltage_v"], model["cold_shift_v"])]
    return interpolate(volts, model["soc"], voltage_v)


class Cell:
    """One series group. Its terminal voltage is `source_v + current_a * resistance_ohm`."""

    def __init__(
        self,
        model: "Model",
        capacity_ah: float,
        soc: float,
        capacity_scale: float = 1.0,
        resistance_scale: float = 1.0,
        self_discharge_a: float = 0.0,
        ambient_c: float = 25.0,
        joint_ohm: float = 0.0,
    ) -> None:
        self.soc = soc
        self.capacity_ah = capacity_ah * capacity_scale
        self.self_discharge_a = self_discharge_a
        self.ambient_c = ambient_c
        self.temperature_c = ambient_c
        self.source_v = 0.0
        self.joint_ohm = joint_ohm  # inside the sense wires, and its heat goes into the cell
        self.ripple_heating = 1.0

        self._model = model
        self._parallel = capacity_ah / model["capacity_ah"]
        self._resistance_scale = resistance_scale
        self._soc_per_as = 1 / (3600 * self.capacity_ah)
        self._kelvin_per_w = 1 / (model["cooling_w_per_k"] * self._parallel)
        self._hysteresis_per_soc = 2 / model["hysteresis_soc"]
        self._hysteresis = 0.0  # -1 after a discharge, 1 after a charge
        self._followers_a = (0.0, 0.0, 0.0, 0.0)  # the current, lagged by each time constant
        self._step_s = -1.0
        self._decays = (0.0, 0.0, 0.0, 0.0, 0.0)
        self._index = 0
        self._most_lag_soc: float = model["most_lag_soc"]
        self._refresh_temperature()
        self._refresh_surface(soc)
        self.advance(0.0, 0.0)

    @property
    def rest_v(self) -> float:
        """Where the voltage would settle with no current."""
        model = self._model
        middle_v, gap_v, shift_v = [
            interpolate(model["soc"], model[key], self.soc) for key in _CURVE
        ]
        return middle_v + shift_v * (self._colder - 1) + gap_v * self._colder * self._hysteresis

    def advance(self, current_a: float, duration_s: float) -> None:
        """Carry a steady current for a time. The simulator's hot spot, hence unrolled."""
        if duration_s != self._step_s:
            self._set_step(duration_s)
        keep1, keep2, keep3, keep4, keep_heat = self._decays
        x1, x2, x3, x4 = self._followers_a
        x1 = current_a + (x1 - current_a) * keep1
        x2 = current_a + (x2 - current_a) * keep2
        x3 = current_a + (x3 - current_a) * keep3
        x4 = current_a + (x4 - current_a) * keep4
        self._followers_a = (x1, x2, x3, x4)

        moved = (current_a - self.self_discharge_a) * duration_s * self._soc_per_as
        self.soc = soc = self.soc + moved
        hysteresis = self._hysteresis + moved * self._hysteresis_per_soc
        if hysteresis > 1.0:
            hysteresis = 1.0
        elif hysteresis < -1.0:
            hysteresis = -1.0
        self._hysteresis = hysteresis

        temperature_c = self.temperature_c
        low_c, high_c, lag1, lag2, lag3, lag4 = self._by_temperature
        if not low_c < temperature_c < high_c:
            low_c, high_c, lag1, lag2, lag3, lag4 = self._refresh_temperature()
        lag = lag1 * x1 + lag2 * x2 + lag3 * x3 + lag4 * x4
        surface = soc + lag / (1 + abs(lag) / self._most_lag_soc)

        low, high = self._fresh_soc
        if not low <= surface <= high:
            self._refresh_surface(surface)
        start, start_v, slope_v, gap_v, gap_slope_v, bend_v, bend, ohm2, ohm3, ohm4 = self._by_soc
        along = surface - start
        polarisation_v = bend_v * asinh(x1 * bend) + ohm2 * x2 + ohm3 * x3 + ohm4 * x4
        self.source_v = (
            start_v + slope_v * along + (gap_v + gap_slope_v * along) * hysteresis + polarisation_v
        )

        ohmic_v = current_a * self.resistance_ohm * self.ripple_heating
        heat_w = current_a * (polarisation_v + ohmic_v)
        settled_c = self.ambient_c + heat_w * self._kelvin_per_w
        self.temperature_c = settled_c + (temperature_c - settled_c) * keep_heat

    def _set_step(self, duration_s: float) -> None:
        self._step_s = duration_s
        tau1, tau2, tau3, tau4, tau_heat = self._model["taus_s"]
        self._decays = (
            exp(-duration_s / tau1),
            exp(-duration_s / tau2),
            exp(-duration_s / tau3),
            exp(-duration_s / tau4),
            exp(-duration_s / tau_heat),
        )

    def _refresh_temperature(self) -> "tuple[float, ...]":
        model, temperature_c = self._model, self.temperature_c
        cold = _cold(temperature_c)
        branches = model["branches"]
        scale = self._resistance_scale / self._parallel
        self._ohm_scales = [scale * exp(branch["activation_k"] * cold) for branch in branches]
        self._linear_a = (branches[1]["linear_a"] or 1e6) * self._parallel
        self._linear_a *= exp(-branches[1]["linear_activation_k"] * cold)
        self._colder = exp(model["curve_activation_k"] * cold)
        lags = [
            branch["lag_soc_per_a"] * exp(branch["lag_activation_k"] * cold) / self._parallel
            for branch in branches[1:]
        ]
        self._fresh_soc = (1.0, 0.0)  # no surface is within this
        self._by_temperature = tuple([temperature_c - _STALE_C, temperature_c + _STALE_C] + lags)
        return self._by_temperature

    def _refresh_surface(self, surface: float) -> None:
        model, colder = self._model, self._colder
        socs, volts, gaps = model["soc"], model["voltage_v"], model["hysteresis_v"]
        shifts, knots = model["cold_shift_v"], model["resistance_soc"]
        k = self._index
        while k > 0 and surface < socs[k]:
            k -= 1
        while k < len(socs) - 2 and surface > socs[k + 1]:
            k += 1
        self._index = k
        start, end = socs[k], socs[k + 1]
        self._fresh_soc = (max(start, surface - _STALE_SOC), min(end, surface + _STALE_SOC))
        start_v = volts[k] + shifts[k] * (colder - 1)
        end_v = volts[k + 1] + shifts[k + 1] * (colder - 1)
        ohm0, ohm1, ohm2, ohm3, ohm4 = [
            scale * interpolate(knots, branch["ohm"], surface)
            for scale, branch in zip(self._ohm_scales, model["branches"])
        ]
        self.resistance_ohm: float = ohm0 + self.joint_ohm
        self._by_soc = (
            start,
            start_v,
            (end_v - start_v) / (end - start),
            gaps[k] * colder,
            (gaps[k + 1] - gaps[k]) * colder / (end - start),
            ohm1 * self._linear_a,
            1 / self._linear_a,
            ohm2,
            ohm3,
            ohm4,
        )
