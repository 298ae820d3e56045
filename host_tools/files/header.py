"""Finds a sheet's header: the first line that names every column needed."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, takewhile

from host_tools.files.columns import Heading, parse_heading
from host_tools.files.finder import ColumnFinder
from host_tools.files.options import TableOptions
from host_tools.files.sheets import Sheet

MAX_TITLE_LINES = 1000
_MAX_TITLE_FIELDS = 100_000
_DELIMITERS = "\t;,|"
_STARTS_AS_NUMBER = re.compile(r"""[\s'"=(]*[-+−–]?[.,]?\d""")
_HEADER_LINE = re.compile(r"Nb header lines\s*:\s*(\d{1,6})")
_ONE_QUOTED_FIELD = re.compile(r'"((?:[^"]|"")*+)"[,;\t]*\s*')


@dataclass(frozen=True)
class Header:
    """With `missing` names, it is only the line that came nearest."""

    line: int
    delimiter: str
    fields: list[str]
    headings: list[Heading]
    missing: list[str]
    line_above: str


def find_header(sheet: Sheet, required: Sequence[str], options: TableOptions) -> Header | None:
    """None for an empty sheet."""
    nearest = None
    for header in chain(_stated_headers(sheet), candidate_headers(sheet)):
        finder = ColumnFinder(header.headings, options)
        found = {name: finder.best(name) for name in required}
        header.missing.extend(name for name in required if not found[name])
        if header.missing:
            if nearest is None or len(header.missing) < len(nearest.missing):
                nearest = header
        elif found and all(is_number(header.fields[at[0]]) for at in found.values()):
            return _above_first_row(header)
        elif not (len(header.fields) == 2 and is_number(header.fields[1])):  # as in `Time, 1.5`
            return header
    return nearest


def candidate_headers(sheet: Sheet) -> Iterator[Header]:
    """Each line near the top, split in each way that it may be meant."""
    line_above, fields_seen = "", 0
    for number, line in enumerate(islice(sheet.lines(), MAX_TITLE_LINES), 1):
        if not line.strip():
            continue
        quoted = _ONE_QUOTED_FIELD.fullmatch(line)
        for text in (quoted[1].replace('""', '"'), line) if quoted else (line,):
            for delimiter in _delimiters_in(text):
                fields = split_line(text, delimiter)
                headings = [parse_heading(field) for field in fields]
                yield Header(number, delimiter, fields, headings, [], line_above)
                fields_seen += len(fields)
        if fields_seen > _MAX_TITLE_FIELDS:
            return
        line_above = line


def _stated_headers(sheet: Sheet) -> Iterator[Header]:
    """BioLogic says which line is its header. The settings above it may name every column too."""
    stated = _HEADER_LINE.search("".join(islice(sheet.lines(), 2)))
    if not stated:
        return
    line = int(stated[1])
    for header in takewhile(lambda header: header.line <= line, candidate_headers(sheet)):
        if header.line == line and not any(map(is_number, header.fields)):
            yield header


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = re.sub(r" (?=[(\[])", "", " ".join(line.split()))
    line = line.replace("\n", "")
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def is_number(field: str) -> bool:
    return bool(_STARTS_AS_NUMBER.match(field))


def _above_first_row(row: Header) -> Header:
    """Columns that were chosen by number need no header, and the first row must not be lost."""
    fields = [f"column {number}" for number in range(1, len(row.fields) + 1)]
    return Header(row.line - 1, row.delimiter, fields, [Heading(f, "") for f in fields], [], "")


def _delimiters_in(line: str) -> list[str]:
    """The delimiters to try on a line, likeliest first."""
    marks = sorted((mark for mark in _DELIMITERS if mark in line), key=line.count, reverse=True)
    marks.sort(key=lambda mark: mark == ",")
    if ',"\t' in line or '\t",' in line:  # Neware pads its quoted fields with tabs
        marks.sort(key=lambda mark: mark != ",")
    return marks or ([" "] if " " in line.strip() and line[0] != "#" else [","])
