"""`--column` and `--positive`: what a user says about a table that cannot say it itself."""

import argparse
from collections.abc import Mapping
from dataclasses import dataclass, field

from host_tools.errors import InputError
from host_tools.files.columns import KNOWN_NAMES, Unit, parse_heading

POSITIVES = ("charge", "discharge")


def add_table_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="NAME=HEADING",
        help="take NAME from the column with this heading or number, as in current_a=Amps, "
        "current_ma=I or temperature_c=7; NAME=none leaves it out. May be given more than once",
    )
    parser.add_argument(
        "--positive",
        choices=POSITIVES,
        help="what a positive current means in the file (default: charge, checked where it can be)",
    )


@dataclass(frozen=True)
class TableOptions:
    """`columns` gives a heading for a name such as `cell3_v`; an empty one leaves the name out.

    `units` holds the unit that the user's spelling of a name gave, as `cell3_mv` does. A table
    must have every heading, unless the options are `shared` among files of several layouts.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    positive: str | None = None
    units: Mapping[str, Unit] = field(default_factory=dict)
    shared: bool = False

    @classmethod
    def from_args(cls, args: argparse.Namespace) -> "TableOptions":
        columns: dict[str, str] = {}
        units = {}
        for pair in getattr(args, "column", ()):
            spelling, equals, heading = (part.strip() for part in pair.partition("="))
            if not (spelling and equals):
                cause = f"{pair[:80]!r} is not NAME=HEADING, as in current_a=Amps"
                raise InputError("--column", "", cause)
            name, unit = column_name(spelling)
            if name in columns:
                raise InputError("--column", "", f"{name} is given twice")
            columns[name] = "" if heading.lower() == "none" else heading
            if unit:
                units[name] = unit
        return cls(columns, getattr(args, "positive", None), units)


def column_name(spelling: str) -> tuple[str, Unit | None]:
    """`current_ma` gives `current_a` and milliamps; `Current` gives `current_a` and no unit."""
    heading = parse_heading(spelling)
    known = (name for name in KNOWN_NAMES if heading.rank_as(name) is not None)
    plain = spelling.lower()
    if plain in KNOWN_NAMES:
        return plain, None
    if heading.unit and heading.unit != Unit(heading.unit.suffix):
        return next(known, heading.name), heading.unit
    return next(known, plain), None
