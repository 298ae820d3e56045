"""Lets guests in. Each gets a thread, so that one that stalls holds up nobody."""

import contextlib
import threading
import time
from collections.abc import Callable
from multiprocessing import AuthenticationError
from multiprocessing.connection import Connection, Listener
from pathlib import Path

from host_tools.link.sharing import sockets

MOST_GUESTS = 16
_AFTER_FAILURE_S = 0.1
_KNOCK_WAIT_S = 1


class Doors:
    """`problem` says why no guest can come, if none can."""

    def __init__(self, port_name: str, serve: Callable[[Connection], None]) -> None:
        self._serve = serve
        self._room = threading.Semaphore(MOST_GUESTS)
        self._is_open = True
        self._listeners: dict[Path, Listener] = {}
        self._guests: set[Connection] = set()
        problems = []
        for place in sockets.places_of(port_name):
            try:
                self._listeners[place] = listener = sockets.listen(place)
            except OSError as error:
                problems.append(str(error))
            else:
                threading.Thread(target=self._accept, args=(listener,), daemon=True).start()
        self.problem = "" if self._listeners else "; ".join(problems)

    def close(self) -> None:
        self._is_open = False
        for place, listener in self._listeners.items():
            # Closing alone does not end an `accept`. On Windows, an unanswered knock never returns.
            knocking = threading.Thread(target=_knock, args=(place,), daemon=True)
            knocking.start()
            knocking.join(_KNOCK_WAIT_S)
            with contextlib.suppress(OSError):
                listener.close()

    def close_inherited(self) -> None:
        """In a forked child. A listener removes its socket only in the process that made it."""
        ends: list[Listener | Connection] = [*self._listeners.values(), *self._guests]
        for end in ends:
            with contextlib.suppress(OSError):
                end.close()

    def _accept(self, listener: Listener) -> None:
        while self._is_open:
            try:
                connection = listener.accept()
            except (OSError, EOFError, AuthenticationError):
                time.sleep(_AFTER_FAILURE_S)
                continue
            if self._is_open and self._room.acquire(blocking=False):
                self._guests.add(connection)
                threading.Thread(target=self._host, args=(connection,), daemon=True).start()
            else:
                connection.close()

    def _host(self, connection: Connection) -> None:
        try:
            with contextlib.suppress(OSError, EOFError):
                self._serve(connection)
        finally:
            self._guests.remove(connection)  # first, or a fork could close a reused descriptor
            connection.close()
            self._room.release()


def _knock(place: Path) -> None:
    if connection := sockets.connect(place):
        connection.close()
