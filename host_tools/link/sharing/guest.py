"""A guest's end of the connection to a port's holder."""

import contextlib
from multiprocessing.connection import Connection
from pathlib import Path

from host_tools.errors import RunError
from host_tools.link.sharing import messages, sockets
from host_tools.link.sharing.messages import Goodbye, Hello, Message, Request, Welcome

_WELCOME_WAIT_S = 5
_MOST_AT_ONCE = 1000  # messages, so that a fast stream cannot keep the caller from its work


class Guest:
    def __init__(self, connection: Connection, welcome: Welcome) -> None:
        self.welcome = welcome
        self._connection = connection

    def receive(self, wait_s: float) -> list[Message]:
        """The last message is a `Goodbye`, even if the holder was killed."""
        received: list[Message] = []
        try:
            while len(received) < _MOST_AT_ONCE and self._connection.poll(wait_s):
                received.append(messages.read(self._connection))
                wait_s = 0
        except (OSError, EOFError):
            received.append(Goodbye(is_unplugged=False, logger_follows=False))
        return received

    def ask(self, request: Request) -> None:
        with contextlib.suppress(OSError):  # `receive` tells that the holder has gone
            messages.send(self._connection, request)

    def close(self) -> None:
        self._connection.close()

    close_inherited = close


def join(port_name: str, is_logger: bool = False) -> Guest | None:
    """None if no program of this user's shares that port."""
    for place in sockets.places_of(port_name):
        if guest := _join_at(place, port_name, is_logger):
            return guest
    return None


def refuse_if_shared(port_name: str) -> None:
    """For work that needs the port alone."""
    if guest := join(port_name):
        guest.close()
        raise RunError(
            f"{port_name}: {guest.welcome.holder} holds this port, and this command needs it "
            "alone; stop that, and whatever else watches the board, and try again"
        )


def shared_ports() -> dict[str, str]:
    """Each port that a program of this user's holds, and that program in words."""
    found = {}
    for place in sockets.all_places():
        if guest := _join_at(place, "a port", is_logger=False):
            guest.close()
            found[guest.welcome.port] = guest.welcome.holder
    return found


def _join_at(place: Path, port_name: str, is_logger: bool) -> Guest | None:
    connection = sockets.connect(place)
    if connection is None:
        return None
    with contextlib.ExitStack() as on_failure:
        on_failure.callback(connection.close)
        try:
            messages.send(connection, Hello(messages.VERSION, is_logger))
            if not connection.poll(_WELCOME_WAIT_S):
                raise RunError(
                    f"{port_name}: the program that holds it does not answer; "
                    "if it is suspended, resume it or end it"
                )
            welcome = messages.read(connection)
        except messages.VersionError:
            raise RunError(
                f"{port_name}: another release of bms holds it; restart that program with this one"
            ) from None
        except (OSError, EOFError):
            return None  # it was just ending
        if not isinstance(welcome, Welcome):
            return None
        on_failure.pop_all()
    return Guest(connection, welcome)
