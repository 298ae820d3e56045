"""An inverter's side of the link. It shares no code with the firmware's frames."""

import struct

from firmware.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from sim_hal.load import Load
    from sim_hal.plant import Plant

# How long the last limits hold: Victron's time, and SMA's. Pylontech's document gives none.
_TIMEOUTS_US = {"victron": 3_000_000, "sma": 60_000_000, "pylontech": 60_000_000}
# The frame that asks for a forced charge, and its bits in byte 0. SMA has none.
_FORCE_REQUESTS = {"pylontech": (0x35C, 1 << 5 | 1 << 4), "victron": (0x360, 0xFF), "sma": (-1, 0)}


class InverterModel:
    def __init__(self, plant: "Plant", load: "Load", protocol: str) -> None:
        self._plant = plant
        self._load = load
        self._timeout_us = _TIMEOUTS_US[protocol]
        self._force_identifier, self._force_bits = _FORCE_REQUESTS[protocol]
        self._give_up_us: int | None = None

    def hear(self, now_us: int, identifier: int, data: bytes) -> None:
        if identifier == self._force_identifier and data:
            self._load.hear_force(now_us, data[0] & self._force_bits != 0)
        if identifier != 0x351 or len(data) != 8:
            return
        charge_dv, charge_da, discharge_da, _ = struct.unpack("<HhhH", data)
        if not charge_dv:
            self._plant.violation(now_us, "zero-charge-voltage")  # some would empty the pack
        charge_a, discharge_a = max(charge_da, 0) / 10, max(discharge_da, 0) / 10
        self._load.hear_limits(now_us, charge_a, discharge_a, charge_dv / 10)
        if self._give_up_us is None:
            self._plant.at(now_us + self._timeout_us, self._check_silence)
        self._give_up_us = now_us + self._timeout_us

    def _check_silence(self, now_us: int) -> None:
        if self._give_up_us is not None and now_us < self._give_up_us:
            self._plant.at(self._give_up_us, self._check_silence)
        else:
            self._give_up_us = None
            self._load.hear_force(now_us, False)
            self._load.hear_limits(now_us, 0.0, 0.0)
