"""Puts the pack's state into a telemetry report."""

from firmware.compat import TYPE_CHECKING
from firmware.link import telemetry as t

if TYPE_CHECKING:
    from firmware.link.usb import UsbLink
    from firmware.pack.balance.progress import Progress
    from firmware.pack.clock import Clock
    from firmware.pack.estimate.gauge import Gauge
    from firmware.pack.power.path import PowerPath
    from firmware.pack.protect.protection import Protection
    from firmware.pack.sense.front_end import FrontEnd
    from firmware.settings import Settings


class Reporter:
    def __init__(
        self,
        usb: "UsbLink",
        clock: "Clock",
        settings: "Settings",
        front_end: "FrontEnd",
        protection: "Protection",
        power: "PowerPath",
        gauge: "Gauge",
        balancing: "Progress",
    ) -> None:
        self.status = status = t.Status()
        self.is_simulated = False
        self._usb = usb
        self._clock = clock
        self._readings, self._records = front_end.readings, front_end.records
        self._protection = protection
        self._power = power
        self._gauge = gauge
        self._balancing = balancing
        self._revision = self._contactors = 0  # as last reported
        self._stopped = False
        status.node_count = len(settings.nodes)
        status.cell_min_mv, status.cell_max_mv = settings.cell_min_mv, settings.cell_max_mv

    def has_news(self) -> bool:
        """A change that a charger or a user should not have to wait for."""
        return (
            self._protection.revision != self._revision
            or self._power.contactors.state != self._contactors
            or self._power.supervisor.stopped != self._stopped
        )

    def report(self) -> None:
        protection, usb = self._protection, self._usb
        if usb.is_amid_report():
            return
        self._revision, self._contactors = protection.revision, self._power.contactors.state
        self._stopped = self._power.supervisor.stopped
        self._fill_status()
        usb.begin_report(self._records)
        latched = 0
        for row in range(len(protection.is_active) if protection.alarms else 0):
            if not protection.is_active[row]:
                continue
            if not protection.is_latched[row]:
                usb.add_fault(row, protection.places[row])
            elif row < t.ROWS_IN_LATCHED_FIELD:
                latched |= 1 << row
                usb.add_fault(row, protection.places[row])
            else:
                usb.add_fault(row | t.LATCHED_ROW, protection.places[row])
        self.status.latched = latched
        usb.end_report(self.status)

    def _fill_status(self) -> None:
        status, readings, power = self.status, self._readings, self._power
        balancing, gauge = self._balancing, self._gauge
        status.uptime_s, status.uptime_ms = self._clock.uptime_s, self._clock.uptime_ms
        status.state = power.state()
        status.flags = (
            t.SIMULATED * self.is_simulated
            | t.CONTACTOR * power.contactors.is_connected()
            | t.BALANCE_DONE * balancing.done
            | t.HEATER * power.climate.heater
            | t.COOLER * power.climate.cooler
            | t.FORCE_CHARGE * power.wants_forced_charge()
            | t.FULL_CHARGE * power.wants_full_charge()
            | t.RESTING * readings.is_resting
            | t.CHARGE_CEILING * power.limits.charge_ceiling.is_set
            | t.DISCHARGE_CEILING * power.limits.discharge_ceiling.is_set
        )
        status.current_ma = readings.current_ma
        status.pack_mv, status.bus_mv = readings.pack_mv, readings.bus_mv
        status.charge_limit_ma = power.charge_limit_ma()
        status.discharge_limit_ma = power.discharge_limit_ma()
        status.charge_mv = power.charge_mv()
        status.charge_stage = power.limits.stages.stage
        status.why_off, status.retry_s = power.why_off(), power.supervisor.retry_s()
        status.search_us, status.chain_retries = readings.search_us, readings.retries
        status.reference_uv = balancing.reference_uv if balancing.comparing else None
        status.soc, status.soc_sigma, status.soh = gauge.soc, gauge.soc_sigma, gauge.soh
