"""The one line in which a command says what it took from a table."""

import re
from collections.abc import Iterable

from host_tools.files.columns import Unit, split_name, unit_symbol
from host_tools.files.sign import Sign
from host_tools.files.stream import Table

_MOST_LISTED = 4


def describe(
    table: Table,
    names: Iterable[str],
    rows: int,
    sign: Sign | None = None,
    notes: Iterable[str] = (),
) -> str:
    """`names` are the columns that were taken, and `notes` whatever else was assumed."""
    taken = {name: at for name in names if (at := table.find(name)) is not None}
    parts = [
        f"{rows:,} row{'s' * (rows != 1)}",
        ", ".join(_columns(table, taken)),
        sign.words if sign else "",
        *table.notes,
        *notes,
    ]
    # A bare T is too doubtful to take for a temperature, and too likely to drop in silence.
    bare = [n for n, heading in enumerate(table.headings) if heading.text == "T"]
    if unused := sorted({*table.temperature_columns(), *bare} - {*taken.values()}):
        parts.append(f"not used: {listed(table, unused)}")
    return f"Read {table.path}: {'; '.join(filter(None, parts))}"


def listed(table: Table, positions: list[int]) -> str:
    shown = ", ".join(repr(table.headings[n].text) for n in positions[:_MOST_LISTED])
    more = len(positions) - _MOST_LISTED
    return f"{shown} and {more} more" if more > 0 else shown


def _columns(table: Table, names: Iterable[str]) -> list[str]:
    """Of numbered columns that were read alike, such as the cells', the first stands for all."""
    alike: dict[str, list[str]] = {}
    for name in names:
        words = _column(table, name)
        alike.setdefault(re.sub(r"\d+", "", words), []).append(words)
    return [
        first + (f" and {len(rest)} more like it" if rest else "")
        for first, *rest in alike.values()
    ]


def _column(table: Table, name: str) -> str:
    heading, suffix = table.heading(name), split_name(name)[1]
    source = "" if heading.text == name else f" from {heading.text!r}"
    unit = table.unit_found(name) or (heading.unit and unit_symbol(heading.unit))
    if not unit and suffix:
        unit = f"{unit_symbol(Unit(suffix))} assumed"
    return f"{name}{source} ({unit})" if unit else f"{name}{source}"
