"""The inverter's capacitors while the main path is open, and the resistor that fills them."""

from math import exp, log

from firmware.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

_BLEED_TAU_S = 5.0
_RESISTOR_COOLING_S = 120.0
_RATED_SHORT_S = 5.0  # the overload that a wire-wound resistor is rated for
_STEPS_PER_TAU = 16
_MOST_STEPS = 200


class Bus:
    """Its voltage is in closed form from the last change, which `restart` marks."""

    def __init__(self, installation: "dict[str, Any]", pack_v: float) -> None:
        self.precharging = False
        self.held_v = 0.0  # a charger keeps it from falling below this
        self.ohm: float = installation["precharge_ohm"]
        self.resistor_j = self.most_resistor_j = 0.0  # the heat that is still in it
        heating_s = _RESISTOR_COOLING_S * (1 - exp(-_RATED_SHORT_S / _RESISTOR_COOLING_S))
        self.rating_j: float = installation["precharge_j"] or pack_v**2 / self.ohm * heating_s
        self._tau_s: float = installation["precharge_tau_s"]
        self._standby_a: float = installation["standby_a"]
        self._then_v = 0.0
        self._then_us = self._warmed_us = 0

    def restart(self, now_us: int, bus_v: float) -> None:
        self._then_v, self._then_us = bus_v, now_us

    def voltage(self, now_us: float, pack_v: float) -> float:
        age_s = max(0, now_us - self._then_us) / 1e6
        aim_v, tau_s = (pack_v, self._tau_s) if self.precharging else (0.0, _BLEED_TAU_S)
        if self._standby_a:
            sag_v = self._standby_a * self.ohm * tau_s / self._tau_s
            free_v = _with_standby(self._then_v, aim_v, sag_v, pack_v / 2, age_s / tau_s)
        else:
            free_v = aim_v + (self._then_v - aim_v) * exp(-age_s / tau_s)
        return max(free_v, self.held_v)

    def warm_resistor(self, now_us: int, pack_v: float, shorted: bool) -> None:
        """Bring its heat up to now. Call before anything changes, and often while it conducts."""
        duration_us, start_us = now_us - self._warmed_us, self._warmed_us
        if duration_us <= 0:
            return
        self._warmed_us = now_us
        steps = min(int(duration_us / 1e6 / self._tau_s * _STEPS_PER_TAU) + 1, _MOST_STEPS)
        if not self.precharging:
            steps = 1
        kept = exp(-duration_us / 1e6 / steps / _RESISTOR_COOLING_S)
        for step in range(steps):
            heat_w = 0.0
            if self.precharging:
                at_us = start_us + (step + 0.5) * duration_us / steps
                across_v = pack_v if shorted else pack_v - self.voltage(at_us, pack_v)
                heat_w = across_v * across_v / self.ohm
            self.resistor_j = self.resistor_j * kept + heat_w * _RESISTOR_COOLING_S * (1 - kept)
            self.most_resistor_j = max(self.most_resistor_j, self.resistor_j)


def _with_standby(start_v: float, aim_v: float, sag_v: float, wake_v: float, taus: float) -> float:
    """The bus heads for `aim_v`, or `sag_v` less while it is above `wake_v`."""
    awake_aim_v = aim_v - sag_v
    is_awake = start_v > wake_v
    first_v, then_v = (awake_aim_v, aim_v) if is_awake else (aim_v, awake_aim_v)
    crosses = first_v < wake_v if is_awake else first_v > wake_v
    if crosses:
        until = log((start_v - first_v) / (wake_v - first_v))
        if taus > until:
            if awake_aim_v < wake_v < aim_v:
                return wake_v  # the inverter wakes, pulls the bus down, and sleeps again
            return then_v + (wake_v - then_v) * exp(until - taus)
    return first_v + (start_v - first_v) * exp(-taus)
