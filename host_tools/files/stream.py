"""The one table reader: finds the header, then yields rows a block at a time in flat memory."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from host_tools.errors import InputError
from host_tools.files.body import Row
from host_tools.files.columns import DATES, ELAPSED_TIMES, Heading, describe_name
from host_tools.files.fields import Floats, NumberColumn
from host_tools.files.finder import ColumnFinder
from host_tools.files.header import MAX_TITLE_LINES
from host_tools.files.layout import Layout
from host_tools.files.numbers import decimal_marks
from host_tools.files.options import TableOptions
from host_tools.files.sheets import MAX_LINE_CHARACTERS
from host_tools.files.step_time import StepTime
from host_tools.files.time_unit import unit_shown_by_dates

__all__ = ["MAX_LINE_CHARACTERS", "MAX_TITLE_LINES", "Block", "Row", "Table"]

_BLOCK_FIELDS = 60_000
_SAMPLE_FIELDS = 4000
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00)?$")  # how a workbook ends a date with no time
_JOINED_STEPS = "time starts again at each step, so the steps are joined"

_Columns = list[Sequence[str]]
_Reader = Callable[[_Columns, Sequence[int]], Floats]


@dataclass(frozen=True)
class Block:
    """Consecutive rows, by column. An unknown number is NaN."""

    lines: Sequence[int]
    numbers: dict[str, Floats]
    texts: dict[str, Sequence[str]]


class Table:
    """A delimited text file or a workbook, whose header has the `required` columns."""

    def __init__(
        self,
        path: Path,
        required: Sequence[str],
        max_bytes: int | None = None,
        options: TableOptions | None = None,
    ) -> None:
        self.path = path
        self.options = options or TableOptions()
        self._layout = Layout(path, required, max_bytes, options)
        self.headings: list[Heading] = self._layout.headings
        self.notes = self._layout.notes  # what was assumed so far
        self._header_place = self.place(self._layout.header_line)
        self._parsers: dict[str, NumberColumn] = {}
        self._finder = ColumnFinder(self.headings, self.options)
        if cause := self._finder.unmet_option():
            raise InputError(path, self._header_place, cause)
        for name in required:
            if self.find(name) is None:
                cause = f"this row of units leaves no column for {describe_name(name)}"
                raise InputError(path, self.place(self._layout.header_line + 1), cause)

    def find(self, name: str) -> int | None:
        """The position of the column that best stands for `name`. `#3` is the third column."""
        tied = self._finder.best(name)
        if len(tied) > 1:
            both = " and ".join(f"{n + 1} ({self.headings[n].text!r})" for n in tied[:2])
            fix = f"rename one, or choose with --column {name}={tied[0] + 1}"
            cause = f"columns {both} could both be {name}; {fix}"
            raise InputError(self.path, self._header_place, cause)
        return tied[0] if tied else None

    def candidates(self, name: str) -> list[int]:
        """The position of every column that could stand for `name`, best first."""
        return list(self._finder.ranks(name))

    def has_chosen(self, name: str) -> bool:
        """Whether the heading that `--column` gave for `name` is here."""
        return self._finder.has_chosen(name)

    def choose(self, name: str, position: int) -> None:
        """Take `name` from this column from now on."""
        self._finder.choose(name, position)

    def heading(self, name: str) -> Heading:
        """The heading of a column that the file has, with the unit in which it is read."""
        position = self.find(name)
        if position is None:
            raise KeyError(name)
        return self._finder.heading(name, position)

    def temperature_columns(self) -> list[int]:
        return [n for n, heading in enumerate(self.headings) if heading.looks_like_temperature]

    def unit_found(self, name: str) -> str:
        """Words for a unit that the values read so far gave, and the heading did not."""
        return self._parsers[name].unit_found if name in self._parsers else ""

    def place(self, line: int) -> str:
        """One of a block's `lines`, as an error names it."""
        sheet, line = self._layout.locate(line)
        return sheet.place(line)

    def lacks_result(self, name: str, line: int) -> bool:
        """Whether an unknown value is a workbook's formula that was never calculated."""
        sheet, line = self._layout.locate(line)
        return sheet.lacks_result(line, self.find(name) or 0)

    def blocks(self, numbers: Sequence[str], texts: Sequence[str] = ()) -> Iterator[Block]:
        """Yield those of the named columns that the file has."""
        at = {name: n for name in (*numbers, *texts) if (n := self.find(name)) is not None}
        numbers = [name for name in numbers if name in at]
        sample_rows = max(20, _SAMPLE_FIELDS // max(1, len(numbers)))
        sample = [fields for _, fields in islice(self._layout.rows(), sample_rows)]
        mark = self._decimal_mark([row[at[name]] for row in sample for name in numbers])
        readers = {name: self._reader(name, at[name], mark, sample) for name in numbers}
        rows, last = self._layout.rows(), (0, -np.inf)
        while block := list(islice(rows, max(1, _BLOCK_FIELDS // len(self.headings)))):
            lines, fields = zip(*block, strict=True)
            columns: _Columns = list(zip(*fields, strict=True))
            values = {name: read(columns, lines) for name, read in readers.items()}
            if "time_s" in values and len(self._layout.bodies) > 1:
                self._check_sheets_follow([last[0], *lines], np.append(last[1], values["time_s"]))
                last = (lines[-1], values["time_s"][-1])
            yield Block(lines, values, {name: columns[at[name]] for name in texts if name in at})

    def _reader(self, name: str, at: int, mark: str | None, sample: list[list[str]]) -> _Reader:
        if name == "time_s":
            self._find_time_unit(at, sample)
        heading = self.heading(name)
        parser = self._parsers[name] = NumberColumn(self.path, name, heading, mark, self.place)
        if name == "time_s" and heading.text.lower() != name:
            dates_at = [n for n in self.candidates("date") if n != at]
            days_at = [n for n in dates_at if self.headings[n].stem == "date"]
            if heading.stem == "time" and days_at and _are_days(row[days_at[0]] for row in sample):
                return lambda columns, lines: parser.parse(
                    _with_days(columns[days_at[0]], columns[at]), lines
                )
            kinds_at = self.candidates("direction")
            steps_at = self.candidates("step")
            steps_at += [n for n in kinds_at if steps_at or "step" in self.headings[n].stem]
            if steps_at and heading.stem not in (*ELAPSED_TIMES.split(), *DATES.split()):
                steps_at += self.candidates("cycle")
                return self._step_reader(StepTime(parser), at, steps_at, dates_at)
        return lambda columns, lines: parser.parse(columns[at], lines)

    def _find_time_unit(self, at: int, sample: list[list[str]]) -> None:
        heading = self.heading("time_s")
        if heading.unit or heading.unknown_unit or heading.stem in DATES.split():
            return
        for date_at in self.candidates("date"):
            times, dates = ([row[n] for row in sample] for n in (at, date_at))
            if unit := unit_shown_by_dates(times, dates):
                self.headings[at] = replace(heading, unit=unit)
                self.notes.append(f"the time's unit is from {self.headings[date_at].text!r}")
                return

    def _step_reader(
        self, clock: StepTime, at: int, steps_at: list[int], dates_at: list[int]
    ) -> _Reader:
        def read(columns: _Columns, lines: Sequence[int]) -> Floats:
            steps = list(zip(*(columns[n] for n in steps_at), strict=True))
            dates = columns[dates_at[0]] if dates_at else [""] * len(lines)
            time_s = clock.parse(columns[at], lines, steps, dates)
            if clock.restarts and _JOINED_STEPS not in self.notes:
                self.notes.append(_JOINED_STEPS)
            return time_s

        return read

    def _check_sheets_follow(self, lines: list[int], time_s: Floats) -> None:
        """A sheet may carry on from a full one, or hold another channel's test."""
        for row in np.flatnonzero(time_s[1:] < time_s[:-1]):
            before, sheet = (self._layout.locate(line)[0] for line in lines[row : row + 2])
            if sheet is not before:
                cause = (
                    f"time starts again after sheet {before.title!r}, so this is another test; "
                    f"choose one with --sheet {sheet.title!r}"
                )
                raise InputError(self.path, self.place(lines[row + 1]), cause)

    def _decimal_mark(self, fields: list[str]) -> str | None:
        has_semicolons = self._layout.bodies[0].header.delimiter == ";"
        if not has_semicolons and "," not in "".join(fields):
            return "."
        marks = decimal_marks(fields)
        if marks:
            return marks.pop() if len(marks) == 1 else None
        # Spreadsheets separate with semicolons where the comma is the decimal mark.
        return "," if has_semicolons and "." not in "".join(fields) else None


def _are_days(dates: Iterator[str]) -> bool:
    """Whether these dates lack a time of day, which another column then holds."""
    return not any(":" in _MIDNIGHT.sub("", date) for date in dates)


def _with_days(dates: Sequence[str], times: Sequence[str]) -> list[str]:
    pairs = zip(dates, times, strict=True)
    return [f"{_MIDNIGHT.sub('', date)} {time}" if ":" in time else time for date, time in pairs]
