"""What an inverter and its charger really draw or give, from what is wanted and what they obey."""

from math import sqrt

from firmware.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    from sim_hal.plant import Plant
    from sim_hal.power_path import PowerPath

NO_LIMIT_A = 1e9

_LEAST_OHM = 1e-6
# While it follows the cells, it makes up this much of its error in a step. All of it would
# ring against a cell's quickest relaxation.
_LOOP_GAIN = 0.5
_LEAST_CHANGE = 1e-4  # of the current; anything finer only costs time


class InverterCharger:
    """Charging is positive. Change the public attributes, and then call `apply`."""

    def __init__(self, plant: "Plant", path: "PowerPath", installation: "dict[str, Any]") -> None:
        self.wanted = 0.0
        self.in_watts = False
        self.charge_limit_a = self.discharge_limit_a = NO_LIMIT_A
        self.told_v: float = installation["untold_v"]
        self.forced = False
        # What the house asked for or offered, and how much of each the pack turned down.
        self.asked_j = self.unserved_j = self.offered_j = self.untaken_j = 0.0
        self._plant = plant
        self._path = path
        self._obeys_current = installation["charger"] != "voltage"
        self._obeys_voltage = installation["charger"] != "current"
        self._error_v: float = installation["charger_error_v"]
        self._holds_bus: bool = installation["live_bus"]
        self._grid_a: float = installation["grid_charge_a"]
        self._extra_a: float = installation["offset_a"] - installation["standby_a"]
        self._own_a = self._wanted_w = self._missed_w = 0.0
        self._booked_us = 0
        path.load_a, path.on_move = self._extra_a, self._follow_contactors
        plant.followers.append(self._follow_cells)

    def apply(self, now_us: int) -> None:
        plant, path = self._plant, self._path
        if self.in_watts or self._obeys_voltage:
            plant.integrate(now_us)
        self._settle(now_us)
        if self._holds_bus:
            has_charge = self.wanted > 0 or (self.forced and self._grid_a > 0)
            path.hold_bus(now_us, self.told_v + self._error_v if has_charge else 0.0)
        if path.load_a != self._own_a + self._extra_a:
            path.load_a = self._own_a + self._extra_a
            path.update(now_us)

    def book(self, now_us: int) -> None:
        duration_s = (now_us - self._booked_us) / 1e6
        if duration_s <= 0:
            return
        self._booked_us = now_us
        if self._wanted_w < 0:
            self.asked_j -= self._wanted_w * duration_s
            self.unserved_j -= self._missed_w * duration_s
        else:
            self.offered_j += self._wanted_w * duration_s
            self.untaken_j += self._missed_w * duration_s

    def _follow_contactors(self, now_us: int) -> None:
        self._settle(now_us)
        self._path.load_a = self._own_a + self._extra_a

    def _follow_cells(self, now_us: int, duration_s: float) -> None:
        """Watts and a voltage limit make the current depend on the cells."""
        plant, path = self._plant, self._path
        if plant.connected and not path.shorted and (self.in_watts or self._obeys_voltage):
            change_a = self._aim_a() - self._own_a
            if abs(change_a) > _LEAST_CHANGE * abs(self._own_a) + _LEAST_CHANGE:
                self._own_a += change_a * _LOOP_GAIN
                path.load_a = self._own_a + self._extra_a
                plant.set_current(now_us, path.load_a)
        if self.wanted:
            self._rebook(now_us)

    def _settle(self, now_us: int) -> None:
        self._own_a = self._aim_a()
        self._rebook(now_us)

    def _aim_a(self) -> float:
        plant = self._plant
        ohm = max(plant.resistance_ohm, _LEAST_OHM)
        idle_v = plant.source_v + self._extra_a * ohm
        current_a = self.wanted
        if self.in_watts:
            # Beyond the most that the cells can give, the voltage halves.
            current_a = (sqrt(max(0.0, idle_v**2 + 4 * ohm * self.wanted)) - idle_v) / (2 * ohm)
        if self.forced and self._grid_a:
            current_a = max(current_a, self._grid_a)  # the grid then feeds the house too
        if current_a <= 0:
            return max(current_a, -self.discharge_limit_a) + 0.0
        if self._obeys_current:
            current_a = min(current_a, self.charge_limit_a)
        if self._obeys_voltage:
            current_a = min(current_a, max(0.0, (self.told_v + self._error_v - idle_v) / ohm))
        return current_a

    def _rebook(self, now_us: int) -> None:
        self.book(now_us)
        plant = self._plant
        own_a = self._own_a if plant.connected else 0.0
        pack_v = plant.source_v + (own_a + self._extra_a) * plant.resistance_ohm
        self._wanted_w = wanted_w = self.wanted if self.in_watts else self.wanted * pack_v
        served = max(0.0, min(own_a * pack_v / wanted_w, 1.0)) if wanted_w else 1.0
        self._missed_w = wanted_w * (1 - served)
