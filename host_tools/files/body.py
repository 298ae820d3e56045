"""The rows below one sheet's header, as fields of text."""

import csv
from collections.abc import Iterator
from contextlib import closing
from itertools import islice

from host_tools.errors import InputError
from host_tools.files.columns import Heading, parse_unit
from host_tools.files.header import Header, is_number, split_line
from host_tools.files.layers import STEP_HEADING, indent_of_records, records
from host_tools.files.sheets import Sheet

Row = tuple[int, list[str]]

_DECIMAL_COMMAS = (
    "if the numbers have decimal commas, save the file with semicolons between the fields"
)
_STRAY_FIELDS = "give each column a heading, or remove what is beside the table"


class Body:
    """`headings` are the header's, with the units that the rows below it give."""

    def __init__(self, sheet: Sheet, header: Header) -> None:
        self.sheet = sheet
        self.header = header
        self.headings = list(header.headings)
        self._unit_row: list[str] = []
        self._indent = indent_of_records(header)
        if self._indent:
            self.headings[0] = STEP_HEADING
        self._read_unit_row()
        self._read_unit_columns()

    @property
    def is_layered(self) -> bool:
        return bool(self._indent)

    def rows(self) -> Iterator[Row]:
        """Cut or padded to the header's width, without comments and repeated headers."""
        width = len(self.headings)
        named = max((n for n, heading in enumerate(self.headings, 1) if heading.text), default=0)
        rows = self._filled_rows()
        if self._indent:
            rows = records((row for row in rows if not self._is_remark(row[1])), self._indent)
        for line, fields in rows:
            if not fields[0][:1].isdigit() and self._is_remark(fields):
                continue
            if len(fields) > width:
                if "".join(fields[width:]).strip():
                    fix = _DECIMAL_COMMAS if self.header.delimiter == "," else _STRAY_FIELDS
                    cause = f"{len(fields)} fields under {width} headings; {fix}"
                    raise InputError(self.sheet.path, self.sheet.place(line), cause)
                del fields[width:]
            elif len(fields) < width:
                if len(fields) < named and not self.sheet.line_is_complete:
                    return  # The writer was stopped in mid-row, perhaps in mid-number.
                fields += [""] * (width - len(fields))
            yield line, fields

    def _read_unit_row(self) -> None:
        first = next(self._filled_rows(), None)
        if first is None or any(map(is_number, first[1])) or not any(map(parse_unit, first[1])):
            return
        self._unit_row = first[1]
        for position, text in enumerate(self._unit_row[: len(self.headings)]):
            heading = self.headings[position]
            self.headings[position] = heading.with_unit(text)
            if heading.unit and self.headings[position].unit != heading.unit:
                place = f"{self.sheet.place(first[0])}, column {heading.text!r}"
                cause = f"the unit {text!r} contradicts the heading; correct one of them"
                raise InputError(self.sheet.path, place, cause)

    def _read_unit_columns(self) -> None:
        """Maccor follows each auxiliary input with a column that holds its unit."""
        positions = [n for n, h in enumerate(self.headings[1:]) if h.stem in ("unit", "units")]
        for _, fields in islice(self.rows(), 1 if positions else 0):
            for position in positions:
                heading, unit = self.headings[position], parse_unit(fields[position + 1])
                if unit and heading.stem.startswith("aux") and not heading.unit:
                    stem = heading.stem.replace("aux", "auxtemperature")
                    stem = stem if unit.suffix == "c" else heading.stem
                    self.headings[position] = Heading(heading.text, stem, unit)

    def _filled_rows(self) -> Iterator[Row]:
        """Every row below the header that has something in it."""
        lines, delimiter = self.sheet.lines(), self.header.delimiter
        with closing(lines):
            body: Iterator[str] = islice(lines, self.header.line, None)
            if delimiter == " ":
                body = (line.replace("\t", " ").strip() for line in body)
            reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
            end = self.header.line
            try:
                for fields in reader:
                    start, end = end + 1, self.header.line + reader.line_num
                    if end > start and fields[-1].endswith("\n"):
                        raise csv.Error
                    if fields and delimiter in fields[0] and not any(fields[1:]):
                        # A spreadsheet took the whole line for one cell, and quoted it.
                        fields = split_line(fields[0].rstrip(",;\t"), delimiter)
                    if fields and (fields[0].strip() or "".join(fields).strip()):
                        yield start, fields
            except csv.Error:
                cause = 'a quote (") opens here and never closes; remove it'
                place = self.sheet.place(self._open_quote(end))
                raise InputError(self.sheet.path, place, cause) from None

    def _open_quote(self, fallback: int) -> int:
        body = islice(enumerate(self.sheet.lines(), 1), self.header.line, None)
        return next((number for number, line in body if line.count('"') % 2), fallback)

    def _is_remark(self, fields: list[str]) -> bool:
        first = fields[0].strip("\ufeff ")
        if first.startswith(("# ", "//", "```")) or (first.startswith("#") and not any(fields[1:])):
            return True
        if fields == self._unit_row or [first, *fields[1:]] == self.header.fields:
            return True
        return not "".join(fields).strip("-=_+|: ")
