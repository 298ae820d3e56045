"""A connection to a pack's master that outlives unplugging and resets."""

import math
import secrets
from collections.abc import Callable, Iterator
from typing import Any, Self

from firmware.link.lines import encode_line
from firmware.pack.charge import ceiling
from host_tools.errors import InputError, RunError
from host_tools.link import pacing
from host_tools.link.continuity import Continuity, Notice
from host_tools.link.decoder import Decoder, fault_name
from host_tools.link.items import Event, Item, Reading, Reply, Text
from host_tools.link.port import Port, is_absence
from host_tools.link.shared_port import SharedPort

News = Reading | Event | Text | Notice

_RETRY_S = 0.5
_FLUSH_AFTER_S = 2.0
_IDS = 1 << 29  # each is still a small integer on the board
_BACKLOG_S = 0.3
_BUFFERS = 3  # in line between the board and a guest
_NO_ANSWER = (
    "check that it is the master and runs Cellstack (`bms flash`), "
    "and press its button if it has switched itself off"
)


class NoAnswerError(RunError):
    """The board did not answer in time, so a request may or may not have been obeyed."""


class RefusedError(RunError):
    """The board answered no."""


class Board:
    """Opens `port`, or the only board on USB. With `wait`, it need not be there yet.

    This user's programs share the port. One that `is_logger` holds it, so that it depends on no
    other. A `Port` that is passed in is not shared.
    """

    def __init__(
        self, port: str | Port | None = None, *, wait: bool = False, is_logger: bool = False
    ) -> None:
        self.port = port if isinstance(port, Port) else SharedPort(port, is_logger)
        if isinstance(self.port, SharedPort) and not wait:
            self.port.settle_for_a_held_port()
        self.connected = False
        self.listeners: list[Callable[[News], None]] = []
        self._decoder = Decoder()
        self._continuity = Continuity(self.port.now_s())
        self._bytes_s = self._retry_s = self.port.now_s()
        self._problem = ""
        self._request_id = 0
        self._reply: dict[str, Any] | None = None
        self._unsent: list[News] = [] if wait else self._open()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.port.close()

    @property
    def why_switched_off(self) -> str:
        """In words, while the boards are known to have switched themselves off; else empty."""
        return self._continuity.why_switched_off

    def readings(self, timeout_s: float | None = None) -> Iterator[Reading]:
        """Every reading, for ever; or until none has come for `timeout_s`, which is an error."""
        heard_s = self.port.now_s()
        while True:
            for item in self.poll():
                if isinstance(item, Reading):
                    yield item
                    heard_s = self.port.now_s()
            if timeout_s is not None and self.port.now_s() - heard_s > timeout_s:
                raise self._no_answer(f"no readings arrive; {_NO_ANSWER}")

    def read(self, timeout_s: float = 10) -> Reading:
        """A reading made after this call, however long ago the port was last read."""
        fresh_s = self.port.now_s() + _BACKLOG_S
        for _ in range(_BUFFERS):  # each gets a poll, however long the one before took to decode
            self.poll()
        self.pause(fresh_s - self.port.now_s())
        return next(self.readings(timeout_s))

    def poll(self) -> list[News]:
        """Whatever has happened, after waiting at most a tenth of a second."""
        news, self._unsent = self._unsent, []
        if not self.connected and self.port.now_s() >= self._retry_s:
            news += self._try_to_open()
        news += self._receive()
        news += self._continuity.check(self.port.now_s()) if self.connected else []
        for item in news:
            for listener in self.listeners:
                listener(item)
        return news

    def announce(self, notice: Notice) -> None:
        """Pass a notice to the listeners, with the next poll."""
        self._unsent.append(notice)

    def pause(self, duration_s: float) -> None:
        """Let time pass without leaving the port unread."""
        end_s = self.port.now_s() + duration_s
        while self.port.now_s() < end_s:
            self.poll()

    def start(self) -> None:
        """Let the firmware close the contactors, once nothing forbids it."""
        self.request("start")

    def stop(self) -> None:
        """Open the contactors once the load has let go, and keep them open, also over a reset."""
        self.request("stop")

    def clear(self) -> list[str]:
        """Clear latched faults. Returns those whose cause is still there."""
        latched = self.request("clear")["latched"]
        rows = [row for row in range(latched.bit_length()) if latched >> row & 1]
        return sorted(set(map(fault_name, rows)))

    def power_off(self) -> None:
        """Have the boards stop the pack, then switch their supply off. It does not wait."""
        self._request_if_known("power-off", "switch its supply off")

    def limit_charge(self, current_a: float | None, for_s: float = 300) -> None:
        """Keep the charge limit at or below this for a time, or until a reset. None lifts it."""
        self._limit("limit-charge", current_a, for_s)

    def limit_discharge(self, current_a: float | None, for_s: float = 300) -> None:
        """As `limit_charge`. Neither raises a limit, nor moves a trip level."""
        self._limit("limit-discharge", current_a, for_s)

    def request(self, verb: str, timeout_s: float = 8, **arguments: Any) -> dict[str, Any]:
        # Everyone on the port hears every reply, and a script may seed `random`, or fork.
        self._request_id = 1 + secrets.randbelow(_IDS)
        self._reply = None
        try:
            self._send(encode_line({"do": verb, "id": self._request_id, **arguments}), timeout_s)
        except OSError as error:
            raise self._no_answer(f"cannot send to it ({error})") from None
        end_s = self.port.now_s() + timeout_s
        while self._reply is None:
            if self.port.now_s() > end_s:
                raise self._no_answer(f"the board does not answer; {_NO_ANSWER}")
            self.poll()
        if "error" in self._reply:
            raise RefusedError(f"the board refused: {self._reply['error']}")
        return self._reply

    def _limit(self, verb: str, current_a: float | None, for_s: float) -> None:
        if current_a is None:
            current_a = for_s = 0
        elif not 0 <= current_a < math.inf:
            raise InputError("current_a", "", f"{current_a} is not a current of 0 A or more")
        elif not 0 < for_s <= ceiling.LONGEST_S:
            raise InputError("for_s", "", f"{for_s} is not above 0 and up to {ceiling.LONGEST_S} s")
        current_ma = round(min(current_a * 1000, ceiling.MOST_MA))
        self._request_if_known(verb, "lower a limit", ma=current_ma, for_s=math.ceil(for_s))

    def _request_if_known(self, verb: str, purpose: str, **arguments: Any) -> None:
        try:
            self.request(verb, **arguments)
        except RefusedError as refusal:
            if str(refusal).endswith("unknown request"):
                raise RefusedError(
                    f"the board's firmware is too old to {purpose}; "
                    "`bms flash` brings it up to date"
                ) from None
            raise

    def _no_answer(self, what: str) -> NoAnswerError:
        return NoAnswerError(self.why_switched_off or f"{self.port.name}: {what}")

    def _send(self, line: bytes, reply_wait_s: float) -> None:
        if isinstance(self.port, SharedPort):
            self.port.submit(line, reply_wait_s)
            while self.port.is_sending():
                self.poll()
            return
        for index, chunk in enumerate(pacing.chunks(line)):
            if index:
                self.pause(pacing.CHUNK_S)
            self.port.write(chunk)

    def _open(self) -> list[News]:
        self.port.open()
        self.connected, self._problem = True, ""
        news: list[News] = [Notice("connect", detail=self.port.name)]
        if isinstance(self.port, SharedPort) and (problem := self.port.sharing_problem):
            news.append(Notice("problem", "sharing", f"others cannot use this port: {problem}"))
        return news

    def _try_to_open(self) -> list[News]:
        self._retry_s = self.port.now_s() + _RETRY_S
        try:
            return self._open()
        except (InputError, RunError) as error:
            if self.why_switched_off and is_absence(error):
                return []
            said, self._problem = self._problem, str(error)
            return [] if said == self._problem else [Notice("problem", detail=self._problem)]

    def _receive(self) -> list[News]:
        try:
            data = self.port.read()
        except OSError:
            self.port.close()
            self.connected, self._retry_s = False, self.port.now_s() + _RETRY_S
            last_words = self._sorted(self._decoder.flush())
            gone = Notice("disconnect", detail=f"{self.port.name} has gone")
            return [*last_words, gone, *self._continuity.interrupt("unplugged")]
        if data:
            self._bytes_s = self.port.now_s()
            return self._sorted(self._decoder.feed(data))
        paused = self.port.now_s() - self._bytes_s > _FLUSH_AFTER_S
        return self._sorted(self._decoder.flush()) if paused else []

    def _sorted(self, items: list[Item]) -> list[News]:
        """Keep the awaited reply, and put a notice before anything that follows a gap."""
        news: list[News] = []
        for item in items:
            if isinstance(item, Reply):
                if item.message.get("id") == self._request_id:
                    self._reply = item.message
                continue
            if isinstance(item, Reading):
                news += self._continuity.hear_reading(item, self.port.now_s())
            elif isinstance(item, Event):
                news += self._continuity.hear_event(item)
            news.append(item)
        return news
