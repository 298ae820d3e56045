"""The bottom board's program. Each cycle reads, judges, decides, and writes every output."""

from firmware.compat import TYPE_CHECKING, const
from firmware.link.messages import RECORD_WORDS
from firmware.link.telemetry import MONITOR_USB_VERSION, USB_VERSION
from firmware.link.usb import UsbLink
from firmware.pack.balance.balancing import Balancing
from firmware.pack.chores import Chores
from firmware.pack.clock import Clock
from firmware.pack.estimate.gauge import Gauge
from firmware.pack.keep.back_off import BackOff
from firmware.pack.keep.journal import Journal
from firmware.pack.keep.last_full import LastFull
from firmware.pack.optional import OptionalParts
from firmware.pack.power.path import PowerPath
from firmware.pack.power_off import PowerOff
from firmware.pack.protect.detectors import Detectors
from firmware.pack.protect.protection import Protection
from firmware.pack.protect.roll_call import RollCall
from firmware.pack.protect.shunt.judge import ShuntJudge
from firmware.pack.schedule import Schedule
from firmware.pack.sense.monitor import MonitorReader
from firmware.pack.talk.console import Console
from firmware.pack.talk.controls import Controls
from firmware.pack.talk.events import Events
from firmware.pack.talk.health import Health
from firmware.pack.talk.reporter import Reporter
from firmware.pack.talk.requests import PackRequests

if TYPE_CHECKING:
    from firmware.pack.sense.front_end import FrontEnd
    from firmware.pack.talk.inverter import Inverter
    from firmware.parts import Parts
    from firmware.settings import Settings
    from firmware.starts import Start
    from firmware.store import Store

WATCHDOG_MS = const(600)


def _open_front_end(parts: "Parts", store: "Store", settings: "Settings") -> "FrontEnd":
    """A build holds only one of the two, so this can raise ImportError."""
    if settings.front_end:
        from firmware.pack.monitors.front_end import MonitorFrontEnd

        return MonitorFrontEnd(parts, store, settings)
    from firmware.pack.chain.front_end import ChainFrontEnd

    return ChainFrontEnd(parts, store, settings)


class Master:
    def __init__(
        self,
        parts: "Parts",
        store: "Store",
        settings: "Settings",
        cells: "FrontEnd | None" = None,
        start: "Start | None" = None,
    ) -> None:
        self.parts, self.store, self.settings = parts, store, settings
        self.clock = clock = Clock(parts.time)
        self.front_end = cells = cells or _open_front_end(parts, store, settings)
        self.readings = readings = cells.readings
        self.gauge = gauge = Gauge(settings, readings, store)
        self.monitor = MonitorReader(
            parts.monitor, settings, cells.calibration, readings, clock, parts.time
        )

        version = MONITOR_USB_VERSION if settings.front_end else USB_VERSION
        self.usb = usb = UsbLink(parts.usb, len(cells.records) // RECORD_WORDS, version)
        self.journal = journal = Journal(store, readings)
        self.events = events = Events(usb, clock, journal, cells)
        self.protection = protection = Protection(events.announce)
        self.detectors = Detectors(settings, readings, protection)
        self.shunt = ShuntJudge(settings, readings, protection)
        self.roll_call = roll_call = RollCall(readings, protection)

        self.power = power = PowerPath(
            parts.relays,
            parts.signals,
            settings,
            readings,
            protection,
            gauge,
            self.monitor.expected,
        )
        self.balancing = balancing = Balancing(
            settings, cells, protection, power.supervisor, gauge, events.announce
        )
        self.schedule = Schedule(clock, settings.report_ms, roll_call, protection, power, balancing)

        supply = getattr(parts, "supply", None)
        self.controls = controls = Controls(power.supervisor, protection, journal, events, supply)
        self.power_off = PowerOff(supply, parts.restart, store, controls, power, gauge)
        requests = PackRequests(controls, power.contactors, cells, power.limits)
        self.console = Console(parts, store, usb, requests)
        self.reporter = Reporter(
            usb, clock, settings, cells, protection, power, gauge, balancing.progress
        )
        self.reporter.is_simulated = parts.is_simulated
        self.health = Health(self.reporter.status, start)
        self.inverter: Inverter | None = None
        if settings.inverter:
            from firmware.pack.talk import inverter

            driver = parts.add_on("can")
            self.inverter = inverter.Inverter(driver, settings, readings, protection, power, gauge)
        self.optional = OptionalParts(
            gauge, balancing, self.inverter, self.console, protection, usb.text
        )
        back_off = BackOff(store, power.supervisor.retries, power.contactors.precharge)
        tasks = (
            controls.save,
            back_off.save_changes,
            LastFull(store, power.limits.stages).save_changes,
            self.optional.do_chores,
            events.pass_on_crashes,
            self.power_off.step,
        )
        self.chores = Chores(clock, store, usb, cells, tasks)

        self._surveying = False
        events.announce_boot(parts.crash_report, start.cause if start else None)
        controls.restore()
        back_off.restore()
        self._watchdog = parts.start_watchdog(WATCHDOG_MS)

    def step(self) -> int:
        """Do what is due. Returns the microseconds until the next step, unless bytes come first."""
        clock, front_end, power = self.clock, self.front_end, self.power
        if self.power_off.is_off:
            front_end.discard_strays()
            self._watchdog.feed()
            return self.power_off.linger()
        if not self._surveying:
            if clock.wait_us() > 0:
                front_end.discard_strays()
                return self.chores.step()
            clock.begin_cycle()
            self.monitor.read(power.is_open(), power.contactors.wants_bus, power.climate.heater)
            front_end.start(self.schedule.next_request(self.controls.clearing))
        wait_us = front_end.step()
        self._surveying = wait_us > 0
        if wait_us:
            return wait_us
        elapsed_ms = clock.lap_ms()
        read_ms = clock.read_lap_ms() if front_end.has_read else 0
        self._judge(elapsed_ms, read_ms)
        self._decide(elapsed_ms, read_ms)
        self._write(elapsed_ms)
        self._watchdog.feed()
        return self.chores.step()

    def _judge(self, elapsed_ms: int, read_ms: int) -> None:
        if self.monitor.expected:
            self.detectors.judge_current(elapsed_ms, self.power.may_recover())
            self.detectors.judge_sum()
            if self.clock.on_tick:
                self.shunt.take_tick(self.power.driven_coils(), self.power.climate.heater)
        if self.front_end.has_read:
            self.detectors.judge_nodes(read_ms)
            if self.monitor.expected:
                self.shunt.take_read(read_ms, self.balancing.progress.running)
            self.roll_call.judge(read_ms, self.clock.uptime_s)
            self.controls.finish_clearing()

    def _decide(self, elapsed_ms: int, read_ms: int) -> None:
        clock, power = self.clock, self.power
        self.optional.estimate(clock.tick_lap_ms(), self.front_end.has_read, read_ms)
        if self.front_end.has_read:
            power.advise(read_ms, self.balancing.progress.running)
        self.optional.balance(read_ms)
        is_sound = self.detectors.all_is_sound() and not self.console.restarting
        power.decide(is_sound, elapsed_ms, clock.on_tick)
        self.schedule.plan_look(self.detectors.currents.wants_mean)

    def _write(self, elapsed_ms: int) -> None:
        self.power.write()
        if not self.schedule.is_joining():  # the pack is open then, and nothing is late
            self.health.note_cycle(self.clock.since_due_us())
        self.optional.tell_inverter(elapsed_ms)
        if self.schedule.is_report_due() or self.reporter.has_news():
            self.reporter.report()
        if self.clock.on_tick:
            self.chores.tick()
