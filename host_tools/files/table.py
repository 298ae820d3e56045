"""A measured table, such as a load profile or a tester's export, read whole and checked."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from host_tools.errors import InputError
from host_tools.files.columns import DATES, Heading
from host_tools.files.fields import Floats
from host_tools.files.stream import Table

MAX_TABLE_BYTES = 1_000_000_000

Lines = NDArray[np.int64]

_CHARGING = ("c", "cha", "chg", "charge", "charging", "ccchg", "cccvchg", "cvchg", "cccharge")
_DISCHARGING = ("d", "dch", "dchg", "discharge", "discharging", "ccdchg", "ccdischarge")
# Past these, a column that states no unit is more likely in the unit named here.
_LIKELY_UNITS = {
    "voltage_v": (1000, "mV"),
    "temperature_c": (200, "K"),
    "soc_ref": (1.5, "%"),
}


def read_table(
    path: Path | str, required: Sequence[str], optional: Sequence[str] = ()
) -> dict[str, Floats]:
    """Columns by name, in seconds, amps (charging positive), volts, °C and fractions.

    There is at least one row. Time never goes back, but may repeat. A required column has no
    holes. An optional one has NaN in its holes, and is left out if it is absent or empty.
    """
    table = Table(Path(path), required, MAX_TABLE_BYTES)
    names = [*required, *optional]
    parts: dict[str, list[Floats]] = {}
    line_parts, direction_parts = [], []
    has_direction = sum(h.rank_as("direction") is not None for h in table.headings) == 1
    for block in table.blocks(names, ["direction"] * has_direction):
        line_parts.append(np.array(block.lines))
        for name, values in block.numbers.items():
            parts.setdefault(name, []).append(values)
        if has_direction:
            direction_parts.append(_directions(block.texts["direction"]))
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
    for name in ("current_a", "power_w"):
        if has_direction and name in columns:
            columns[name] = _signed(columns[name], np.concatenate(direction_parts))
    if "current_a" in columns and "voltage_v" in columns:
        _check_sign(table, columns["current_a"], columns["voltage_v"], lines)
    return columns


def first_present(path: Path, names: Sequence[str]) -> str:
    """The first of these columns that a timed table has. With none, the first, for the error."""
    table = Table(path, ["time_s"], MAX_TABLE_BYTES)
    return next((name for name in names if table.find(name) is not None), names[0])


def _heading(table: Table, name: str) -> Heading:
    return table.headings[table.find(name) or 0]


def _error(table: Table, name: str, line: int, cause: str) -> InputError:
    return InputError(table.path, f"line {line}, column {_heading(table, name).text!r}", cause)


def _check(table: Table, name: str, values: Floats, lines: Lines, required: bool) -> None:
    heading = _heading(table, name)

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
    heading = _heading(table, "time_s")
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


def _check_sign(table: Table, current_a: Floats, voltage_v: Floats, lines: Lines) -> None:
    """A cell's voltage steps the same way as its charging current, never against it."""
    step_a, step_v = np.diff(current_a), np.diff(voltage_v)
    large = np.abs(step_a) > max(0.05, 0.2 * np.nanmax(np.abs(current_a)))
    against = large & (step_a * step_v < 0)
    if against.sum() >= max(4, 0.9 * large.sum()):
        row = against.argmax() + 1
        cause = (
            f"the current steps to {current_a[row]:g} A and the voltage moves the other way, here "
            "and throughout, so discharge seems to be positive; make charging positive"
        )
        raise _error(table, "current_a", lines[row], cause)


def _directions(words: Sequence[str]) -> NDArray[np.int8]:
    signs = {}
    for word in set(words):
        plain = "".join(filter(str.isalpha, word.lower()))
        signs[word] = (plain in _CHARGING) - (plain in _DISCHARGING)
    return np.array([signs[word] for word in words], np.int8)


def _signed(current_a: Floats, directions: NDArray[np.int8]) -> Floats:
    """Make charging positive, where a tester's status column shows that it is not."""
    size_a = np.abs(current_a)
    if np.nansum(size_a[directions != 0]) < 0.5 * np.nansum(size_a):
        return current_a
    charge_a = np.nansum(current_a[directions > 0])
    discharge_a = np.nansum(current_a[directions < 0])
    if discharge_a > 0 and charge_a >= 0 and np.nanmin(current_a) >= 0:
        return np.where(directions < 0, 0.0 - current_a, current_a)
    if discharge_a >= 0 >= charge_a and discharge_a != charge_a:
        return 0.0 - current_a
    return current_a
