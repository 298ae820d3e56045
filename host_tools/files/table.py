"""A measured table, such as a load profile or a tester's export, read whole and checked."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from host_tools.errors import InputError
from host_tools.files.account import describe
from host_tools.files.columns import DATES
from host_tools.files.fields import Floats
from host_tools.files.options import TableOptions
from host_tools.files.sign import SignJudge
from host_tools.files.stream import Table

MAX_TABLE_BYTES = 1_000_000_000

Lines = NDArray[np.int64]

# Past these, a column that states no unit is more likely in the unit named here.
_LIKELY_UNITS = {
    "voltage_v": (1000, "mV"),
    "temperature_c": (200, "K"),
    "soc_ref": (1.5, "%"),
}


def read_table(
    path: Path | str,
    required: Sequence[str],
    optional: Sequence[str] = (),
    options: TableOptions | None = None,
    say: Callable[[str], None] = lambda line: None,
) -> dict[str, Floats]:
    """Columns by name, in seconds, amps (charging positive), volts, °C and fractions.

    There is at least one row. Time never goes back, but may repeat. A required column has no
    holes. An optional one has NaN in its holes, and is left out if it is absent or empty.
    `say` gets one line on what was taken.
    """
    table = Table(Path(path), required, MAX_TABLE_BYTES, options)
    names = [*required, *optional]
    flows = [n for n in ("current_a", "power_w") if n in names and table.find(n) is not None]
    judge = SignJudge(table, flows[0]) if flows else None
    parts: dict[str, list[Floats]] = {}
    line_parts, direction_parts = [], []
    for block in table.blocks(names, judge.texts if judge else ()):
        line_parts.append(np.array(block.lines))
        for name, values in block.numbers.items():
            parts.setdefault(name, []).append(values)
        if judge:
            judge.add(block, block.numbers[flows[0]], block.numbers.get("voltage_v"))
            direction_parts.append(judge.directions(block))
    if not line_parts:
        raise InputError(path, "", "there are no rows below the header")
    lines = np.concatenate(line_parts)
    columns = {name: np.concatenate(parts.pop(name)) for name in list(parts)}
    for name in list(columns):
        if name not in required and np.isnan(columns[name]).all():
            del columns[name]
        else:
            _check(table, name, columns[name], lines, name in required)
    if "time_s" in columns:
        columns["time_s"] = _from_serial_dates(table, columns["time_s"], lines)
    sign = judge.decide() if judge else None
    for name in flows:
        if sign and name in columns:
            columns[name] = sign.apply(columns[name], np.concatenate(direction_parts))
    say(describe(table, columns, len(lines), sign))
    return columns


def first_present(path: Path, names: Sequence[str], options: TableOptions | None = None) -> str:
    """The first of these columns that a timed table has. With none, the first, for the error."""
    table = Table(path, ["time_s"], MAX_TABLE_BYTES, options)
    return next((name for name in names if table.find(name) is not None), names[0])


def _error(table: Table, name: str, line: int, cause: str) -> InputError:
    place = f"{table.place(line)}, column {table.heading(name).text!r}"
    return InputError(table.path, place, cause)


def _check(table: Table, name: str, values: Floats, lines: Lines, required: bool) -> None:
    heading = table.heading(name)

    def error(row: np.intp, cause: str) -> InputError:
        return _error(table, name, lines[row], cause)

    if required and (holes := np.isnan(values)).any():
        raise error(holes.argmax(), "the value is missing; fill it in or remove the row")
    if name == "time_s" and (backwards := np.diff(values) < 0).any():
        row = backwards.argmax() + 1
        step = f"from {values[row - 1]:.10g} s to {values[row]:.10g} s"
        raise error(row, f"time goes back {step}; sort the rows, or keep one test to a file")
    if name in _LIKELY_UNITS and heading.unit is None:
        limit, unit = _LIKELY_UNITS[name]
        if (large := values > limit).any():
            row = large.argmax()
            fix = f"put the unit in the heading, as in '{heading.text} ({unit})'"
            raise error(row, f"{values[row]:g} has no unit and may be in {unit}; {fix}")


def _from_serial_dates(table: Table, time_s: Floats, lines: Lines) -> Floats:
    """Count from the first row where a column without a unit holds dates as plain numbers."""
    heading = table.heading("time_s")
    if heading.unit or len(time_s) < 2:
        return time_s
    elapsed: Floats = time_s - time_s[0]
    if 1e9 < time_s[0] < 4e9:  # Unix time
        return elapsed.round(6)
    if 1e12 < time_s[0] < 4e12:  # the same in milliseconds
        return elapsed / 1000
    if 36_000 < time_s[0] < 73_000 and np.median(np.diff(time_s)) < 0.05:  # a spreadsheet's days
        if heading.stem in DATES.split():
            return (elapsed * 86400).round(3)
        fix = f"name the column '{heading.text} (s)' or 'Date Time'"
        cause = f"{time_s[0]:.10g} could be seconds or a spreadsheet's date; {fix}"
        raise _error(table, "time_s", lines[0], cause)
    return time_s
