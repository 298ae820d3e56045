"""The rows of a log or of the plant's truth, as blocks whose time never goes back."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from host_tools.errors import InputError
from host_tools.files.columns import split_name
from host_tools.files.fields import Floats
from host_tools.files.options import TableOptions
from host_tools.files.stream import Block, Table

MAX_CELLS = 1000
_MAX_MAGNITUDE = 1e12
_MAX_CELL_V = 100
_TOO_LARGE = (
    "is too large; put the unit in the heading, as in cell1_mv, or if a spreadsheet took decimal "
    "points for thousands marks, use the original file"
)


@dataclass(frozen=True)
class Rows:
    time_s: Floats
    numbers: dict[str, Floats]
    texts: dict[str, Sequence[str]]

    def column(self, name: str) -> Floats:
        """Unknown throughout if the file lacks it."""
        return self.numbers[name] if name in self.numbers else np.full(len(self.time_s), np.nan)

    def matrix(self, names: Sequence[str]) -> Floats:
        return np.column_stack([self.column(name) for name in names])


@dataclass
class LogReading:
    """How the user wants a report's logs read, and what was then taken from them."""

    options: TableOptions = field(default_factory=TableOptions)
    tables: list[Table] = field(default_factory=list)
    names: list[str] = field(default_factory=list)  # taken from the last of them
    rows: int = 0
    health: float | None = None  # the last that is known

    def note(self, numbers: dict[str, Floats]) -> None:
        self.names = list(numbers)
        self.rows += len(numbers["time_s"])
        health = numbers.get("soh", np.empty(0))
        if len(known := health[np.isfinite(health)]):
            self.health = float(known[-1])


def _stems(table: Table) -> list[str]:
    """Those of its headings, and of the names that `--column` gives to others."""
    named = [split_name(name)[0] for name, heading in table.options.columns.items() if heading]
    return [heading.stem for heading in table.headings] + named


def cell_columns(count: int, ending: str) -> list[str]:
    """At least one name, so that a log without cells still gives a matrix."""
    return [f"cell{number}_{ending}" for number in range(1, max(1, count) + 1)]


def count_cells(tables: Sequence[Table]) -> int:
    count = 0
    for table in tables:
        for stem in _stems(table):
            if match := re.fullmatch(r"cell(\d+)v?", stem):
                count = max(count, int(match[1]))
        if count > MAX_CELLS:
            raise InputError(table.path, "header", f"cell {count} is past the limit of {MAX_CELLS}")
    return count


def find_sensors(tables: Sequence[Table]) -> list[tuple[int, int]]:
    """The node and sensor number of every temperature column."""
    stems = (stem for table in tables for stem in _stems(table))
    matches = (re.fullmatch(r"node(\d+)temp(\d+)c?", stem) for stem in stems)
    return sorted({(int(match[1]), int(match[2])) for match in matches if match})


def check_magnitudes(table: Table, block: Block) -> None:
    for name, values in block.numbers.items():
        is_cell = name.startswith("cell") and name.endswith("_v")
        if (huge := np.abs(values) > (_MAX_CELL_V if is_cell else _MAX_MAGNITUDE)).any():
            place = f"{table.place(block.lines[int(huge.argmax())])}, column {name!r}"
            raise InputError(table.path, place, f"{values[huge][0]:g} {_TOO_LARGE}")


class Source:
    """Reads files one after another. Where time starts again, it is shifted to carry on."""

    def __init__(self, numbers: Sequence[str], texts: Sequence[str] = ()) -> None:
        self._numbers = ["time_s", *numbers]
        self._texts = texts
        self._previous_s: float | None = None
        self._offset_s = 0.0
        self.file_offset_s = 0.0
        self.restarts = 0
        self.untimed_rows = 0

    def rows(self, table: Table) -> Iterator[Rows]:
        for index, block in enumerate(table.blocks(self._numbers, self._texts)):
            numbers, texts = block.numbers, block.texts
            if table.options.positive == "discharge" and "current_a" in numbers:
                numbers["current_a"] = 0.0 - numbers["current_a"]
            check_magnitudes(table, block)
            timed = np.flatnonzero(~np.isnan(numbers["time_s"]))
            if len(timed) < len(block.lines):
                self.untimed_rows += len(block.lines) - len(timed)
                numbers = {name: values[timed] for name, values in numbers.items()}
                texts = {
                    name: [fields[n] for n in timed.tolist()] for name, fields in texts.items()
                }
            if len(timed):
                time_s = self._onwards(numbers["time_s"])
                if index == 0:
                    self.file_offset_s = float(time_s[0] - numbers["time_s"][0])
                yield Rows(time_s, numbers, texts)

    def _onwards(self, time_s: Floats) -> Floats:
        previous_s = time_s[0] if self._previous_s is None else self._previous_s
        steps_s = np.diff(time_s, prepend=previous_s)
        offsets_s = self._offset_s + np.cumsum(np.where(steps_s < 0, 1 - steps_s, 0))
        self.restarts += int((steps_s < 0).sum())
        self._previous_s, self._offset_s = time_s[-1], offsets_s[-1]
        return np.asarray(time_s + offsets_s)
