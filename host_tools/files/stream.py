"""The one table reader: finds the header, then yields rows a block at a time in flat memory."""

import csv
import re
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from host_tools.errors import InputError
from host_tools.files.columns import (
    UNIT_NAMES,
    Heading,
    parse_heading,
    parse_unit,
    split_name,
)
from host_tools.files.fields import Floats, NumberColumn
from host_tools.files.finder import ColumnFinder
from host_tools.files.numbers import decimal_marks
from host_tools.files.options import TableOptions
from host_tools.files.text import open_text

MAX_LINE_CHARACTERS = 100_000
MAX_TITLE_LINES = 1000
_BLOCK_FIELDS = 60_000
_SAMPLE_FIELDS = 4000
_DELIMITERS = "\t;,| "
_STARTS_AS_NUMBER = re.compile(r"""[\s'"=(]*[-+−–]?[.,]?\d""")

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Block:
    """Consecutive rows, by column. An unknown number is NaN."""

    lines: Sequence[int]
    numbers: dict[str, Floats]
    texts: dict[str, Sequence[str]]


class Table:
    """A delimited text file whose header has the `required` columns."""

    def __init__(
        self,
        path: Path,
        required: Sequence[str],
        max_bytes: int | None = None,
        options: TableOptions | None = None,
    ) -> None:
        self.path = path
        self.options = options or TableOptions()
        self.notes: list[str] = []  # what was assumed about the file's layout
        self._parsers: dict[str, NumberColumn] = {}
        self._max_bytes = max_bytes
        self._line_complete = True
        self._delimiter = ","
        self._header_line = 0
        self._header: list[str] = []
        self._unit_row: list[str] = []
        self.headings: list[Heading] = []
        self._find_header(required)
        self._read_unit_row()
        self._finder = ColumnFinder(self.headings, self.options)
        if cause := self._finder.unmet_option():
            raise InputError(path, self.place(self._header_line), cause)
        for name in required:
            if self.find(name) is None:
                cause = f"this row of units leaves no column for {_describe(name)}"
                raise InputError(path, f"line {self._header_line + 1}", cause)

    def find(self, name: str) -> int | None:
        """The position of the column that best stands for `name`. `#3` is the third column."""
        tied = self._finder.best(name)
        if len(tied) > 1:
            both = " and ".join(f"{n + 1} ({self.headings[n].text!r})" for n in tied[:2])
            fix = f"rename one, or choose with --column {name}={tied[0] + 1}"
            cause = f"columns {both} could both be {name}; {fix}"
            raise InputError(self.path, self.place(self._header_line), cause)
        return tied[0] if tied else None

    def candidates(self, name: str) -> list[int]:
        """The position of every column that could stand for `name`, best first."""
        return list(self._finder.ranks(name))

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
        return f"line {line}"

    def blocks(self, numbers: Sequence[str], texts: Sequence[str] = ()) -> Iterator[Block]:
        """Yield those of the named columns that the file has."""
        at = {name: n for name in (*numbers, *texts) if (n := self.find(name)) is not None}
        numbers = [name for name in numbers if name in at]
        mark = self._decimal_mark([at[name] for name in numbers])
        parsers = {n: NumberColumn(self.path, n, self.heading(n), mark) for n in numbers}
        self._parsers |= parsers
        date_at = self._separate_date(at.get("time_s"))
        rows = self._data_rows()
        while block := list(islice(rows, max(1, _BLOCK_FIELDS // len(self.headings)))):
            lines, fields = zip(*block, strict=True)
            columns: list[Sequence[str]] = list(zip(*fields, strict=True))
            if date_at is not None:
                pairs = zip(columns[date_at], columns[at["time_s"]], strict=True)
                columns[at["time_s"]] = [f"{d} {t}" if t.count(":") else t for d, t in pairs]
            yield Block(
                lines,
                {name: parsers[name].parse(columns[at[name]], lines) for name in numbers},
                {name: columns[at[name]] for name in texts if name in at},
            )

    def _separate_date(self, time_at: int | None) -> int | None:
        """The position of a date column that goes with a column of times of day."""
        stems = [heading.stem for heading in self.headings]
        if time_at is None or stems[time_at] != "time" or "date" not in stems:
            return None
        return stems.index("date")

    def _lines(self) -> Generator[str, None, None]:
        with open_text(self.path, self._max_bytes) as file:
            number = 0
            while line := file.readline(MAX_LINE_CHARACTERS + 1):
                number += 1
                if len(line) > MAX_LINE_CHARACTERS and line.strip("\x00\n"):
                    cause = f"the line is longer than {MAX_LINE_CHARACTERS} characters"
                    raise InputError(self.path, f"line {number}", cause)
                self._line_complete = line[-1] == "\n"
                yield line.replace("\x00", "").replace("\x1a", "")

    def _find_header(self, required: Sequence[str]) -> None:
        """Take the first line that names every required column and is not a `name, 1.5` pair."""
        nearest: tuple[int, int, list[Heading], list[str]] | None = None
        for number, line in enumerate(islice(self._lines(), MAX_TITLE_LINES), 1):
            for delimiter in _delimiters_in(line):
                fields = _split(line, delimiter)
                headings = [parse_heading(field) for field in fields]
                finder = ColumnFinder(headings, self.options)
                missing = [name for name in required if not finder.ranks(name)]
                if not missing and not (len(fields) == 2 and _is_number(fields[1])):
                    self._header_line, self._delimiter = number, delimiter
                    self._header, self.headings = fields, headings
                    return
                if missing and line.strip() and (nearest is None or len(missing) < nearest[0]):
                    nearest = (len(missing), number, headings, missing)
        if nearest is None:
            raise InputError(self.path, "", "the file is empty")
        _, number, headings, missing = nearest
        found = ", ".join(repr(heading.text[:30]) for heading in headings[:12])
        cause = f"no column for {' or '.join(map(_describe, missing))}; the line has {found}"
        fix = f"Name the columns in a header row, or choose with --column {missing[0]}=HEADING"
        raise InputError(self.path, self.place(number), f"{cause}. {fix}")

    def _read_unit_row(self) -> None:
        first = next(self._rows(), None)
        if first is None or any(map(_is_number, first[1])) or not any(map(parse_unit, first[1])):
            return
        self._unit_row = first[1]
        for position, text in enumerate(self._unit_row[: len(self.headings)]):
            heading = self.headings[position]
            self.headings[position] = heading.with_unit(text)
            if heading.unit and self.headings[position].unit != heading.unit:
                cause = f"the unit {text!r} contradicts the heading; correct one of them"
                raise InputError(self.path, f"line {first[0]}, column {heading.text!r}", cause)

    def _rows(self) -> Iterator[Row]:
        """Every row below the header that has something in it."""
        lines = self._lines()
        with closing(lines):
            body: Iterator[str] = islice(lines, self._header_line, None)
            if self._delimiter == " ":
                body = (line.replace("\t", " ").strip() for line in body)
            reader = csv.reader(body, delimiter=self._delimiter, skipinitialspace=True)
            end = self._header_line
            try:
                for fields in reader:
                    start, end = end + 1, self._header_line + reader.line_num
                    if end > start and fields[-1].endswith("\n"):
                        raise csv.Error
                    if fields and (fields[0].strip() or "".join(fields).strip()):
                        yield start, fields
            except csv.Error:
                cause = 'a quote (") opens here and never closes; remove it'
                raise InputError(self.path, f"line {self._open_quote(end)}", cause) from None

    def _open_quote(self, fallback: int) -> int:
        body = islice(enumerate(self._lines(), 1), self._header_line, None)
        return next((number for number, line in body if line.count('"') % 2), fallback)

    def _data_rows(self) -> Iterator[Row]:
        """Rows cut or padded to the header's width, without comments and repeated headers."""
        width = len(self.headings)
        named = max(n for n, heading in enumerate(self.headings, 1) if heading.text)
        for line, fields in self._rows():
            if not fields[0][:1].isdigit() and self._is_remark(fields):
                continue
            if len(fields) > width:
                if "".join(fields[width:]).strip():
                    cause = (
                        f"{len(fields)} fields under {width} headings; if the numbers have "
                        "decimal commas, save the file with semicolons between the fields"
                    )
                    raise InputError(self.path, f"line {line}", cause)
                del fields[width:]
            elif len(fields) < width:
                if len(fields) < named and not self._line_complete:
                    return  # The writer was stopped in mid-row, perhaps in mid-number.
                fields += [""] * (width - len(fields))
            yield line, fields

    def _is_remark(self, fields: list[str]) -> bool:
        first = fields[0].strip("\ufeff ")
        if first.startswith(("# ", "//", "```")) or (first.startswith("#") and not any(fields[1:])):
            return True
        if fields == self._unit_row or [first, *fields[1:]] == self._header:
            return True
        return not "".join(fields).strip("-=_+|: ")

    def _decimal_mark(self, positions: list[int]) -> str | None:
        sample = islice(self._data_rows(), max(20, _SAMPLE_FIELDS // max(1, len(positions))))
        fields = [row[position] for _, row in sample for position in positions]
        if self._delimiter != ";" and "," not in "".join(fields):
            return "."
        marks = decimal_marks(fields)
        if marks:
            return marks.pop() if len(marks) == 1 else None
        # Spreadsheets separate with semicolons where the comma is the decimal mark.
        return "," if self._delimiter == ";" and "." not in "".join(fields) else None


def _delimiters_in(line: str) -> list[str]:
    """The delimiters to try on a line, likeliest first."""
    marks = sorted((d for d in _DELIMITERS[:-1] if d in line), key=line.count, reverse=True)
    marks.sort(key=lambda mark: mark == ",")
    return marks or ([" "] if " " in line.strip() and line[0] != "#" else [","])


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = re.sub(r" +(?=[(\[])", "", line.strip())
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _is_number(field: str) -> bool:
    return bool(_STARTS_AS_NUMBER.match(field))


def _describe(name: str) -> str:
    suffix = split_name(name)[1]
    return f"{name} (in {UNIT_NAMES[suffix]})" if suffix else name
