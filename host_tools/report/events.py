"""The events of a run. A flood of one kind cannot crowd out the others."""

from collections import deque
from dataclasses import dataclass, field
from math import isnan
from pathlib import Path

from host_tools.files.stream import Table
from host_tools.link.power_words import event_words
from host_tools.report.sources import check_magnitudes

_KEPT_AT_EACH_END = 50
_MAX_KINDS = 60
_TEXTS = ("source", "event", "name", "where", "detail")


@dataclass(frozen=True)
class Event:
    time_s: float
    source: str
    event: str
    name: str
    where: str
    detail: str = ""


@dataclass
class Kind:
    """The events that share an `event` and a `name`."""

    count: int = 0
    first: list[Event] = field(default_factory=list)
    last: deque[Event] = field(default_factory=lambda: deque(maxlen=_KEPT_AT_EACH_END))


class Events:
    def __init__(self) -> None:
        self.kinds: dict[tuple[str, str], Kind] = {}

    def add(self, event: Event) -> None:
        key = (event.event, event.name)
        if key not in self.kinds and len(self.kinds) >= _MAX_KINDS:
            serious = event.event in ("fault", "violation")
            if not serious or len(self.kinds) >= 2 * _MAX_KINDS:
                key = (event.event if serious else "", "")
        kind = self.kinds.setdefault(key, Kind())
        kind.count += 1
        (kind.first if len(kind.first) < _KEPT_AT_EACH_END else kind.last).append(event)

    def read(self, path: Path, offset_s: float) -> None:
        table = Table(path, ["time_s", "event"])
        for block in table.blocks(["time_s"], _TEXTS):
            check_magnitudes(table, block)
            columns = [block.texts.get(name, [""] * len(block.lines)) for name in _TEXTS]
            for time_s, *texts in zip(block.numbers["time_s"].tolist(), *columns, strict=True):
                source, event, name, where, detail = (text.strip()[:500] for text in texts)
                if not isnan(time_s):
                    what = (event.lower(), name, where)
                    self.add(Event(time_s + offset_s, source, *what, detail or event_words(*what)))

    def add_unseen_faults(self, changes: "Events") -> None:
        """Faults that only the log's rows show, such as one that arose before logging began."""
        seen = {name for event, name in self.kinds if event == "fault"}
        for key, kind in changes.kinds.items():
            if key[1] not in seen:
                self.kinds.setdefault(key, kind)

    def of(self, event: str) -> list[Kind]:
        return [kind for key, kind in self.kinds.items() if key[0] == event]

    @property
    def count(self) -> int:
        return sum(kind.count for kind in self.kinds.values())

    @property
    def kept(self) -> list[Event]:
        events = (event for kind in self.kinds.values() for event in (*kind.first, *kind.last))
        return sorted(events, key=lambda event: event.time_s)
