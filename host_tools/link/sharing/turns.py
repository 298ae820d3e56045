"""Sends the requests of all who share a port: one at a time, whole, and paced for the board."""

import contextlib
import threading
import time
from collections.abc import Callable

from firmware.link.lines import decode_line
from host_tools.link import pacing
from host_tools.link.sharing.messages import Request, Sent
from host_tools.link.sharing.outbox import Outbox

_LONGEST_REPLY_WAIT_S = 20
_LAST_REPLY_WAIT_S = 2  # once the holder is ending
_LONGEST_REPLY_BYTES = 16_384


class Turns:
    """A board reads nothing while it works on a request, so the next waits for the reply."""

    def __init__(self, write: Callable[[bytes], None]) -> None:
        self._write = write
        self._changed = threading.Condition()
        self._waiting: dict[Outbox, Request] = {}
        self._awaited_id: object = None
        self._half_line = b""
        self._ending_by_s: float | None = None

    def add(self, asker: Outbox, request: Request) -> None:
        with self._changed:
            self._waiting[asker] = request
            self._changed.notify()

    def withdraw(self, asker: Outbox) -> None:
        with self._changed:
            self._waiting.pop(asker, None)

    def end(self, reply_wait_s: float = _LAST_REPLY_WAIT_S) -> None:
        """The request under way is finished. Those that wait go to the next holder."""
        with self._changed:
            self._ending_by_s = time.monotonic() + reply_wait_s
            self._changed.notify()

    def hear(self, board_bytes: bytes) -> None:
        with self._changed:
            if self._awaited_id is None:
                return
            *lines, rest = (self._half_line + board_bytes).split(b"\n")
            self._half_line = rest[-_LONGEST_REPLY_BYTES:]
            if self._awaited_id in map(_id_of, lines):
                self._awaited_id = None
                self._changed.notify()

    def run(self) -> None:
        while turn := self._next():
            asker, request = turn
            # A command that its asker has given up on must not take effect later.
            if time.monotonic() <= request.begin_by_s:
                with contextlib.suppress(OSError, ValueError):  # the asker hears of no `Sent`
                    self._send(bytes.fromhex(request.line_hex))
                    asker.put(Sent(request.number))
                    self._await_reply(request.reply_wait_s)

    def _next(self) -> tuple[Outbox, Request] | None:
        with self._changed:
            self._awaited_id = None
            self._changed.wait_for(lambda: self._waiting or self._ending_by_s)
            if self._ending_by_s:
                return None
            asker = next(iter(self._waiting))
            return asker, self._waiting.pop(asker)

    def _send(self, line: bytes) -> None:
        with self._changed:
            # What has no id gets no reply, and only has to be given time to be read.
            self._awaited_id, self._half_line = _id_of(line) or object(), b""
        for index, chunk in enumerate(pacing.chunks(line)):
            if index:
                time.sleep(pacing.CHUNK_S)
            self._write(chunk)

    def _await_reply(self, wait_s: float) -> None:
        end_s = time.monotonic() + max(pacing.CHUNK_S, min(wait_s, _LONGEST_REPLY_WAIT_S))
        with self._changed:
            while self._awaited_id is not None:
                left_s = min(end_s, self._ending_by_s or end_s) - time.monotonic()
                if left_s <= 0:
                    return
                self._changed.wait(left_s)


def _id_of(line: bytes) -> object:
    line = line.strip()
    message = decode_line(line[1:]) if line.startswith(b"!") else None
    return message.get("id") if message else None
