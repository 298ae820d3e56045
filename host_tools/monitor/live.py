"""What the page shows. One thread talks to the board; the server's threads only look and ask."""

import contextlib
import queue
import threading
import time
from collections import deque
from concurrent.futures import Future
from typing import Any

from host_tools.errors import RunError
from host_tools.link.board import Board, News
from host_tools.link.continuity import STALE_S, Notice
from host_tools.link.energy import EnergyMeter
from host_tools.link.items import Event, Reading
from host_tools.logger.entries import as_entry
from host_tools.logger.files import LogFiles
from host_tools.logger.reasons import Reasons
from host_tools.monitor.history import MOST_CELLS, WINDOWS, History, ranges_of
from host_tools.monitor.wording import worded_entry, worded_reading
from host_tools.pages.faults import FAULT_WORDS

COMMANDS = ("start", "stop", "clear")
_KEPT_EVENTS = 100
_QUEUE_S = 10
FIRST_CELLS = range(1, MOST_CELLS + 1)


class Live:
    """A listener for a `Board`. If its log fails, it says so and carries on showing the pack."""

    def __init__(self, board: Board, files: LogFiles | None) -> None:
        self.log_problem = ""
        self._board = board
        self._files = files
        self._lock = threading.Lock()
        self._reading: Reading | None = None
        self._heard_s = board.port.now_s()
        self._link_problem = ""
        self._reasons = Reasons()
        self._energy = EnergyMeter()
        self._energy_since_s: float | None = None
        self._events: deque[dict[str, Any]] = deque(maxlen=_KEPT_EVENTS)
        self._histories = {window_s: History(window_s) for window_s in WINDOWS}
        self._commands: queue.SimpleQueue[tuple[str, Future[str]]] = queue.SimpleQueue()

    def __call__(self, item: News) -> None:
        if self._files:
            try:
                self._files(item)
            except RunError as error:
                self._files, self.log_problem = None, f"Logging has stopped. {error}."
                self._board.announce(Notice("problem", "log", self.log_problem))
        with self._lock:
            if isinstance(item, Reading):
                self._note_reading(item)
            entry = self._reasons.change(item) if isinstance(item, Reading) else as_entry(item)
            if entry:
                fault_row = item.row if isinstance(item, Event) else None
                self._events.append({"wall_s": time.time(), **worded_entry(entry, fault_row)})
            if isinstance(item, Notice) and not item.name:
                self._link_problem = item.detail if item.event == "problem" else ""

    def state(self) -> dict[str, Any]:
        with self._lock:
            age_s, files = self._board.port.now_s() - self._heard_s, self._files
            return {
                "port": self._board.port.name,
                "logging": f"logging to {files.folder}" if files else "",
                "log_problem": self.log_problem,
                "age_s": age_s,
                "stale": self._why_stale(age_s),
                "switched_off": bool(self._board.why_switched_off),
                "reading": self._reading and worded_reading(self._reading),
                "energy": {
                    "charged_kwh": self._energy.charged_kwh,
                    "discharged_kwh": self._energy.discharged_kwh,
                    "since_s": self._energy_since_s,
                },
                "events": list(self._events),
            }

    def history(self, window_s: int, cells: range = FIRST_CELLS) -> dict[str, Any]:
        with self._lock:
            now_s = self._board.port.now_s()
            return self._histories[window_s].view(now_s, time.time() - now_s, cells)

    def ask(self, command: str) -> str:
        """Have the board's thread send a command. One that has waited too long is never sent."""
        answer: Future[str] = Future()
        self._commands.put((command, answer))
        with contextlib.suppress(TimeoutError):
            return answer.result(_QUEUE_S)
        if answer.cancel():
            raise RunError("the board is busy; nothing was sent")
        return answer.result()

    def send_commands(self) -> None:
        if self._commands.empty():
            return
        command, answer = self._commands.get()
        if answer.set_running_or_notify_cancel():
            try:
                answer.set_result(self._obey(command))
            except RunError as error:
                answer.set_exception(error)

    def _note_reading(self, reading: Reading) -> None:
        self._reading, self._heard_s = reading, self._board.port.now_s()
        self._energy.count(reading)
        self._energy_since_s = self._energy_since_s or time.time()
        ranges, cells_v = ranges_of(reading), reading.cells_v
        for history in self._histories.values():
            history.add(self._heard_s, ranges, cells_v)

    def _obey(self, command: str) -> str:
        if command == "start":
            self._board.start()
            return "Started: the contactors close unless a fault forbids it."
        if command == "stop":
            self._board.stop()
            return "Stopping: the contactors open once the load has let go."
        if standing := self._board.clear():
            causes = ". ".join(FAULT_WORDS.get(name, name) for name in standing)
            raise RunError(f"The cause is still there. {causes}.")
        return "No fault is latched now."

    def _why_stale(self, age_s: float) -> str:
        if words := self._board.why_switched_off:
            return f"{words} {self._link_problem}".strip()
        if not self._board.connected:
            return f"The board is not connected. {self._link_problem}".strip()
        if age_s > STALE_S:
            return "The port is open, but the board sends no readings."
        return "" if self._reading else "Waiting for the first reading."
