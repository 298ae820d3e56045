"""Neware's layered export: rows for cycles, steps and records, each indented a column further."""

from collections.abc import Iterable, Iterator

from host_tools.files.columns import Heading, parse_heading, stems_for
from host_tools.files.directions import parse_directions
from host_tools.files.header import Header, split_line

# It takes the place of a record's empty first field.
STEP_HEADING = Heading("step rows", "steptype")
_LEAST_STEP_COLUMNS = 3


def indent_of_records(header: Header) -> int:
    """How many empty fields start a record; 0 in an ordinary table."""
    indent = _indent(header.fields)
    above = split_line(header.line_above, header.delimiter)
    if not indent or _indent(above) != indent - 1 or sum(map(bool, above)) < _LEAST_STEP_COLUMNS:
        return 0
    outer_stems = (*stems_for("step"), *stems_for("cycle"))
    return indent if parse_heading(above[indent - 1]).stem in outer_stems else 0


def records(rows: Iterable[tuple[int, list[str]]], indent: int) -> Iterator[tuple[int, list[str]]]:
    """The records alone, each led by its step's line and, if it has one, direction."""
    step = ""
    for line, fields in rows:
        if _indent(fields) >= indent:
            yield line, [step, *fields[1:]]
        else:
            # The first step's fields may follow the first cycle's on one row, so look everywhere.
            directions = parse_directions(fields, has_flags=False)
            word = "discharge" if directions.min() < 0 else "charge" if directions.max() else ""
            step = f"{line} {word}"


def _indent(fields: list[str]) -> int:
    return next((n for n, field in enumerate(fields) if field.strip()), len(fields))
