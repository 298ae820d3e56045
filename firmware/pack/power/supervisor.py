"""Decides whether the pack is connected, and in which directions current may flow."""

from firmware.compat import TYPE_CHECKING, const
from firmware.link import telemetry
from firmware.pack.power import contactors as c
from firmware.pack.protect.faults import NO_CHARGE, NO_CLOSE, NO_DISCHARGE, OPEN
from firmware.pack.protect.protection import MOST_STRIKES_MS, STRIKE_MS

if TYPE_CHECKING:
    from firmware.pack.protect.protection import Protection
    from firmware.pack.sense.readings import Readings
    from firmware.settings import Settings

GRACE_MS = const(20)  # for a charger or load to obey a limit of zero
BACK_OFF_MS = (3000, 10_000, 30_000)  # one more trip than this latches
FORGIVE_MS = const(600_000)
STOP_NOTICE_MS = const(300)
STOP_TIMEOUT_MS = const(35_000)

_SHUNT_FLOOR_NV = const(3000)  # the monitor's offset and noise stay below this


class Supervisor:
    def __init__(
        self,
        settings: "Settings",
        readings: "Readings",
        protection: "Protection",
        contactors: c.Contactors,
    ) -> None:
        self.stopped = False  # by the user
        self.may_charge = self.may_discharge = False
        self.in_grace = False
        self.flow_ma = max(_SHUNT_FLOOR_NV // settings.shunt_uohm, settings.capacity_mah // 2000, 5)
        self._readings = readings
        self._protection = protection
        self._contactors = contactors
        self._trips = self._back_off_ms = self._calm_ms = self._harmful_ms = self._stopping_ms = 0
        self._strikes_ms = 0

    def decide(self, readings_sound: bool, elapsed_ms: int) -> None:
        contactors = self._contactors
        if contactors.state == c.OPEN:
            self.in_grace = False
            self._back_off_ms = max(0, self._back_off_ms - elapsed_ms)
            wanted = readings_sound and not self._back_off_ms and self._may_close()
        elif self._trips_now(elapsed_ms):
            wanted = False
        elif contactors.state == c.PRECHARGING:
            wanted = self._may_close()
        else:
            wanted = not self._has_stopped(elapsed_ms)
        contactors.update(wanted, elapsed_ms)
        effects = self._protection.effects
        running = contactors.state == c.CLOSED and not self.stopped
        self.may_charge = running and not effects & NO_CHARGE
        self.may_discharge = running and not effects & NO_DISCHARGE

    def forgive(self) -> None:
        self._trips = self._back_off_ms = 0

    def state(self) -> int:
        contactors = self._contactors.state
        if contactors == c.PRECHARGING:
            return telemetry.PRECHARGE
        if contactors != c.OPEN:
            return telemetry.STOPPING if self.stopped else telemetry.ON
        if not self._may_close():
            faulty = self._protection.effects & (OPEN | NO_CLOSE)
            return telemetry.OFF if self.stopped and not faulty else telemetry.FAULT
        return telemetry.WAITING if self._trips else telemetry.STARTING

    def _may_close(self) -> bool:
        effects = self._protection.effects
        is_useless = effects & NO_CHARGE and effects & NO_DISCHARGE
        return not (self.stopped or effects & (OPEN | NO_CLOSE) or is_useless)

    def _trips_now(self, elapsed_ms: int) -> bool:
        protection, current_ma = self._protection, self._readings.current_ma or 0
        flowing = NO_CHARGE if current_ma > 0 else NO_DISCHARGE
        harmful = protection.effects & flowing if abs(current_ma) > self.flow_ma else 0
        if self._contactors.state == c.PRECHARGING:
            harmful = 0  # or an empty pack could never be connected to its charger
        self._harmful_ms = self._harmful_ms + elapsed_ms if harmful and self.in_grace else 0
        self.in_grace = harmful != 0
        if harmful or self._strikes_ms:
            self._strikes_ms = max(0, self._strikes_ms - elapsed_ms) + STRIKE_MS * self.in_grace
        obeyed = self._harmful_ms < GRACE_MS and self._strikes_ms <= MOST_STRIKES_MS
        if obeyed and not protection.effects & OPEN:
            self._calm_ms = min(self._calm_ms + elapsed_ms, FORGIVE_MS)
            if self._calm_ms == FORGIVE_MS:
                self._trips = 0
            return False
        if self._trips < len(BACK_OFF_MS):
            self._back_off_ms = BACK_OFF_MS[self._trips]
            self._trips += 1
        else:
            protection.latch_causes(OPEN | harmful)
        self._calm_ms = self._strikes_ms = 0
        return True

    def _has_stopped(self, elapsed_ms: int) -> bool:
        """A normal stop lets the limits of zero take effect, to spare the contacts."""
        self._stopping_ms = self._stopping_ms + elapsed_ms if self.stopped else 0
        if self._stopping_ms < STOP_NOTICE_MS:
            return False
        quiet = abs(self._readings.current_ma or 0) <= self.flow_ma
        if quiet or self._stopping_ms >= STOP_TIMEOUT_MS:
            self._stopping_ms = 0
            return True
        return False
