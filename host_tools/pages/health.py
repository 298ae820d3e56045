"""The master's account of its own health, as rows for the live page and the report."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from host_tools.link.power_words import start_words

# Each column's label, and what its figure covers.
_FIGURES = {
    "longest_cycle_us": ("Longest cycle", "from when it was due until its outputs were written"),
    "search_us": ("Search", "to measure the master's own cells and sensors"),
    "free_heap_bytes": ("Free heap", "the memory that the firmware has left"),
    "chain_retries": ("Chain retries", "requests to other nodes that went unanswered"),
    "resets": ("Resets", "every start in the board's life but the first"),
    "crashes": ("Crashes", "in the board's life, the watchdog's resets included"),
}
NUMBERS = tuple(_FIGURES)
# The simulator counts no time for the processor's work, and pico-demo's includes its simulating.
SIMULATED_CAVEAT = "simulated: a real pack's times will differ"


class Row(NamedTuple):
    label: str
    value: str
    meaning: str


def health_rows(values: Mapping[str, Any]) -> list[Row]:
    """`values` go by the names of log.csv. What is not known gets no row."""
    rows = [
        Row(label, _with_unit(name, values[name]), meaning)
        for name, (label, meaning) in _FIGURES.items()
        if values.get(name) is not None
    ]
    if cause := values.get("reset_cause"):
        rows.append(Row("Last start", cause.replace("-", " "), start_words(cause)))
    return rows


def _with_unit(name: str, value: float) -> str:
    if name.endswith("_us"):
        return f"{value / 1000:.{2 if value < 10_000 else 1}f} ms"
    return f"{value / 1000:.1f} kB" if name.endswith("_bytes") else f"{value:,.0f}"
