"""The scenario's load, and how it learns what the pack asks for, as a real one would: from CAN
if there is an inverter, and else from telemetry and two lines.
"""

from firmware.compat import TYPE_CHECKING
from firmware.link import telemetry
from firmware.link.frame import Receiver
from sim_hal.inverter_charger import InverterCharger

if TYPE_CHECKING:
    from typing import Any

    from sim_hal.plant import Plant
    from sim_hal.power_path import PowerPath

_WORDS = {name: 1 + 2 * index for index, name in enumerate(telemetry.FIELDS)}


class Load:
    def __init__(self, plant: "Plant", path: "PowerPath", spec: "dict[str, Any]") -> None:
        installation = spec["installation"]
        self.inverter = InverterCharger(plant, path, installation)
        self._plant = plant
        self._times_us: list[int] = spec["load_times_us"]
        self._amounts: list[float] = spec["load_currents_a"]
        self._in_watts: list[bool] = spec["load_in_watts"]
        self._obeys: bool = spec["obeys_limits"]
        self._listens = self._obeys and bool(self._times_us or installation["grid_charge_a"])
        self._heeds_voltage = installation["charger"] != "current" or installation["live_bus"]
        self._response_us: int = spec["response_us"]
        self._step = 0
        self._receiver = Receiver(telemetry.COUNTS)
        self._on_can = bool(spec["hardware"]["settings"]["inverter"])
        self._lines = (self._on_can, self._on_can)
        self._limits_a = (0.0, 0.0)
        self._charge_v = self.inverter.told_v
        self._forced = False
        self._told = (0.0, 0.0, self._charge_v, False)
        if self._obeys:
            self.inverter.charge_limit_a = self.inverter.discharge_limit_a = 0.0
        if self._times_us:
            plant.at(self._times_us[0], self._next_step)

    def hear_usb(self, now_us: int, data: bytes) -> None:
        if not self._listens:
            return
        frame = self._receiver
        for start in range(0, len(data), 256):
            chunk = bytearray(data[start : start + 256])
            frame.feed(chunk, len(chunk))
            while frame.advance():
                if frame.kind == telemetry.STATUS:
                    self._hear_status(now_us)

    def hear_limits(
        self, now_us: int, charge_a: float, discharge_a: float, charge_v: float = 0.0
    ) -> None:
        """Without a voltage, the last one stands."""
        self._limits_a = (charge_a, discharge_a)
        if charge_v and self._heeds_voltage:
            self._charge_v = charge_v
        self._tell(now_us)

    def hear_force(self, now_us: int, forced: bool) -> None:
        self._forced = forced
        self._tell(now_us)

    def hear_lines(self, now_us: int, may_charge: bool, may_discharge: bool) -> None:
        if not self._on_can:
            self._lines = (may_charge, may_discharge)
            self._tell(now_us)

    def _hear_status(self, now_us: int) -> None:
        self._forced = self._field("flags") & telemetry.FORCE_CHARGE != 0
        self.hear_limits(
            now_us,
            self._field("charge_limit_ma") / 1000,
            self._field("discharge_limit_ma") / 1000,
            self._field("charge_mv") / 1000,
        )

    def _field(self, name: str) -> int:
        word = self._receiver.word
        return telemetry.number(word(_WORDS[name]), word(_WORDS[name] + 1)) or 0

    def _tell(self, now_us: int) -> None:
        limits_a, lines, inverter = self._limits_a, self._lines, self.inverter
        told = (limits_a[0] * lines[0], limits_a[1] * lines[1], self._charge_v, self._forced)
        if told == self._told or not self._obeys:
            return
        self._told = told

        def obey(then_us: int) -> None:
            inverter.charge_limit_a, inverter.discharge_limit_a = told[0], told[1]
            inverter.told_v, inverter.forced = told[2], told[3]
            inverter.apply(then_us)

        self._plant.at(now_us + self._response_us, obey)

    def _next_step(self, now_us: int) -> None:
        inverter = self.inverter
        inverter.wanted, inverter.in_watts = self._amounts[self._step], self._in_watts[self._step]
        self._step += 1
        if self._step < len(self._times_us):
            self._plant.at(self._times_us[self._step], self._next_step)
        inverter.apply(now_us)
