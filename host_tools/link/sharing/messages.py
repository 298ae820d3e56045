"""What a holder and its guests say: a byte for the kind, then the board's bytes or a JSON object.

A guest opens with `Hello`, and is answered with `Welcome`. Both have `version` in every version.
"""

import json
from dataclasses import asdict, dataclass, fields
from multiprocessing.connection import Connection

VERSION = 1
_LONGEST_BYTES = 1 << 18


@dataclass(frozen=True)
class Hello:
    version: int
    is_logger: bool


@dataclass(frozen=True)
class Welcome:
    version: int
    port: str
    holder: str  # in words
    hands_over: bool  # it is about to leave the port to this guest


@dataclass(frozen=True)
class Request:
    """Replaces the guest's earlier one, if that still waits for its turn."""

    number: int
    line_hex: str
    begin_by_s: float  # of `time.monotonic`, which a computer's processes share
    reply_wait_s: float  # for how long nobody else may send, unless the reply comes


@dataclass(frozen=True)
class Sent:
    number: int


@dataclass(frozen=True)
class Goodbye:
    is_unplugged: bool
    logger_follows: bool  # a logger will open the port, so the others should let it


Message = Hello | Welcome | Request | Sent | Goodbye | bytes

_BOARD_BYTES = b"B"
_KINDS = {b"H": Hello, b"W": Welcome, b"R": Request, b"S": Sent, b"G": Goodbye}
_LETTERS = {kind: letter for letter, kind in _KINDS.items()}


class ProtocolError(OSError):
    """The other end is not understood, which is as good as gone."""


class VersionError(ProtocolError):
    pass


def send(connection: Connection, message: Message) -> None:
    if isinstance(message, bytes):
        connection.send_bytes(_BOARD_BYTES + message)
    else:
        connection.send_bytes(_LETTERS[type(message)] + json.dumps(asdict(message)).encode())


def read(connection: Connection) -> Message:
    data = connection.recv_bytes(_LONGEST_BYTES)
    letter, body = data[:1], data[1:]
    if letter == _BOARD_BYTES:
        return body
    try:
        kind, values = _KINDS[letter], json.loads(body)
        if kind in (Hello, Welcome) and values["version"] != VERSION:
            raise VersionError(f"version {values['version']}")
        known = {field.name: values[field.name] for field in fields(kind)}
    except (KeyError, TypeError, ValueError, RecursionError):
        raise ProtocolError("not a message") from None
    if any(type(known[field.name]) is not field.type for field in fields(kind)):
        raise ProtocolError("a value of the wrong type")
    message: Message = kind(**known)
    return message
