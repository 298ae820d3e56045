"""Text in whatever encoding and line ending it was saved with."""

import codecs
import stat
from pathlib import Path
from typing import TextIO

from host_tools.errors import InputError

MAX_TEXT_BYTES = 4_000_000

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an old (.xls) or locked workbook; save it as .xlsx, or the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"MATLAB 5": "a MATLAB file; export it as CSV",
    b"BIO-LOGIC MODULAR": "BioLogic's binary format; export it as text",
    b"NEWARE": "Neware's binary format; export it as CSV or .xlsx",
    b"PAR1": "a Parquet file; export it as CSV",
    b"{\\rtf": "rich text; save it as plain text",
}
_CONTROL_BYTES = bytes([*range(1, 9), *range(14, 26), *range(28, 32)])


def _decode_as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("windows-fallback", _decode_as_windows)


def _encoding(path: Path, head: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    for signature, what in _NOT_TEXT.items():
        if head.startswith(signature) and (signature != b"NEWARE" or b"\0" in head):
            raise InputError(path, "", f"this is {what}")
    even_zeros, odd_zeros = head[0::2].count(0), head[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(head) / 4:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    if len(head.translate(None, _CONTROL_BYTES)) < 0.98 * len(head):
        raise InputError(path, "", "this is not a text file")
    return "utf-8-sig"


def open_text(path: Path, max_bytes: int | None) -> TextIO:
    """Open for reading, with every line ending turned into a newline.

    Bytes that are not UTF-8 are read as Windows-1252. Names and numbers are ASCII, so another
    code page changes only comments and labels.
    """
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(path, "", "this is a folder, not a file")
        if not stat.S_ISREG(status.st_mode):
            raise InputError(path, "", "this is a pipe or a device; save its text to a file")
        if max_bytes is not None and status.st_size > max_bytes:
            size = f"{status.st_size / 1e6:.1f} MB"
            raise InputError(path, "", f"the file has {size}; the limit is {max_bytes / 1e6:g} MB")
        with path.open("rb") as raw:
            encoding = _encoding(path, raw.read(4096))
        errors = "windows-fallback" if encoding == "utf-8-sig" else "replace"
        return path.open(encoding=encoding, errors=errors)
    except FileNotFoundError:
        raise InputError(path, "", "no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(path, "", f"cannot read it: {getattr(error, 'strerror', error)}") from None


def read_text(path: Path | str, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The whole of a small text file, such as a pack, scenario or cell file."""
    with open_text(Path(path), max_bytes) as file:
        return file.read().lstrip("\ufeff").rstrip("\x1a\x00")
