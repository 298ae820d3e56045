"""The faults that a scenario scripted, and which of the run's faults they account for."""

import re
from dataclasses import dataclass
from math import inf

from host_tools.pages.events import in_words
from host_tools.pages.simulated import SCRIPTED_WORDS
from host_tools.report.events import Event
from host_tools.report.summary import amount

# The firmware may still be making sure of a fault this long after its cause has gone.
_LATE_S = 10.0
_ROUNDING_S = 0.001
_MAX_SPANS = 500
_MOMENTARY = ("node-reset", "node-hang", "dac-reset", "chip-reset")  # unless they have an end time

_VOLTAGE = ("over-voltage", "under-voltage")
_MISREAD = ("measurement", "pack-mismatch", *_VOLTAGE)
_TEMPERATURE = ("over-temperature", "under-temperature", "temperature-sensor")
# What the firmware calls each kind. It sees only the effect.
SEEN_AS = {
    "cell-voltage": _VOLTAGE,
    "temperature": _TEMPERATURE,
    "open-wire": ("open-wire", *_MISREAD),
    "ntc-open": _TEMPERATURE,
    "ntc-short": _TEMPERATURE,
    "ntc-detached": _TEMPERATURE,
    "comparator-stuck": _MISREAD,
    "dac-stuck": _MISREAD,
    "dac-reset": _MISREAD,
    "reference-drift": _MISREAD,
    "channel-gain": _MISREAD,
    "channel-frozen": _MISREAD,
    "switch-stuck": ("balancer",),
    "chain-cut": ("chain",),
    "chain-noise": ("chain",),
    "node-hang": ("chain",),
    "node-reset": ("chain",),
    "current-sensor-dead": ("current-sensor",),
    "shunt-gain": ("current-sensor", "charge-over-current", "discharge-over-current"),
    "i2c-stuck": ("current-sensor", "storage", "balancer"),
    "contactor-welded": ("contactor-welded",),
    "contactor-stuck-open": ("precharge",),
    "bus-short": ("precharge", "discharge-over-current", "under-voltage"),
    "storage-fail": ("storage",),
    "chip-reset": ("chain", "measurement"),
    "self-test-fail": ("measurement",),
    "mux-fail": ("measurement",),
    "redundancy-fail": ("measurement",),
    "converter-gain": _MISREAD,
    "analog-supply": ("measurement",),
    "digital-supply": ("measurement",),
    "config-stuck": ("measurement",),
}


@dataclass(frozen=True)
class ScriptedFault:
    kind: str
    where: str
    at_s: float
    until_s: float | None
    every_s: float | None

    def __str__(self) -> str:
        words = in_words(self.kind, SCRIPTED_WORDS)
        words = words[:1].lower() + words[1:]
        return f"{words} ({self.where})" if self.where else words

    @property
    def lasts_s(self) -> float:
        if self.until_s is not None:
            return self.until_s - self.at_s
        return 0.0 if self.kind in _MOMENTARY else inf

    def is_recent(self, time_s: float) -> bool:
        age_s = time_s - self.at_s + _ROUNDING_S
        return age_s >= 0 and age_s % (self.every_s or inf) <= self.lasts_s + _LATE_S

    def explains(self, event: Event) -> bool:
        if event.event != "fault" or event.name not in SEEN_AS.get(self.kind, ()):
            return False
        # A node's or a tap's fault can show on a neighbour, but a cell's or a sensor's cannot.
        return not any(
            re.fullmatch(place, self.where) and re.fullmatch(place, event.where)
            for place in (r"cell \d+", r"node \d+ sensor \d+")
            if self.where != event.where
        )

    def spans_s(self, end_s: float) -> list[tuple[float, float]]:
        """When it was present. Repeats too many to draw become one span."""
        repeats = (end_s - self.at_s) // self.every_s if self.every_s else 0
        if repeats >= _MAX_SPANS:
            return [(self.at_s, end_s)]
        starts_s = [self.at_s + n * (self.every_s or 0) for n in range(int(repeats) + 1)]
        return [(start_s, min(start_s + self.lasts_s, end_s)) for start_s in starts_s]

    @property
    def event(self) -> Event:
        words = [] if self.until_s is None else [f"until {self.until_s:.12g} s"]
        words += [f"again every {self.every_s:.12g} s"] if self.every_s else []
        return Event(self.at_s, "scenario", "scripted", self.kind, self.where, ", ".join(words))


class Script:
    """`known` is false if the run did not record its script, or part of it is unreadable."""

    def __init__(self, entries: object, end_s: float) -> None:
        faults = [_read(entry) for entry in entries] if isinstance(entries, list) else [None]
        self.known = None not in faults
        self.faults = [fault for fault in faults if fault and fault.at_s <= end_s]
        self.spans_s = [span for fault in self.faults for span in fault.spans_s(end_s)]

    def cause(self, event: Event) -> ScriptedFault | None:
        return next((fault for fault in self._recent(event) if fault.explains(event)), None)

    def origin(self, event: Event) -> str:
        """In words, for a fault or a violation; empty where that cannot be told."""
        if event.event not in ("fault", "violation"):
            return ""
        if cause := self.cause(event):
            return f"scripted: {cause}"
        if not self.known:
            return ""
        recent = self._recent(event)
        return f"not scripted, but during {recent[0]}" if recent else "arose by itself"

    def origins(self, events: list[Event]) -> str:
        return "; ".join(dict.fromkeys(filter(None, map(self.origin, events))))

    def _recent(self, event: Event) -> list[ScriptedFault]:
        """The latest first."""
        recent = (fault for fault in self.faults if fault.is_recent(event.time_s))
        return sorted(recent, key=lambda fault: -fault.at_s)


def _read(entry: object) -> ScriptedFault | None:
    if not isinstance(entry, dict):
        return None
    kind, where = entry.get("kind"), entry.get("where") or ""
    at_s, until_s, every_s = (amount(entry.get(key)) for key in ("at_s", "until_s", "every_s"))
    if not isinstance(kind, str) or not isinstance(where, str) or at_s is None:
        return None
    if entry.get("until_s") is not None and (until_s is None or until_s < at_s):
        return None
    if entry.get("every_s") is not None and not every_s:
        return None
    return ScriptedFault(kind[:100], where[:100], at_s, until_s, every_s)
