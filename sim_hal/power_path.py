"""Two main contactors, the precharge relay and resistor, and the bus behind them."""

from math import exp

from firmware.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    from sim_hal.plant import Plant
    from sim_hal.sink import Sink

CLOSING_US = 25_000
OPENING_US = 12_000

_PRECHARGE_TAU_S = 0.1
_BLEED_TAU_S = 5.0
_SHORT_OHM = 0.01
_MOST_STEP_FRACTION = 0.1  # of the pack voltage, across a closing contact
_LONGEST_SHORTED_PRECHARGE_US = 5_000_000


class PowerPath:
    def __init__(self, plant: "Plant", spec: "dict[str, Any]", sink: "Sink") -> None:
        self.welded = False  # the positive contactor
        self.shorted = False
        self.load_a = 0.0  # what flows while the main path is closed
        self._plant = plant
        self._sink = sink
        self._precharge_ohm: float = spec["hardware"]["precharge_ohm"]
        self._coils = {"negative_coil": 0, "precharge_coil": 0, "positive_coil": 0}
        self._contacts = dict(self._coils)
        self._due_us = dict(self._coils)
        self._precharging = False
        self._bus_then_v = 0.0
        self._then_us = 0
        plant.bus_v = self.bus_v

    def drive(self, now_us: int, coil: str, level: int) -> None:
        if level == self._coils[coil]:
            return
        self._coils[coil] = level
        self._due_us[coil] = now_us + (CLOSING_US if level else OPENING_US)
        self._plant.at(self._due_us[coil], self.update)

    def any_closed(self) -> bool:
        contacts = self._contacts
        return self.welded or bool(contacts["negative_coil"] or contacts["positive_coil"])

    def bus_v(self, now_us: int) -> float:
        if self._plant.connected:
            return self._plant.pack_v()
        if self.shorted:
            return 0.0
        age_s = max(0, now_us - self._then_us) / 1e6
        if not self._precharging:
            return self._bus_then_v * exp(-age_s / _BLEED_TAU_S)
        pack_v = self._plant.pack_v()
        return pack_v + (self._bus_then_v - pack_v) * exp(-age_s / _PRECHARGE_TAU_S)

    def precharge_a(self, now_us: int) -> float:
        """The shunt sees it, but it is too brief to count against the cells."""
        if not self._precharging:
            return 0.0
        return (self.bus_v(now_us) - self._plant.pack_v()) / self._precharge_ohm

    def update(self, now_us: int) -> None:
        """Follow a change of a contact, a fault or the load."""
        plant, contacts = self._plant, self._contacts
        bus_v = self.bus_v(now_us)
        for coil in contacts:
            if self._due_us[coil] <= now_us:
                contacts[coil] = self._coils[coil]
        negative = contacts["negative_coil"] != 0
        connected = negative and (self.welded or contacts["positive_coil"] != 0)
        precharging = negative and not connected and contacts["precharge_coil"] != 0
        if precharging and not self._precharging:
            plant.at(now_us + _LONGEST_SHORTED_PRECHARGE_US, self._check_resistor)
        if connected != plant.connected or precharging != self._precharging or self.shorted:
            self._bus_then_v, self._then_us, self._precharging = bus_v, now_us, precharging
        if connected != plant.connected:
            # A weld that strikes in the middle of a precharge is not the firmware's doing.
            commanded = contacts["positive_coil"] != 0 or not contacts["precharge_coil"]
            if connected and commanded and bus_v < (1 - _MOST_STEP_FRACTION) * plant.pack_v():
                plant.violation(now_us, "no-precharge")
            plant.connected = connected
            self._sink.event(now_us, "contactor-close" if connected else "contactor-open", "", "")
        if connected and self.shorted:
            plant.set_current(now_us, -plant.source_v / (plant.resistance_ohm + _SHORT_OHM))
        else:
            plant.set_current(now_us, self.load_a if connected else 0.0)

    def _check_resistor(self, now_us: int) -> None:
        started = now_us - self._then_us >= _LONGEST_SHORTED_PRECHARGE_US
        if self._precharging and self.shorted and started:
            self._plant.violation(now_us, "precharge-overload")
