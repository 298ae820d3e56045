"""The recent past for the page's plots, in a fixed number of slots that keep their peaks."""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from host_tools.link.continuity import STALE_S
from host_tools.link.items import Reading
from host_tools.monitor.cell_ranges import CellRanges

WINDOWS = {600: "10 minutes", 3600: "1 hour", 86400: "24 hours"}
MOST_CELLS = 18  # in one view: a whole monitor chip
_SLOTS = 600
_SHORTEST_VIEW_S = 60

Range = tuple[float, float] | None


def _range(values: Iterable[float | None]) -> Range:
    known = [value for value in values if value is not None]
    return (min(known), max(known)) if known else None


def ranges_of(reading: Reading) -> dict[str, Range]:
    cell_v = _range(reading.cells_v)
    return {
        "cell_v": cell_v,
        "spread_mv": cell_v and _range([round(1000 * (cell_v[1] - cell_v[0]), 1)]),
        "temperature_c": _range(c for node in reading.nodes for c in node.temperatures_c),
        "soc_percent": _range([reading.soc and round(100 * reading.soc, 2)]),
        "reference_v": _range([reading.reference_v]),
        "current_a": _range([reading.current_a]),
        "pack_v": _range([reading.pack_v]),
    }


def _series(ranges: list[Range]) -> dict[str, list[float | None]]:
    pairs = [known or (None, None) for known in ranges]
    return {"low": [low for low, _ in pairs], "high": [high for _, high in pairs]}


@dataclass
class _Slot:
    first_s: float
    last_s: float
    ranges: dict[str, Range]
    cells: CellRanges


class History:
    def __init__(self, window_s: int) -> None:
        self._window_s = window_s
        self._slots: deque[_Slot] = deque(maxlen=_SLOTS + 1)

    def add(
        self, time_s: float, ranges: dict[str, Range], cells_v: Sequence[float | None] = ()
    ) -> None:
        slot_s = self._window_s / _SLOTS
        last = self._slots[-1] if self._slots else None
        if last is None or time_s // slot_s != last.first_s // slot_s:
            self._slots.append(_Slot(time_s, time_s, dict(ranges), CellRanges(cells_v)))
            return
        last.last_s = time_s
        last.cells.widen(cells_v)
        for name, new in ranges.items():
            last.ranges[name] = _range([*(last.ranges[name] or ()), *(new or ())])

    def view(self, now_s: float, to_wall_s: float, cells: Iterable[int] = ()) -> dict[str, Any]:
        """Of `cells`, which count from 1, it has those that the pack has had."""
        slots = [slot for slot in self._slots if slot.last_s > now_s - self._window_s]
        starts_s = [*(slot.first_s for slot in slots), now_s]
        breaks = [n for n, slot in enumerate(slots) if starts_s[n + 1] - slot.last_s > STALE_S]
        names = slots[0].ranges if slots else ()
        series = {name: _series([slot.ranges[name] for slot in slots]) for name in names}
        cell_count = max((slot.cells.count for slot in slots), default=0)
        for cell in cells:
            if cell <= cell_count:
                series[f"cell{cell}_v"] = _series([slot.cells.of(cell) for slot in slots])
        return {
            "from": min(starts_s[0], now_s - _SHORTEST_VIEW_S) + to_wall_s,
            "to": now_s + to_wall_s,
            "times": [round(start_s + to_wall_s, 1) for start_s in starts_s[:-1]],
            "ends": {n: slots[n].last_s + to_wall_s for n in breaks},
            "gaps": [(slots[n].last_s + to_wall_s, starts_s[n + 1] + to_wall_s) for n in breaks],
            "series": series,
        }
