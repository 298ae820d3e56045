"""From what the user names to the files of one pack's log, in order of time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from host_tools.diagnose.reading.log_file import LogFile
from host_tools.errors import InputError
from host_tools.files.clock import Clock
from host_tools.files.finder import ColumnFinder
from host_tools.files.log_folder import find_file, part_name, part_numbers
from host_tools.files.numbers import BadValueError
from host_tools.files.options import TableOptions

MAX_FILES = 2000
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_DIYBMS_DAY = re.compile(r"(?:data|modbus\d+)_(\d{8})\.csv", re.IGNORECASE)
_MOST_NAMED = 4


@dataclass(frozen=True)
class LogFiles:
    cells: list[LogFile]
    monitors: list[LogFile]  # those with the current, where the cells' files lack it
    notes: list[str]


def list_paths(named: Sequence[Path]) -> dict[Path, bool]:
    """Every file that may be read, and whether it has to be a log."""
    paths: dict[Path, bool] = {}
    for path in named:
        if not path.exists():
            raise InputError(path, "", "no such file or folder")
        if path.is_dir():
            tables = (p for p in path.iterdir() if p.suffix.lower() in _TABLE_SUFFIXES)
            found = _own_parts(path) or dict.fromkeys(sorted(tables, key=_by_name), False)
        elif path.name.lower() == "log.csv":
            found = _own_parts(path.parent) or {path: True}
        elif day := _DIYBMS_DAY.fullmatch(path.name):
            siblings = sorted(path.parent.glob(f"*_{day[1]}.*"))
            found = {p: p == path for p in siblings if _DIYBMS_DAY.fullmatch(p.name)}
        else:
            found = {path: True}
        paths |= {p.resolve() if len(named) > 1 else p: must for p, must in found.items()}
    if len(paths) > MAX_FILES:
        raise InputError(named[0], "", f"{len(paths)} files are past the limit of {MAX_FILES}")
    return paths


def open_files(named: Sequence[Path], options: TableOptions) -> LogFiles:
    paths = list_paths(named)
    options = replace(options, shared=len(paths) > 1)
    files, skipped = [], []
    for path, must in paths.items():
        try:
            file = LogFile(path, options)
        except InputError as error:
            if must or not error.cause.startswith(
                ("no column for", "the file is empty", "this is")
            ):
                raise
            skipped.append(path)
            continue
        if (file.cells or file.currents) and np.isfinite(file.first_s):
            files.append(file)
        elif len(paths) > 1:
            skipped.append(path)
        elif file.cells:
            raise InputError(path, "", "there are no rows with a time below the header")
        else:
            raise _no_cells(file)
    _check_options_met(files, options)
    if not any(len(file.cells) > 1 for file in files):
        cause = "no file here has a time and each cell's voltage"
        raise _no_cells(files[0]) if files else InputError(named[0], "", cause)
    on_one_clock = _set_clocks(files)
    if all(file.is_dated for file in files) and on_one_clock:
        files.sort(key=lambda file: file.first_s + file.offset_s)
    cells, notes = _latest_layout([file for file in files if len(file.cells) > 1])
    monitors = [file for file in files if file.currents and len(file.cells) < 2]
    if all(file.currents for file in cells):
        skipped += [file.path for file in monitors]
        monitors = []
    elif not monitors:
        raise _no_current(next(file for file in cells if not file.currents))
    elif not on_one_clock:
        cause = "its dates could be day/month or month/day, so the files cannot be joined"
        raise InputError(monitors[0].path, "", f"{cause}; write dates as 2025-01-31")
    if skipped:
        notes.append(f"not used: {_names(skipped)}")
    return LogFiles(cells, monitors, notes)


def _by_name(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name.lower())


def _own_parts(folder: Path) -> dict[Path, bool]:
    """A power cut can leave a new part empty, which must not hide those before it."""
    parts = (find_file(folder, part_name("log", part)) for part in [*part_numbers(folder), None])
    return {path: True for path in parts if path and path.stat().st_size}


def _names(paths: Sequence[Path]) -> str:
    more = len(paths) - _MOST_NAMED
    return ", ".join(path.name for path in paths[:_MOST_NAMED]) + f" and {more} more" * (more > 0)


def _check_options_met(files: list[LogFile], options: TableOptions) -> None:
    for name, text in options.columns.items():
        alone = TableOptions({name: text})
        if files and text and not any(_has_heading(file, alone) for file in files):
            cause = f"no file has a column headed {text!r}, as --column {name} says"
            raise InputError(files[0].path, "header", cause)


def _has_heading(file: LogFile, options: TableOptions) -> bool:
    return not ColumnFinder(file.table.headings, options).unmet_option()


def _set_clocks(files: list[LogFile]) -> bool:
    """Each file's dates count from its own first row; put them all on one clock, if possible."""
    clock = Clock(elapsed=False)
    try:
        moments_s = {file: clock.seconds(file.first_moment) for file in files if file.first_moment}
    except BadValueError:
        return False
    for file, moment_s in moments_s.items():
        file.offset_s = moment_s - file.first_s
    return True


def _latest_layout(files: list[LogFile]) -> tuple[list[LogFile], list[str]]:
    """Cells that were numbered another way may be other cells."""
    live = [file for file in files if file.live_cells]
    if not live:
        raise InputError(files[-1].path, "", "no cell has a voltage in any row")
    numbers = [cell.number for cell in live[-1].cells]
    others = [n for n, file in enumerate(live) if [c.number for c in file.cells] != numbers]
    if not others:
        return live, []
    earlier = _names([file.path for file in live[: others[-1] + 1]])
    return live[others[-1] + 1 :], [f"not used, as the number of cells then changed: {earlier}"]


def _headings(file: LogFile) -> str:
    return ", ".join(repr(heading.text[:30]) for heading in file.table.headings[:20])


def _no_cells(file: LogFile) -> InputError:
    cause = (
        f"no columns for the voltages of two or more cells; the line has {_headings(file)}. "
        "Head them cell1_v, cell2_v and so on, or choose each with --column cell1_v=HEADING"
    )
    return InputError(file.path, "header", cause)


def _no_current(file: LogFile) -> InputError:
    if file.cells[0].heading.startswith("VoltagemV_"):
        cause = (
            "no column for the current. diyBMS logs it, if it has a current monitor, in a file "
            "such as modbus90_20250131.csv; name that too, or choose --column current_a=HEADING"
        )
        return InputError(file.path, "header", cause)
    cause = (
        f"no column for the current; the line has {_headings(file)}. Choose it with "
        "--column current_a=HEADING, or also name the file that has it"
    )
    return InputError(file.path, "header", cause)
