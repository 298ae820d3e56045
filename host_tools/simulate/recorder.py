"""Writes a run's log.csv, truth.csv and events.csv as it goes."""

from collections import deque
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TextIO

from host_tools.link.decoder import Decoder
from host_tools.link.items import Event, Reading
from host_tools.link.log_format import EVENT_COLUMNS, log_columns, log_fields
from host_tools.scenario import Scenario

_LATE_EVENT_US = 5_000_000


class Recorder(ExitStack):
    """A row of log.csv is the last report that the firmware made since the row before."""

    def __init__(self, scenario: Scenario, folder: Path) -> None:
        super().__init__()
        self.time_us = 0
        self.faults: dict[str, None] = {}
        self.violations: dict[str, None] = {}
        self.balance_done_s: float | None = None
        self.balance_started = False
        self.last_truth: list[float] = []
        self.memories: list[bytes] = []  # each node's FRAM at the end, if the spec has storage
        self._nodes = scenario.pack.nodes
        self._every_us: int = scenario.spec["log_every_us"]
        self._end_us: int = scenario.spec["duration_us"]
        self._decoder = Decoder()
        self._started_us = 0
        self._row: tuple[int, Reading] | None = None
        self._held_events: deque[tuple[int, str]] = deque()
        cells = range(1, sum(scenario.spec["nodes"]) + 1)
        truth = [f"cell{cell}_{what}" for what in ("v", "soc", "balance_a") for cell in cells]
        self._truth_format = "%.3f,%d,%.4f" + ",%.6f" * len(truth) + ",%.3f\n"
        self._bus_v = 0.0
        self._log = self._open(folder / "log.csv", log_columns(self._nodes))
        self._truth = self._open(
            folder / "truth.csv", ["time_s", "contactor", "current_a", *truth, "bus_v"]
        )
        self._events = self._open(folder / "events.csv", [*EVENT_COLUMNS, "detail"])
        if scenario.pack.values["inverter"]:
            self._can = self.enter_context((folder / "candump.log").open("w", newline=""))
        self.callback(self._finish)

    def usb(self, time_us: int, data: bytes) -> None:
        for item in self._decoder.feed(data):
            if isinstance(item, Reading):
                self._take_reading(item)
            elif isinstance(item, Event):
                self._take_event(item)

    def master_started(self, time_us: int) -> None:
        self._started_us = time_us
        self._decoder = Decoder()

    def bus(self, time_us: int, bus_v: float) -> None:
        self._bus_v = bus_v

    def truth(self, time_us: int, values: list[float]) -> None:
        if time_us <= self._end_us:
            self.time_us, self.last_truth = time_us, values
            self._truth.write(self._truth_format % (time_us / 1e6, *values, self._bus_v))

    def event(self, time_us: int, event: str, name: str, where: str) -> None:
        if event == "violation":
            self.violations[name] = None
        self._hold_event(time_us, f"plant,{event},{name},{where},")

    def can(self, time_us: int, identifier: int, data: bytes) -> None:
        self._can.write(f"({time_us / 1e6:.6f}) can0 {identifier:03X}#{data.hex().upper()}\n")

    def summary(self) -> dict[str, Any]:
        return {
            "faults": list(self.faults),
            "violations": list(self.violations),
            "balance_started": self.balance_started,
            "balance_done_s": self.balance_done_s,
        }

    def _open(self, path: Path, columns: list[str]) -> TextIO:
        file = self.enter_context(path.open("w", encoding="utf-8", newline=""))
        file.write(",".join(columns) + "\n")
        return file

    def _take_reading(self, reading: Reading) -> None:
        made_us = self._started_us + round(reading.uptime_s * 1e6)
        row_us = -(-made_us // self._every_us) * self._every_us
        if self._row and self._row[0] != row_us:
            self._write_row()
        self._row = (row_us, reading)
        for fault in reading.faults:
            self.faults[fault.name] = None

    def _write_row(self) -> None:
        if self._row and self._row[0] <= self._end_us:
            row_us, reading = self._row
            self._log.write(",".join(log_fields(row_us / 1e6, reading, self._nodes)) + "\n")

    def _take_event(self, event: Event) -> None:
        time_us = self._started_us + round(event.uptime_s * 1e6)
        if event.event == "fault":
            self.faults[event.name] = None
        elif event.event == "balance-start":
            self.balance_started = True
        elif event.event == "balance-done" and self.balance_done_s is None:
            self.balance_done_s = round(time_us / 1e6, 3)
        fields = ("firmware", event.event, event.name, event.where, event.cause)
        self._hold_event(time_us, ",".join(fields))

    def _hold_event(self, time_us: int, fields: str) -> None:
        """The firmware's events come a little late, so they are put in order before writing."""
        held = self._held_events
        while held and held[0][0] < time_us - _LATE_EVENT_US:
            self._write_event()
        position = len(held)
        while position and held[position - 1][0] > time_us:
            position -= 1
        held.insert(position, (time_us, fields))

    def _write_event(self) -> None:
        time_us, fields = self._held_events.popleft()
        self._events.write(f"{time_us / 1e6:.3f},{fields}\n")

    def _finish(self) -> None:
        self._write_row()
        while self._held_events:
            self._write_event()
