"""Commands that lower a current limit. The board holds the limit, and ends it by itself."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from host_tools.home_assistant.notices import Notices
from host_tools.link.board import Board, NoAnswerError, RefusedError
from host_tools.link.continuity import STALE_S, Notice
from host_tools.link.items import Reading

_CURRENT = re.compile(rb"\s*\d{1,9}(\.\d{0,20})?\s*")
_BETWEEN_REQUESTS_S = 1.0


class Allowed(NamedTuple):
    """One direction, as Home Assistant shows it. None is not known."""

    direction: str
    most_a: float | None  # the pack file's limit
    current_a: float | None


def allowed_key(direction: str) -> str:
    return f"allowed_{direction}_a"


@dataclass(frozen=True, eq=False)
class _Command:
    current_a: float
    end_s: float


@dataclass
class _Direction:
    name: str
    send: Callable[[float | None, float], None]
    most_a: float | None = None
    wanted: _Command | None = None  # the only field that the network's thread writes
    handled: _Command | None = None
    held: _Command | None = None  # by the board
    is_forgotten: bool = False  # the board has restarted since it took `held`
    next_request_s: float = -math.inf


class Limits:
    """Of a flood of commands, the newest is sent, once a second."""

    def __init__(self, board: Board, lasts_s: float, notices: Notices) -> None:
        self._board = board
        self._lasts_s = lasts_s
        self._notices = notices
        self._needs_settings = True
        self._charge = _Direction("charge", board.limit_charge)
        self._discharge = _Direction("discharge", board.limit_discharge)
        self.directions = {each.name: each for each in (self._charge, self._discharge)}

    def hear_command(self, direction_name: str, payload: bytes, is_retained: bool) -> None:
        """On the network's thread."""
        direction = self.directions[direction_name]
        if is_retained:
            if payload:  # an empty one only deletes a retained command
                self._ignore(direction, "it was retained; publish it without retain")
        elif not _CURRENT.fullmatch(payload):
            self._ignore(direction, "it is not a number of amperes, 0 or more")
        elif self._is_in_range(direction, float(payload)):
            direction.wanted = _Command(float(payload), self._board.port.now_s() + self._lasts_s)

    def hear_notice(self, notice: Notice) -> None:
        if notice.event in ("connect", "reset"):
            self._needs_settings = True  # new settings restart the board
        if notice.event == "reset":
            for direction in self.directions.values():
                direction.is_forgotten = True

    def allowed(self, reading: Reading) -> tuple[Allowed, ...]:
        return (
            self._allowed(self._charge, reading.has_charge_ceiling),
            self._allowed(self._discharge, reading.has_discharge_ceiling),
        )

    def step(self) -> None:
        """Between polls, while readings arrive. The listeners are fed during a request too."""
        try:
            if self._needs_settings:
                self._read_settings()
            for direction in self.directions.values():
                if direction.most_a and self._board.port.now_s() >= direction.next_request_s:
                    self._follow(direction)
        except (NoAnswerError, RefusedError) as error:
            self._notices.problem("board", f"cannot lower a limit: {error}")

    def _allowed(self, direction: _Direction, has_ceiling: bool) -> Allowed:
        held, current_a = direction.held, direction.most_a
        if has_ceiling:
            # Otherwise an earlier run or a script has set it, to a value that the board keeps.
            is_ours = held and self._board.port.now_s() < held.end_s + STALE_S
            current_a = min(held.current_a, current_a or 0) if held and is_ours else None
        return Allowed(direction.name, direction.most_a, current_a)

    def _read_settings(self) -> None:
        self._needs_settings = False
        try:
            values = self._board.request("settings")["values"]
        except NoAnswerError:
            self._needs_settings = True
            raise
        for direction in self.directions.values():
            direction.most_a = values[f"{direction.name}_max_ma"] / 1000

    def _follow(self, direction: _Direction) -> None:
        wanted, held = direction.wanted, direction.held
        if wanted and wanted is not direction.handled:
            # It may have come before the settings did.
            if self._is_in_range(direction, wanted.current_a):
                self._send(direction, wanted, "")
            direction.handled = wanted
        elif held and direction.is_forgotten:
            self._send(direction, held, ", again after the board's restart")

    def _send(self, direction: _Direction, command: _Command, why: str) -> None:
        """With no answer, the command stays due."""
        now_s = self._board.port.now_s()
        left_s = min(command.end_s - now_s, self._lasts_s)
        if left_s <= 0:
            return
        is_lifted = command.current_a == direction.most_a
        direction.next_request_s = now_s + _BETWEEN_REQUESTS_S
        was_forgotten, direction.is_forgotten = direction.is_forgotten, False
        try:
            direction.send(None if is_lifted else command.current_a, left_s)
        except RefusedError:
            direction.handled = command
            raise
        except NoAnswerError:
            direction.is_forgotten |= was_forgotten
            raise
        direction.held = None if is_lifted else command
        words = "lifted" if is_lifted else f"{command.current_a:g} A for {math.ceil(left_s)} s"
        self._notices.add(Notice("limit", direction.name, f"{words}{why}"))
        self._notices.mended("board")
        self._notices.mended(direction.name)

    def _is_in_range(self, direction: _Direction, current_a: float) -> bool:
        if direction.most_a is not None and current_a > direction.most_a:
            self._ignore(direction, f"it is above the pack file's {direction.most_a:g} A")
            return False
        return True

    def _ignore(self, direction: _Direction, why: str) -> None:
        self._notices.problem(direction.name, f"a {direction.name} limit was ignored: {why}")
