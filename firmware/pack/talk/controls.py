"""What the user can do to a running pack, and the keeping of it across a reset."""

from firmware.compat import TYPE_CHECKING
from firmware.link.telemetry import START_EVENT, STOP_EVENT

if TYPE_CHECKING:
    from firmware.pack.keep.journal import Journal
    from firmware.pack.power.supervisor import Supervisor
    from firmware.pack.protect.protection import Protection
    from firmware.pack.talk.events import Events


class Controls:
    def __init__(
        self,
        supervisor: "Supervisor",
        protection: "Protection",
        journal: "Journal",
        events: "Events",
    ) -> None:
        self.clearing = False  # the user's clear waits for a fresh read
        self._supervisor = supervisor
        self._protection = protection
        self._journal = journal
        self._events = events

    def set_stopped(self, stopped: bool) -> None:
        if not stopped:
            self._supervisor.retries.try_now()
        if stopped != self._supervisor.stopped:
            self._supervisor.stopped = stopped
            self._events.announce(STOP_EVENT if stopped else START_EVENT)

    def finish_clearing(self) -> None:
        """After each read has been judged."""
        if self.clearing:
            self.clearing = False
            self._protection.clear()
            self._supervisor.forgive()

    def latched_mask(self) -> int:
        """A bit for each row that the user must still see to. Allocates."""
        protection = self._protection
        return sum([protection.needs_mending(row) << row for row in range(len(protection.places))])

    def history(self) -> "list[int]":
        return list(self._journal.words)

    def restore(self) -> None:
        self._supervisor.stopped = self._journal.restore(self._protection)

    def save(self) -> None:
        self._journal.save_changes(self._protection, self._supervisor.stopped)
