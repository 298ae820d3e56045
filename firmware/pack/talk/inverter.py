"""Tells an inverter the pack's limits and state over CAN, one frame a cycle.

At most one frame waits in the controller, and for at most one cycle. It is filled in just
before it is sent, so whatever reaches the inverter is fresh.
"""

from firmware.compat import TYPE_CHECKING, const
from firmware.inverter_ranges import PYLONTECH, SMA
from firmware.link import telemetry
from firmware.pack.talk import inverter_frames as frames
from firmware.pack.talk.inverter_frames import put

if TYPE_CHECKING:
    from firmware.pack.estimate.gauge import Gauge
    from firmware.pack.power.path import PowerPath
    from firmware.pack.protect.protection import Protection
    from firmware.pack.sense.readings import Readings
    from firmware.parts import Can
    from firmware.settings import Settings

_PERIOD_MS = const(950)  # ten ticks, even if this cycle ends earlier than that one did
_SPACING_MS = const(200)  # SMA takes no value more often
_NONE = const(-1)


class Inverter:
    def __init__(
        self,
        driver: "Can",
        settings: "Settings",
        readings: "Readings",
        protection: "Protection",
        power: "PowerPath",
        gauge: "Gauge",
    ) -> None:
        self._driver = driver
        self._settings = settings
        self._readings = readings
        self._protection = protection
        self._power = power
        self._gauge = gauge
        self._frames = frames.buffers(settings.inverter)
        self._ages_ms = [_PERIOD_MS] * len(self._frames)
        self._queued = _NONE
        self._charge_da = self._discharge_da = self._revision = 0  # as last queued
        self._allowed = 0

    def update(self, elapsed_ms: int) -> None:
        """Every cycle. Allocates nothing."""
        power, ages_ms = self._power, self._ages_ms
        if self._queued != _NONE and self._driver.withdraw():
            ages_ms[self._queued] = _PERIOD_MS
        self._queued = _NONE

        charge_da, discharge_da = power.charge_limit_ma() // 100, power.discharge_limit_ma() // 100
        if charge_da < self._charge_da or discharge_da < self._discharge_da:
            stops = (self._charge_da and not charge_da) or (self._discharge_da and not discharge_da)
            if stops or ages_ms[0] + elapsed_ms >= _SPACING_MS:
                ages_ms[0] = _PERIOD_MS
        allowed = frames.MAY_CHARGE * (charge_da > 0) | frames.MAY_DISCHARGE * (discharge_da > 0)
        if allowed != self._allowed or self._protection.revision != self._revision:
            self._allowed, self._revision = allowed, self._protection.revision
            self._hasten_flags()

        chosen = _NONE
        for index in range(len(ages_ms)):
            ages_ms[index] = min(ages_ms[index] + elapsed_ms, _PERIOD_MS)
            if chosen == _NONE and ages_ms[index] == _PERIOD_MS:
                chosen = index
        if chosen == _NONE:
            return
        identifier, data = self._frames[chosen]
        if identifier == frames.LIMITS:
            # The voltages stay as they are: some inverters empty a pack that asks for 0 V.
            put(data, 0, power.charge_mv() // 100)
            put(data, 1, charge_da)
            put(data, 2, discharge_da)
            put(data, 3, (power.limits.discharge_mv + 99) // 100)
            self._charge_da, self._discharge_da = charge_da, discharge_da
        if not self._fill(identifier, data):
            ages_ms[chosen] = 0
        elif self._driver.send(identifier, data):
            ages_ms[chosen], self._queued = 0, chosen

    def _hasten_flags(self) -> None:
        """They follow the limits in the list, and go out as soon as the spacing allows."""
        for index in range(1, 3 if self._settings.inverter == PYLONTECH else 2):
            self._ages_ms[index] = min(self._ages_ms[index] + _PERIOD_MS - _SPACING_MS, _PERIOD_MS)

    def _fill(self, identifier: int, data: bytearray) -> bool:
        """False if the frame's values are not known. It is then left out."""
        if identifier == frames.CHARGE:
            soc, soh = self._gauge.soc, self._gauge.soh
            if soc is None:
                return False
            put(data, 0, (soc + 50) // 100)
            put(data, 1, 100 if soh is None else min((soh + 50) // 100, 100))
            if self._settings.inverter == SMA:
                put(data, 2, soc)
        elif identifier == frames.MEASURED:
            return self._fill_measured(data)
        elif identifier == frames.PERMISSION:
            data[0] = self._allowed
        elif identifier == frames.PYLONTECH_FLAGS:
            frames.put_flags(data, 0, self._alarms())
            frames.put_flags(data, 1, self._protection.alarms)
        elif identifier == frames.ALARMS:
            frames.put_pairs(data, 0, self._alarms())
            frames.put_pairs(data, 4, self._protection.alarms)
        return True

    def _fill_measured(self, data: bytearray) -> bool:
        r, s = self._readings, self._settings
        if r.pack_mv is None or r.current_ma is None or not r.any_sensor:
            return False
        put(data, 0, (r.pack_mv + 5) // 10)
        put(data, 1, ((-r.current_ma if s.inverter_sign else r.current_ma) + 50) // 100)
        cold_is_nearer = r.coldest_dc - s.charge_min_dc < s.charge_max_dc - r.hottest_dc
        put(data, 2, r.coldest_dc if cold_is_nearer else r.hottest_dc)
        return True

    def _alarms(self) -> int:
        """An alarm stops an inverter both ways, so a pack that is still connected only warns."""
        state = self._power.supervisor.state()
        is_open = state == telemetry.FAULT or state == telemetry.WAITING
        return self._protection.alarms if is_open else 0
