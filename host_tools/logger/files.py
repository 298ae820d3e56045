"""Writes log.csv and events.csv row by row. Nothing is buffered, and nothing is overwritten."""

import contextlib
import csv
import errno
import io
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from pathlib import Path

from host_tools.errors import InputError, RunError
from host_tools.files.log_folder import find_file, part_name, part_numbers
from host_tools.link.board import News
from host_tools.link.items import Event, Reading
from host_tools.link.log_format import EVENT_COLUMNS, log_columns, log_fields
from host_tools.logger.entries import as_entry
from host_tools.logger.locks import try_to_lock
from host_tools.logger.reasons import Reasons

_KINDS = ("log", "events")
_TIMES = ("uptime_s", "wall_time")
_SYNC_S = 10  # bounds what a power cut loses, without wearing out an SD card
_TAIL_BYTES = 16_384


class _CsvFile:
    def __init__(self, path: Path) -> None:
        self.size = 0
        self._file = path.open("xb", buffering=0)

    def write(self, fields: Sequence[str]) -> None:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerow(fields)
        row = text.getvalue().encode(errors="replace")
        try:
            written = 0
            while written < len(row):
                written += self._file.write(row[written:])
        except OSError:
            self.cut(self.size)
            raise
        self.size += len(row)

    def cut(self, size: int) -> None:
        self.size = self._file.seek(size)
        self._file.truncate()

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    def close(self) -> None:
        with contextlib.suppress(OSError), self._file:
            self.sync()


class LogFiles:
    """A listener for a `Board`. Time carries on from the folder's earlier log."""

    def __init__(self, folder: Path, rotate_bytes: float, now_s: Callable[[], float]) -> None:
        self.folder = folder
        self.rows = 0
        self._rotate_bytes = rotate_bytes
        self._now_s = now_s
        self._nodes: list[int] = []
        self._has_rows = False
        self._reasons = Reasons()
        self._files: dict[str, _CsvFile] = {}
        self._lock = _claim(folder)
        self._synced_s = now_s()
        self._zero_s = now_s() - _resume_time_s(folder)
        with self._explaining_failure():
            self._begin_part()

    def __call__(self, item: News) -> None:
        with self._explaining_failure():
            if max(file.size for file in self._files.values()) >= self._rotate_bytes:
                self._begin_part()
            time_s = self._now_s() - self._zero_s
            uptime_s = f"{item.uptime_s:.3f}" if isinstance(item, Reading | Event) else ""
            wall_time = datetime.now().astimezone().isoformat(timespec="milliseconds")
            if isinstance(item, Reading):
                self._follow_layout([len(node.cells_v) for node in item.nodes])
                fields = log_fields(time_s, item, self._nodes)
                self._files["log"].write([*fields, uptime_s, wall_time])
                self._has_rows = True
                self.rows += 1
            entry = self._reasons.change(item) if isinstance(item, Reading) else as_entry(item)
            if entry:
                texts = map(_as_text, entry)
                self._files["events"].write([f"{time_s:.3f}", *texts, uptime_s, wall_time])
            if self._now_s() - self._synced_s >= _SYNC_S:
                self._synced_s = self._now_s()
                for file in self._files.values():
                    file.sync()

    def close(self) -> None:
        self._close_part()
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def _close_part(self) -> None:
        while self._files:
            self._files.popitem()[1].close()

    def _begin_part(self) -> None:
        self._close_part()
        number = max(part_numbers(self.folder), default=0) + 1
        for kind in _KINDS:
            if earlier := find_file(self.folder, part_name(kind, None)):
                earlier.rename(self.folder / part_name(kind, number))
        for kind in _KINDS:
            self._files[kind] = _CsvFile(self.folder / part_name(kind, None))
        self._files["events"].write([*EVENT_COLUMNS, "detail", *_TIMES])
        self._write_log_header()

    def _write_log_header(self) -> None:
        self._files["log"].cut(0)
        self._files["log"].write([*log_columns(self._nodes), *_TIMES])
        self._has_rows = False

    def _follow_layout(self, nodes: list[int]) -> None:
        if nodes and nodes != self._nodes:
            self._nodes = nodes
            if self._has_rows:
                self._begin_part()
            else:
                self._write_log_header()

    @contextlib.contextmanager
    def _explaining_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.close()
            full = error.errno in (errno.ENOSPC, errno.EDQUOT)
            cause = "the disk is full" if full else f"cannot write the log ({error.strerror})"
            cure = "Free some space" if full else "Put that right"
            raise RunError(
                f"{self.folder}: {cause}; the rows so far are intact. "
                f"{cure} or choose another --out, and start again"
            ) from None


def _as_text(field: str) -> str:
    """A spreadsheet would run a field that starts like a formula."""
    return f"'{field}" if field.lstrip().startswith(("=", "+", "-", "@")) else field


def _claim(folder: Path) -> int | None:
    """Make the folder, and hold it against a second logger."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if (folder / "truth.csv").exists():
            raise InputError(folder, "", "holds a simulation's results; choose another --out")
        if sys.platform == "win32":
            return None  # there, the first logger's open files cannot be renamed
        descriptor = os.open(folder, os.O_RDONLY)
    except OSError as error:
        cause = f"cannot be the output folder ({error.strerror}); choose another --out"
        raise InputError(folder, "", cause) from None
    if not try_to_lock(descriptor):
        os.close(descriptor)
        raise RunError(f"{folder}: another bms is logging there; choose another --out")
    return descriptor


def _resume_time_s(folder: Path) -> float:
    """The present on the time axis of the folder's earlier log, or 0 if there is none."""
    times_s = [0.0]
    for kind in _KINDS:
        with contextlib.suppress(OSError, ValueError, IndexError, TypeError):
            with (folder / part_name(kind, None)).open("rb") as file:
                file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
                fields = file.read().decode(errors="replace").split("\n")[-2].strip().split(",")
            since = datetime.now().astimezone() - datetime.fromisoformat(fields[-1])
            times_s.append(float(fields[0]) + max(0.0, since.total_seconds()))
    return max(times_s)
