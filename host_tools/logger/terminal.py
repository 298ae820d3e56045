"""A live table of the pack, with events scrolling above it. Into a pipe, just the events."""

import contextlib
import sys
import time
from dataclasses import asdict
from typing import Self

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from firmware.settings import MAX_CELLS
from host_tools.link.board import News
from host_tools.link.continuity import STALE_S, Notice
from host_tools.link.items import Reading
from host_tools.logger.entries import as_entry
from host_tools.logger.reasons import Reasons
from host_tools.pages.faults import FAULT_WORDS
from host_tools.pages.health import SIMULATED_CAVEAT, health_rows
from host_tools.pages.why_off import explain

_FOLDED_CELLS = 6


def _shown(value: float | None, style: str, unit: str = "") -> str:
    return ("?" if value is None else format(value, style)) + unit


def summary_line(reading: Reading) -> str:
    known_v = [volts for volts in reading.cells_v if volts is not None]
    spread_mv = 1000 * (max(known_v) - min(known_v)) if known_v else None
    parts = [
        reading.state + " (simulated)" * reading.simulated + ", resting" * reading.resting,
        _shown(reading.pack_v, ".2f", " V"),
        _shown(reading.current_a, "+z.2f", " A"),
        "SoC " + _shown(reading.soc, ".1%"),
        "spread " + _shown(spread_mv, ".1f", " mV"),
        *dict.fromkeys(f"{fault.name} {fault.where}".strip() for fault in reading.faults),
    ]
    return "   ".join(parts)


def _cell_table(reading: Reading) -> Table:
    """A monitor chip's cells take several rows, so as to fit 80 columns."""
    widest = max((len(node.cells_v) for node in reading.nodes), default=0)
    is_folded = widest > MAX_CELLS
    width = _FOLDED_CELLS if is_folded else widest
    table = Table("node", *["cells"] * is_folded, box=None, pad_edge=False, header_style="dim")
    for heading in (*("V" if is_folded else f"V{n + 1}" for n in range(width)), "°C 1", "°C 2"):
        table.add_column(heading, justify="right")
    below = 0
    for number, node in enumerate(reading.nodes, 1):
        served = node.discharging | node.charging
        cells = [
            Text(_shown(volts, ".3f"), "reverse magenta" if served >> n & 1 else "")
            for n, volts in enumerate(node.cells_v)
        ]
        label, sensors = str(number), [_shown(c, ".1f") for c in node.temperatures_c]
        for first in range(0, len(cells), width):
            row = cells[first : first + width]
            numbers = [f"{below + 1}-{below + len(row)}"] * is_folded
            table.add_row(label, *numbers, *row, *[""] * (width - len(row)), *sensors)
            label, sensors, below = "", [], below + len(row)
    return table


def pack_table(reading: Reading) -> Group:
    limits = (
        f"contactors {'closed' if reading.contactor else 'open'}   "
        f"may charge {_shown(reading.charge_limit_a, '.1f', ' A')}, "
        f"discharge {_shown(reading.discharge_limit_a, '.1f', ' A')}"
        + "   highlighted: balancing"
        * bool(reading.balancing)
    )
    faults = [
        Text(FAULT_WORDS.get(f.name, f.name) + f" ({f.where_and_why})" * bool(f.where), "bold red")
        for f in reading.faults
    ]
    why = [Text(words, "bold yellow")] if (words := explain(reading)) else []
    summary = Text(summary_line(reading), "bold")
    return Group(summary, *why, Text(limits), *faults, _cell_table(reading), *_health(reading))


def _health(reading: Reading) -> list[Text]:
    figures = [f"{row.label.lower()} {row.value}" for row in health_rows(asdict(reading))]
    lines = [", ".join(figures), SIMULATED_CAVEAT * reading.simulated] if figures else []
    return [Text(line, "dim") for line in lines if line]


class Terminal:
    """A listener for a `Board`."""

    def __init__(self, show_table: bool = True) -> None:
        self._reading: Reading | None = None
        self._heard_s = time.monotonic()
        self._reasons = Reasons()
        self._why_stale = ""
        self._live = None
        if show_table and sys.stdout.isatty():
            self._live = Live(console=Console(), get_renderable=self._view, refresh_per_second=2)

    def __enter__(self) -> Self:
        if self._live:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._live.stop()

    def __call__(self, item: News) -> None:
        if isinstance(item, Notice) and item.event == "switched-off":
            self._why_stale = f". {item.detail}"
        if not isinstance(item, Reading):
            self._say(" ".join(filter(None, as_entry(item)[1:])))
            return
        if not self._live and (self._reading is None or self._reading.state != item.state):
            self._say(summary_line(item))
        if change := self._reasons.change(item):
            self._say(change.detail or "The pack is on.")
        self._reading, self._heard_s, self._why_stale = item, time.monotonic(), ""

    def _say(self, words: str) -> None:
        line = f"{time.strftime('%Y-%m-%d %H:%M:%S')}  {words}"
        # Losing the terminal, or a character that it cannot show, is no reason to stop logging.
        with contextlib.suppress(OSError, UnicodeError):
            if self._live:
                self._live.console.print(Text(line))
            else:
                print(line, flush=True)

    def _view(self) -> Group:
        if self._reading is None:
            return Group(Text("Waiting for the first reading…", "yellow"))
        age_s = time.monotonic() - self._heard_s
        banner = Text(f"STALE: {age_s:.0f} s old{self._why_stale}", "bold reverse yellow")
        stale = [banner] * (age_s > STALE_S)
        return Group(Text(), *stale, pack_table(self._reading))
