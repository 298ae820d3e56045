"""`--column` and `--positive`: what a user says about a table that cannot say it itself."""

import argparse
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from host_tools.errors import InputError
from host_tools.files.columns import KNOWN_NAMES, Unit, parse_heading, stems_for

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
        type=str.lower,
        choices=POSITIVES,
        help="what a positive current means in the file (default: charge, checked where it can be)",
    )
    parser.add_argument(
        "--sheet",
        action="append",
        default=[],
        metavar="NAME",
        help="read this sheet of a workbook (default: those that have the columns)",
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
    sheets: Sequence[str] = ()

    @classmethod
    def from_args(cls, args: argparse.Namespace) -> "TableOptions":
        return cls.from_words(
            getattr(args, "column", ()), getattr(args, "positive", None), getattr(args, "sheet", ())
        )

    @classmethod
    def from_words(
        cls, pairs: Iterable[str], positive: str | None, sheets: Sequence[str]
    ) -> "TableOptions":
        """Each of `pairs` is NAME=HEADING."""
        columns: dict[str, str] = {}
        units = {}
        for pair in pairs:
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
        return cls(columns, positive, units, sheets=tuple(sheets))

    def allow(self, names: Collection[str]) -> None:
        """Refuse a name that the command does not read, which would otherwise do nothing."""
        for name in self.columns:
            if name not in names:
                cause = f"{name[:80]} is not read here; choose from {', '.join(names)}"
                raise InputError("--column", "", cause)


def column_name(spelling: str) -> tuple[str, Unit | None]:
    """`current_ma` gives `current_a` and milliamps; `Current` gives `current_a` and no unit."""
    heading = parse_heading(spelling)
    known = (
        name
        for name in KNOWN_NAMES
        if heading.stem in stems_for(name) and heading.rank_as(name) is not None
    )
    plain = spelling.lower()
    if plain in KNOWN_NAMES:
        return plain, None
    if heading.unit and heading.unit != Unit(heading.unit.suffix):
        return next(known, heading.name), heading.unit
    return next(known, plain), None
