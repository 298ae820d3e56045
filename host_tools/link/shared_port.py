"""A board's port that this user's programs share. Whichever holds it relays for the others."""

import logging
import os
import time
import weakref

from host_tools.errors import InputError, RunError
from host_tools.link.port import READ_WAIT_S, Port, PortBusyError, is_absence, is_present
from host_tools.link.sharing.guest import Guest, join, shared_ports
from host_tools.link.sharing.hub import Holder
from host_tools.link.sharing.messages import Goodbye, Request, Sent

_LOGGERS_HEAD_START_S = 2.0
_NEW_HOLDER_S = 2.0  # from its opening the port until it takes guests
_RETRY_S = 0.05
_TURN_WAIT_S = 20.0
_SENDING_S = 6.0  # the longest line, paced


class SharedPort(Port):
    """When the holder ends, this takes the port or joins whoever did, and reading carries on.

    A logger is handed the port by any holder that is not one.
    """

    def __init__(self, name: str | None, is_logger: bool = False) -> None:
        super().__init__(name)
        self._is_logger = is_logger
        self._link: Holder | Guest | None = None
        self._logger_follows = False
        self._is_lost = False
        self._was_forked = False
        self._unread = b""
        self._requests = 0
        self._unsent: Request | None = None
        _EVERY_PORT.add(self)

    @property
    def sharing_problem(self) -> str:
        """Why other programs cannot join this one. Empty if they can."""
        return self._link.problem if isinstance(self._link, Holder) else ""

    def settle_for_a_held_port(self) -> None:
        """With no port named and no board on USB, take the one that another program holds."""
        try:
            self._present_name()
        except RunError as error:
            held = shared_ports() if is_absence(error) else {}
            if len(held) > 1:
                ports = ", ".join(held)
                raise RunError(f"several ports are in use; choose with --port: {ports}") from None
            for port, holder in held.items():
                self.name, self._search = port, False
                logging.getLogger(__name__).warning("Using %s, which %s holds.", port, holder)

    def open(self) -> None:
        name = self._present_name()
        link = self._attach(name)
        if isinstance(link, Guest) and link.welcome.hands_over:
            link = self._take_over(name, link)
        self._link, self._logger_follows, self._is_lost = link, False, False
        self._note_opened(name)

    def read(self) -> bytes:
        if not self._unread:
            self._receive()
        board_bytes, self._unread = self._unread, b""
        if self._is_lost and not board_bytes:
            self._is_lost = False
            raise OSError("the board has gone")
        return board_bytes

    def write(self, data: bytes) -> None:
        self.submit(data, reply_wait_s=0)
        while self.is_sending():
            self._receive()

    def submit(self, line: bytes, reply_wait_s: float) -> None:
        """Queue a line for the board. Keep reading while `is_sending`."""
        self._rejoin_if_forked()
        self._requests += 1
        begin_by_s = time.monotonic() + _TURN_WAIT_S
        self._unsent = Request(self._requests, line.hex(), begin_by_s, float(reply_wait_s))
        if self._link:
            self._link.ask(self._unsent)

    def is_sending(self) -> bool:
        """OSError if the line cannot be sent. It is then not sent later either."""
        if self._unsent is None:
            return False
        if self._link and time.monotonic() < self._unsent.begin_by_s + _SENDING_S:
            return True
        self._unsent = None
        raise OSError("its turn on the shared port did not come" if self._link else "not connected")

    def close(self) -> None:
        link, self._link, self._was_forked = self._link, None, False
        if link:
            link.close()

    def let_go_after_fork(self) -> None:
        """Or a child that never uses the board would keep the port locked for as long as it ran."""
        link, self._link, self._unsent = self._link, None, None
        if link:
            link.close_inherited()
            self._was_forked = True

    def _rejoin_if_forked(self) -> None:
        if self._was_forked:
            self._follow(Goodbye(is_unplugged=False, logger_follows=False))

    def _receive(self) -> None:
        self._rejoin_if_forked()
        if self._link is None:
            time.sleep(READ_WAIT_S)
            return
        for message in self._link.receive(READ_WAIT_S):
            if isinstance(message, bytes):
                self._unread += message
            elif self._unsent and message == Sent(self._unsent.number):
                self._unsent = None
            elif isinstance(message, Goodbye):
                self._follow(message)
                return

    def _follow(self, goodbye: Goodbye) -> None:
        self.close()
        self._logger_follows, self._is_lost = goodbye.logger_follows, True
        if goodbye.is_unplugged:
            return
        try:
            self.open()
        except (InputError, RunError):
            return  # the next try to open it says why
        if self._link and self._unsent:
            self._link.ask(self._unsent)

    def _attach(self, name: str) -> Holder | Guest:
        # Opening it before the logger would take the board's waiting events from the log.
        lets_logger_first = self._logger_follows and not self._is_logger and is_present(name)
        open_from_s = time.monotonic() + (_LOGGERS_HEAD_START_S if lets_logger_first else 0)
        while True:
            if guest := join(name, self._is_logger):
                return guest
            if time.monotonic() >= open_from_s:
                port = Port(name)
                try:
                    port.open_unless_busy()
                    return Holder(port, self._is_logger)
                except PortBusyError:
                    if time.monotonic() > open_from_s + _NEW_HOLDER_S:
                        raise
            time.sleep(_RETRY_S)

    def _take_over(self, name: str, guest: Guest) -> Holder | Guest:
        """Before the first row if it can be, since bytes are lost while the port changes hands."""
        end_s = time.monotonic() + _LOGGERS_HEAD_START_S
        while time.monotonic() < end_s:
            if any(isinstance(message, Goodbye) for message in guest.receive(READ_WAIT_S)):
                guest.close()
                return self._attach(name)
        return guest


_EVERY_PORT: weakref.WeakSet[SharedPort] = weakref.WeakSet()


def _let_go_after_fork() -> None:
    for port in _EVERY_PORT:
        port.let_go_after_fork()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go_after_fork)
