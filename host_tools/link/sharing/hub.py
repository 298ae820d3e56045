"""Holds a port, and relays between the board and everyone who shares it.

It runs on threads of its own, so guests are served while the holder's program sleeps or waits
for a key.
"""

import os
import sys
import threading
import time
import weakref
from multiprocessing.connection import Connection
from pathlib import Path

from host_tools.link.port import Port
from host_tools.link.sharing import messages
from host_tools.link.sharing.doors import Doors
from host_tools.link.sharing.messages import Goodbye, Hello, Message, Request, Welcome
from host_tools.link.sharing.outbox import Outbox
from host_tools.link.sharing.turns import Turns

_HELLO_WAIT_S = 10
_TURN_AROUND_S = 0.05


class Holder:
    """The holding program's own end, which works as a `Guest` does. It takes over an open port."""

    def __init__(self, port: Port, is_logger: bool) -> None:
        self._outbox = Outbox(is_logger)
        self._hub = _Hub(port, self._outbox)
        self.problem = self._hub.doors.problem
        self._if_never_closed = weakref.finalize(self, self._hub.turns.end)

    def receive(self, wait_s: float) -> list[Message]:
        return self._outbox.take(wait_s)

    def ask(self, request: Request) -> None:
        self._hub.turns.add(self._outbox, request)

    def close(self) -> None:
        self._hub.turns.end()
        self._hub.reader.join()

    def close_inherited(self) -> None:
        """In a forked child, where the threads are gone and may have left their locks held."""
        self._if_never_closed.detach()
        self._hub.close_inherited()


class _Hub:
    def __init__(self, port: Port, own: Outbox) -> None:
        self._port = port
        self._own = own
        self._lock = threading.Lock()
        self._guests: list[Outbox] = []
        self._has_ended = False
        self.turns = Turns(port.write)
        self.doors = Doors(port.name, self._serve)
        self._writer = threading.Thread(target=self.turns.run, daemon=True)
        self.reader = threading.Thread(target=self._relay, daemon=True)
        self._writer.start()
        self.reader.start()

    def close_inherited(self) -> None:
        self.doors.close_inherited()
        self._port.close()

    def _relay(self) -> None:
        is_unplugged = True
        try:
            while self._writer.is_alive():
                self._relay_some()
            is_unplugged = False
        except OSError:
            pass
        finally:
            self._end(is_unplugged)

    def _relay_some(self) -> None:
        # A logger's bytes are never dropped, and nobody's need be if there is no guest to serve.
        if self._own.is_behind and (self._own.is_logger or not self._guests):
            time.sleep(_TURN_AROUND_S)
        elif board_bytes := self._port.read():
            with self._lock:
                for outbox in (self._own, *self._guests):
                    outbox.put(board_bytes)
            self.turns.hear(board_bytes)

    def _end(self, is_unplugged: bool) -> None:
        self.turns.end(reply_wait_s=0)
        self.doors.close()  # before the port, since the next holder's sockets have the same names
        self._writer.join()
        self._port.close()
        with self._lock:
            self._has_ended = True
            staying = [*self._guests, self._own] if is_unplugged else self._guests
            goodbye = Goodbye(is_unplugged, any(outbox.is_logger for outbox in staying))
            for outbox in (self._own, *self._guests):
                outbox.put(goodbye)

    def _serve(self, connection: Connection) -> None:
        if not connection.poll(_HELLO_WAIT_S):
            return
        try:
            hello = messages.read(connection)
        except messages.VersionError:
            messages.send(connection, self._welcome(hands_over=False))
            return
        if not isinstance(hello, Hello):
            return
        outbox = Outbox(hello.is_logger)
        with self._lock:
            if self._has_ended:
                return
            self._guests.append(outbox)
        try:
            # As a guest, a logger would lose rows whenever this program was suspended.
            hands_over = hello.is_logger and not self._own.is_logger
            messages.send(connection, self._welcome(hands_over))
            if hands_over:
                self.turns.end()
            self._converse(connection, outbox)
        finally:
            self.turns.withdraw(outbox)
            with self._lock:
                self._guests.remove(outbox)

    def _converse(self, connection: Connection, outbox: Outbox) -> None:
        while True:
            for message in outbox.take(_TURN_AROUND_S):
                messages.send(connection, message)
                if isinstance(message, Goodbye):
                    return
            if connection.poll() and isinstance(request := messages.read(connection), Request):
                self.turns.add(outbox, request)

    def _welcome(self, hands_over: bool) -> Welcome:
        name = self._port.name
        port = os.path.abspath(name) if os.name == "posix" else name
        return Welcome(messages.VERSION, port, _this_program(), hands_over)


def _this_program() -> str:
    """Without its options, which may hold a password."""
    script = Path(sys.argv[0])
    is_bms = script.stem == "bms" or script.parts[-2:] == ("host_tools", "__main__.py")
    if is_bms:
        name = f"`{' '.join(['bms', *sys.argv[1:2]])}`"
    else:
        name = script.name if script.suffix == ".py" else "a Python program"
    return f"{name} (process {os.getpid()})"
