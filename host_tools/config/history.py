"""The faults that the master keeps across resets."""

from dataclasses import dataclass

from firmware.link.messages import ABOVE_RANGE, UNKNOWN, ZERO_CELSIUS_DK
from firmware.link.telemetry import number
from firmware.pack.keep import journal
from host_tools.errors import RunError
from host_tools.link.board import Board
from host_tools.link.causes import cause_of
from host_tools.link.decoder import fault_name, place_words

_ABOVE_RANGE_MV = ABOVE_RANGE // 10  # a marker, as is the higher UNKNOWN


@dataclass(frozen=True)
class PastFault:
    """A fault, and the pack's extremes when it arose. None is not known."""

    resets_ago: int
    uptime_s: int | None
    name: str
    where: str
    current_a: float | None
    lowest_v: float | None
    highest_v: float | None
    coldest_c: float | None
    hottest_c: float | None
    cause: str = ""  # what was wrong with a monitor chip


def fetch_history(board: Board) -> list[PastFault]:
    """Oldest first."""
    words = board.request("history")["words"]
    if words[0] != journal.JOURNAL_VERSION:
        raise RunError(f"the board's fault history has version {words[0]}; update bms to read it")
    faults = []
    for age in range(journal.ENTRIES):
        slot = (words[journal.NEXT_ENTRY] + age) % journal.ENTRIES
        at = journal.HISTORY + slot * journal.ENTRY_WORDS
        boot, row, place, *rest = words[at : at + journal.ENTRY_WORDS]
        if not boot:
            continue
        current_ma = number(*rest[2:4])
        low_v, high_v = (None if mv >= _ABOVE_RANGE_MV else mv / 1000 for mv in rest[4:6])
        cold_c, hot_c = (None if dk == UNKNOWN else (dk - ZERO_CELSIUS_DK) / 10 for dk in rest[6:8])
        when = ((words[journal.BOOTS] - boot) % 0xFFFF, number(*rest[0:2]))
        what = (fault_name(row), place_words(place))
        current_a = None if current_ma is None else current_ma / 1000
        extremes = (low_v, high_v, cold_c, hot_c)
        faults.append(PastFault(*when, *what, current_a, *extremes, cause_of(place)))
    return faults
