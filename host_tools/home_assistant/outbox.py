"""Passes the pack's state to the network's thread. New replaces old, so nothing piles up."""

import threading
import time
from collections import deque
from dataclasses import dataclass

from host_tools.home_assistant.limits import Allowed
from host_tools.link.continuity import STALE_S
from host_tools.link.items import Reading

_MOST_CHANGES = 8


@dataclass(frozen=True)
class Snapshot:
    reading: Reading
    cells_per_node: tuple[int, ...]  # the last that was known; empty if none was
    allowed: tuple[Allowed, ...] = ()  # empty while read-only

    def urgent_part(self) -> object:
        reading = self.reading
        faults = {(fault.row, fault.latched) for fault in reading.faults}
        return faults, reading.state, reading.contactor, self.cells_per_node, self.allowed


class Outbox:
    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._latest: Snapshot | None = None
        self._put_s = 0.0
        self._changes: deque[tuple[float, Snapshot]] = deque(maxlen=_MOST_CHANGES)

    def put(self, snapshot: Snapshot) -> None:
        with self._lock:
            self._put_s = time.monotonic()
            if self._latest is None or self._latest.urgent_part() != snapshot.urgent_part():
                self._changes.append((self._put_s, snapshot))
            self._latest = snapshot

    def withdraw(self) -> None:
        """The board has gone."""
        with self._lock:
            self._latest = None

    def latest(self) -> Snapshot | None:
        """None once readings have stopped."""
        with self._lock:
            return self._latest if time.monotonic() - self._put_s < STALE_S else None

    def take(self) -> tuple[list[Snapshot], Snapshot | None]:
        """The changes that must not wait, such as a fault of one reading; and the latest."""
        with self._lock:
            oldest_s = time.monotonic() - STALE_S
            changes = [snapshot for put_s, snapshot in self._changes if put_s > oldest_s]
            self._changes.clear()
            return changes, self.latest()
