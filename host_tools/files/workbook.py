"""An Excel workbook's sheets, as tab-separated lines."""

import io
import re
import warnings
import zipfile
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from host_tools.errors import InputError
from host_tools.files.sheets import MAX_LINE_CHARACTERS, Sheet

MAX_PACKED_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_HELD_BYTES = 100_000_000  # what is not a sheet, such as shared text, is held in memory
MAX_PACKING_RATIO = 100  # measured data packs about tenfold
MAX_PARTS = 1000
MAX_SHEET_ROWS = 1_048_576
_MAX_SHEET_CELLS = 50_000_000
_SMALL_BYTES = 10_000_000
_ROWS_AT_ONCE = 50
_AS_CSV = "save the sheet as CSV"
_OTHER_ARCHIVES = {
    "content.xml": f"an OpenDocument file; save it as .xlsx, or {_AS_CSV}",
    "xl/workbook.bin": f"a binary Excel workbook; save it as .xlsx, or {_AS_CSV}",
    "data.ndc": "Neware's binary format; export it as CSV or .xlsx",
}
_BREAKS = re.compile(r"[\t\r\n]")


def is_archive(path: Path) -> bool:
    """Whatever is wrong with the path is for the text reader to explain."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(4) == b"PK\x03\x04"
    except (OSError, ValueError):
        return False


def open_workbook(path: Path) -> list[Sheet]:
    with _explaining_damage(path):
        _check_size(path)
        return [_WorkbookSheet(path, sheet) for sheet in _load(path, results=True).worksheets]


def _check_size(path: Path) -> None:
    """From the archive's directory. No part is ever unpacked past the size that it states."""

    def check(what: str, size_bytes: int, most_bytes: int) -> None:
        if size_bytes > most_bytes:
            cause = f"{what} {size_bytes / 1e6:.1f} MB; the limit is {most_bytes / 1e6:g} MB"
            raise InputError(path, "", f"{cause}, so {_AS_CSV}")

    packed_bytes = path.stat().st_size
    check("the workbook has", packed_bytes, MAX_PACKED_BYTES)
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
    names = {part.filename for part in parts}
    for name, what in _OTHER_ARCHIVES.items():
        if name in names:
            raise InputError(path, "", f"this is {what}")
    unpacked_bytes = sum(part.file_size for part in parts)
    check("the workbook unpacks to", unpacked_bytes, MAX_UNPACKED_BYTES)
    held_bytes = sum(part.file_size for part in parts if "worksheets/" not in part.filename)
    check("the workbook's text and styles unpack to", held_bytes, MAX_HELD_BYTES)
    most_bytes = max(_SMALL_BYTES, MAX_PACKING_RATIO * packed_bytes)
    check(f"at {packed_bytes / 1e6:.2f} MB, the workbook unpacks to", unpacked_bytes, most_bytes)
    if len(parts) > MAX_PARTS:
        raise InputError(path, "", f"the archive has {len(parts)} parts; the limit is {MAX_PARTS}")
    if not any(name.startswith("xl/") for name in names):
        raise InputError(path, "", "this is a zip archive and no workbook; unpack it first")


def _load(path: Path, results: bool) -> Any:
    import openpyxl  # slow to import

    # From memory, so that the file's name does not matter and nothing has to be closed.
    content = io.BytesIO(path.read_bytes())
    return openpyxl.load_workbook(content, read_only=True, data_only=results, keep_links=False)


@contextmanager
def _explaining_damage(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # testers write no default style, for one
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        detail = str(error).partition("\n")[0][:80]
        cause = f"the workbook is damaged or cut short ({detail})"
        raise InputError(path, "", f"{cause}; export it again, or {_AS_CSV}") from None


class _WorkbookSheet(Sheet):
    def __init__(self, path: Path, sheet: Any) -> None:
        super().__init__(path, sheet.title)
        self._sheet = sheet
        self._epoch: datetime = sheet.parent.epoch
        sheet.reset_dimensions()  # some testers state A1 for a full sheet

    def lines(self) -> Generator[str, None, None]:
        cells = 0
        for number, row in enumerate(self._rows(), 1):
            cells += len(row)
            if number > MAX_SHEET_ROWS or cells > _MAX_SHEET_CELLS:
                cause = f"the limit is {MAX_SHEET_ROWS:,} rows and {_MAX_SHEET_CELLS:,} cells"
                raise InputError(self.path, self.place(number), f"{cause}, so {_AS_CSV}")
            line = self._as_line(row)
            if len(line) > MAX_LINE_CHARACTERS:
                raise self._too_long(number)
            yield line + "\n"

    def place(self, line: int) -> str:
        return f"sheet {self.title!r}, row {line}"

    def lacks_result(self, line: int, position: int) -> bool:
        with _explaining_damage(self.path):
            sheet = _load(self.path, results=False)[self.title]
            return bool(sheet.cell(line, position + 1).data_type == "f")

    def _rows(self) -> Iterator[Sequence[object]]:
        rows = self._sheet.iter_rows(values_only=True)
        while True:
            with _explaining_damage(self.path):
                batch = list(islice(rows, _ROWS_AT_ONCE))
            if not batch:
                return
            yield from batch

    def _as_line(self, row: Sequence[object]) -> str:
        filled = len(row) - row.count(None)
        if not filled:
            return ""
        if filled == 1 and isinstance(row[0], str):
            return row[0].replace("\n", " ").replace("\r", " ")  # perhaps a whole line of CSV
        return "\t".join(["" if value is None else self._as_field(value) for value in row])

    def _as_field(self, value: object) -> str:
        if isinstance(value, str):
            text = _BREAKS.sub(" ", value)
            return '"' + text.replace('"', '""') + '"' if '"' in text else text
        if isinstance(value, datetime) and value.year <= 1904:  # a duration of a day or more
            # Excel counts a 29 February 1900, which shifts its first two months by a day.
            value = value - self._epoch - timedelta(days=value < datetime(1900, 3, 1))
        if isinstance(value, timedelta):
            minutes, seconds = divmod(round(value.total_seconds(), 6), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
        return value.isoformat() if isinstance(value, time) else str(value)
