"""One column's fields, turned into numbers in the unit that its name promises."""

import math
from collections.abc import Callable, Container, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from host_tools.errors import InputError
from host_tools.files.clock import Clock
from host_tools.files.columns import ELAPSED_TIMES, UNIT_NAMES, Heading, Unit, split_name
from host_tools.files.numbers import BadValueError, decimal_marks, parse_number

Floats = NDArray[np.float64]


def _convert(values: Floats | float, unit: Unit) -> Floats:
    # Dividing by 1000 gives exactly the number that the same reading in volts would.
    with np.errstate(over="ignore"):  # whoever asked for the column refuses what is too large
        scaled = values / round(1 / unit.scale) if unit.scale < 0.1 else values * unit.scale
    return np.asarray(np.round(scaled + unit.offset, 9) if unit.offset else scaled)


class NumberColumn:
    def __init__(
        self,
        path: Path,
        name: str,
        heading: Heading,
        file_mark: str | None,
        place: Callable[[int], str] = "line {}".format,
    ) -> None:
        self._place = place
        self._path = path
        self._heading = heading
        self._suffix = split_name(name)[1]
        self._unit = heading.unit or Unit(self._suffix)
        self._small = self._suffix != "s" and self._unit.scale >= 0.01
        self._file_mark = file_mark
        self._own_mark: str | None = None
        self._clock = Clock(heading.stem in ELAPSED_TIMES.split()) if name == "time_s" else None
        self.unit_found = ""  # where the values themselves give it
        if heading.unknown_unit:
            cause = f"unknown unit {heading.unknown_unit!r}; use {UNIT_NAMES[self._suffix]}"
            fix = f"or give the right one in the name, as in --column {name}={heading.text!r}"
            raise InputError(path, f"column {heading.text!r}", f"{cause}, {fix}")

    def parse(
        self, fields: Sequence[str], lines: Sequence[int], new_steps: Container[int] = ()
    ) -> Floats:
        """At the rows in `new_steps`, a stopwatch that goes back has not passed midnight."""
        try:
            return _convert(self._parse_plain(fields), self._unit)
        except ValueError:
            pass
        if self._own_mark is None and len(marks := decimal_marks(fields)) == 1:
            self._own_mark = marks.pop()
            return self.parse(fields, lines, new_steps)
        values = np.empty(len(fields))
        known: dict[str, float] = {}  # readings such as "3.301 V" repeat, and are slow to parse
        for row, field in enumerate(fields):
            if field in known:
                values[row] = known[field]
                continue
            if self._clock and row in new_steps:
                self._clock.may_restart()
            try:
                values[row] = self._parse_one(field)
            except BadValueError as error:
                place = f"{self._place(lines[row])}, column {self._heading.text!r}"
                raise InputError(self._path, place, f"{field.strip()[:40]!r} {error}") from None
            if not self._clock:
                known[field] = values[row]
        return values

    def _parse_plain(self, fields: Sequence[str]) -> Floats:
        """The quick way, for a column of bare numbers and empty fields."""
        joined = "\n".join(fields)
        mark = self._own_mark or self._file_mark
        comma = mark == ","
        if "_" in joined or (mark != "." and "." in joined):
            raise ValueError
        plain = joined.replace(",", ".").split("\n") if comma else fields
        if len(plain) != len(fields):
            raise ValueError
        if "" in plain:
            plain = [field or "nan" for field in plain]
        values = np.fromiter(map(float, plain), np.float64, len(plain))
        if np.isinf(values).any():
            raise ValueError
        return values

    def _parse_one(self, field: str) -> float:
        if self._clock and ":" in field:
            self.unit_found = "dates or clock times"
            return self._clock.seconds(field)
        value, unit = parse_number(field, self._own_mark, self._file_mark, self._small)
        if unit and unit.suffix != self._suffix:
            raise BadValueError(f"has the wrong unit; use {UNIT_NAMES[self._suffix]}")
        if unit:
            self.unit_found = "units beside the values"
        return value if math.isnan(value) else float(_convert(value, unit or self._unit))
