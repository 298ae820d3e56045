"""A measured table, such as a load profile or a tester's export, read whole and checked."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from host_tools.errors import InputError
from host_tools.files.account import describe
from host_tools.files.columns import DATES
from host_tools.files.fields import Floats
from host_tools.files.options import TableOptions
from host_tools.files.sign import Sign, SignJudge
from host_tools.files.stream import Block, Table

MAX_TABLE_BYTES = 1_000_000_000
MAX_SPAN_S = 10 * 366 * 86_400
MAX_MAGNITUDE = 1e12

Lines = NDArray[np.int64]

_FLOWS = ("current_a", "power_w")
_MOST_PROBES_TRIED = 4
# Past these, a column that states no unit is more likely in the unit named here.
_LIKELY_UNITS = {
    "voltage_v": (1000, "mV"),
    "temperature_c": (200, "K"),
    "soc_ref": (1.5, "%"),
}
_UNIX_UNITS = {1: "s", 10**3: "ms", 10**6: "µs", 10**9: "ns"}
_NO_RESULT = "the formula has no saved result; open the workbook in a spreadsheet and save it"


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
    flows = [name for name in _FLOWS if name in names and table.find(name) is not None]
    judge = SignJudge(table, flows[0]) if flows else None
    whole = _read_whole(table, names, judge.texts if judge else ())
    columns, lines = whole.numbers, np.array(whole.lines)
    if "temperature_c" in columns:
        columns["temperature_c"] = _live_temperature(table, columns["temperature_c"])
    if "time_s" in columns:
        columns["time_s"] = _from_serial_dates(table, columns["time_s"], lines)
    for name in list(columns):
        if name in required or not np.isnan(columns[name]).all():
            _check(table, name, columns[name], lines, name in required)
        elif table.lacks_result(name, whole.lines[0]):
            raise _error(table, name, lines[0], _NO_RESULT)
        else:
            del columns[name]
    sign = _apply_sign(table, judge, whole, flows) if judge else None
    say(describe(table, columns, len(lines), sign))
    return columns


def first_present(path: Path, names: Sequence[str], options: TableOptions | None = None) -> str:
    """The first of these columns that a timed table has. With none, the first, for the error."""
    for name in names:
        if options and options.columns.get(name):
            return name
    for name in names:
        try:
            Table(path, ["time_s", name], MAX_TABLE_BYTES, options)
        except InputError as error:
            if error.cause.startswith("no column for"):
                continue
        return name
    return names[0]


def _read_whole(table: Table, names: Sequence[str], texts: Sequence[str] = ()) -> Block:
    lines: list[int] = []
    parts: dict[str, list[Floats]] = {}
    words: dict[str, list[str]] = {name: [] for name in texts}
    known: dict[str, str] = {}  # so that a word that repeats is held once
    for block in table.blocks(names, texts):
        lines += block.lines
        for name, values in block.numbers.items():
            parts.setdefault(name, []).append(values)
        for name, fields in block.texts.items():
            words[name] += [known.setdefault(field, field) for field in fields]
    if not lines:
        raise InputError(table.path, "", "there are no rows below the header")
    return Block(lines, {name: np.concatenate(parts.pop(name)) for name in list(parts)}, {**words})


def _apply_sign(table: Table, judge: SignJudge, whole: Block, flows: list[str]) -> Sign | None:
    flows = [name for name in flows if name in whole.numbers]
    if not flows:
        return None
    voltage_v = whole.numbers.get("voltage_v")
    judge.add(whole, whole.numbers[flows[0]], _witness_v(table) if voltage_v is None else voltage_v)
    sign, directions = judge.decide(), judge.directions(whole)
    for name in flows:
        whole.numbers[name] = sign.apply(whole.numbers[name], directions)
    return sign


def _witness_v(table: Table) -> Floats | None:
    """A voltage that is wanted only to check the sign, so its flaws refuse nothing."""
    for name in ("voltage_v", "pack_v", "packvoltage_v"):
        with suppress(InputError):
            if table.find(name) is not None:
                return _read_whole(table, [name]).numbers[name]
    return None


def _live_temperature(table: Table, temperature_c: Floats) -> Floats:
    """An input with no probe on it reads 0 or nothing, and the next one may have the probe."""
    name, heading = "temperature_c", table.heading("temperature_c")
    if np.nan_to_num(temperature_c).any() or name in (*table.options.columns, heading.text):
        return temperature_c
    first, *others = table.candidates(name)
    for position in others[:_MOST_PROBES_TRIED]:
        table.choose(name, position)
        with suppress(InputError):
            if np.nan_to_num(other_c := _read_whole(table, [name]).numbers[name]).any():
                table.notes.append(f"{heading.text!r} reads nothing but 0")
                return other_c
    table.choose(name, first)
    if not np.isnan(temperature_c).all():
        fix = f"if no probe was fitted, add --column {name}=none"
        table.notes.append(f"{heading.text!r} is 0 throughout ({fix})")
    return temperature_c


def _error(table: Table, name: str, line: int, cause: str) -> InputError:
    place = f"{table.place(line)}, column {table.heading(name).text!r}"
    return InputError(table.path, place, cause)


def _check(table: Table, name: str, values: Floats, lines: Lines, required: bool) -> None:
    heading = table.heading(name)

    def error(row: np.intp, cause: str) -> InputError:
        return _error(table, name, int(lines[row]), cause)

    if required and (holes := np.isnan(values)).any():
        if table.lacks_result(name, int(lines[holes.argmax()])):
            raise error(holes.argmax(), _NO_RESULT)
        raise error(holes.argmax(), "the value is missing; fill it in or remove the row")
    if (huge := np.abs(values) > MAX_MAGNITUDE).any():
        raise error(huge.argmax(), f"{values[huge][0]:g} is too large; correct or remove the row")
    if name == "time_s" and (backwards := np.diff(values) < 0).any():
        row = backwards.argmax() + 1
        step = f"from {values[row - 1]:.10g} s to {values[row]:.10g} s"
        fix = "sort the rows, keep one test to a file, or choose with --column time_s=HEADING"
        raise error(row, f"time goes back {step}; {fix}")
    if name == "time_s" and (late := values - values[0] > MAX_SPAN_S).any():
        cause = f"{values[late][0]:g} s is past ten years from the first row; check its units"
        raise error(late.argmax(), cause)
    if name in _LIKELY_UNITS and heading.unit is None:
        limit, unit = _LIKELY_UNITS[name]
        if (large := values > limit).any():
            row = large.argmax()
            spelling = f"{name.removesuffix('_v').removesuffix('_c')}_{unit.lower()}"
            fix = (
                f"put the unit in the heading, as in '{heading.text} ({unit})', "
                f"or add --column {spelling}={heading.text!r}"
            )
            raise error(row, f"{values[row]:g} has no unit and may be in {unit}; {fix}")


def _from_serial_dates(table: Table, time_s: Floats, lines: Lines) -> Floats:
    """Count from the first row where a column without a unit holds dates as plain numbers."""
    heading = table.heading("time_s")
    is_unix = heading.stem == "unixtime"
    if (heading.unit and not is_unix) or len(time_s) < 2 or not (np.abs(time_s) < 1e19).all():
        return time_s
    elapsed: Floats = time_s - time_s[0]
    for per_second, unit in _UNIX_UNITS.items():
        if 1e9 < time_s[0] / per_second < 4e9:
            table.notes.append("Unix time" + ("" if heading.unit else f" in {unit}"))
            return (elapsed / per_second).round(6)
    if 36_000 < time_s[0] < 73_000 and np.median(np.diff(time_s)) < 0.05:  # a spreadsheet's days
        if heading.stem in DATES.split():
            table.notes.append("times are a spreadsheet's dates, in days")
            return (elapsed * 86400).round(3)
        fix = f"name the column '{heading.text} (s)' or 'Date Time'"
        fix += f", or add --column time_days={heading.text!r}"
        cause = f"{time_s[0]:.10g} could be seconds or a spreadsheet's date; {fix}"
        raise _error(table, "time_s", int(lines[0]), cause)
    return time_s
