"""Which sheets of a file hold the table, and its rows across them."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from host_tools.errors import InputError
from host_tools.files.aux_sheet import AuxSheets, find_aux_sheets
from host_tools.files.body import Body, Row
from host_tools.files.columns import describe_name
from host_tools.files.header import Header, find_header
from host_tools.files.options import TableOptions
from host_tools.files.sheets import Sheet, TextSheet
from host_tools.files.workbook import is_archive, open_workbook

# A workbook's rows are numbered on from sheet to sheet, in strides that no sheet can fill.
_SHEET_STRIDE = 10_000_000
# These may have a time, a current and a voltage too, but only one row for each cycle or step.
_SUMMARY_SHEET = re.compile(r"statis|summary|info|^(cycle|step|test|unit|log)(_.*)?$", re.I)
_AUX_SHEET = re.compile(r"temp|aux|温度", re.I)


class Layout:
    def __init__(
        self,
        path: Path,
        required: Sequence[str],
        max_bytes: int | None,
        options: TableOptions | None,
    ) -> None:
        self.notes: list[str] = []
        self._path = path
        self._aux: AuxSheets | None = None
        sheets: list[Sheet]
        sheets = open_workbook(path) if is_archive(path) else [TextSheet(path, max_bytes)]
        self.bodies = self._find_bodies(sheets, required, options)
        self.headings = list(self.bodies[0].headings)
        self.header_line = self.bodies[0].header.line
        used = [body.sheet for body in self.bodies]
        if used[0].title:
            self.notes.append(f"from {_titles(used)}")
            self._join_aux([sheet for sheet in sheets if sheet not in used])
        if self.bodies[0].is_layered:
            self.notes.append("the records of a layered export")

    def rows(self) -> Iterator[Row]:
        return self._workbook_rows() if self.bodies[0].sheet.title else self.bodies[0].rows()

    def locate(self, line: int) -> tuple[Sheet, int]:
        """The sheet that a row came from, and its line there."""
        index, line = divmod(line, _SHEET_STRIDE) if len(self.bodies) > 1 else (0, line)
        return self.bodies[index].sheet, line

    def _workbook_rows(self) -> Iterator[Row]:
        for index, body in enumerate(self.bodies):
            for line, fields in body.rows():
                joined = self._aux.fields_for(fields) if self._aux else []
                yield index * _SHEET_STRIDE + line, fields + joined

    def _find_bodies(
        self, sheets: list[Sheet], required: Sequence[str], options: TableOptions | None
    ) -> list[Body]:
        """The first sheet that has the columns, and the later ones that have its very header."""
        if options and options.sheets and any(sheet.title for sheet in sheets):
            sheets = [self._named(sheets, title) for title in options.sheets]
        else:
            sheets = sorted(sheets, key=lambda sheet: bool(_SUMMARY_SHEET.search(sheet.title)))
        headers = {
            sheet: find_header(sheet, required, options or TableOptions()) for sheet in sheets
        }
        tried = [(sheet, header) for sheet, header in headers.items() if header]
        if not tried:
            raise InputError(self._path, "", "the file is empty")
        first_sheet, first = min(tried, key=lambda pair: len(pair[1].missing))
        if first.missing:
            raise self._lacking(first_sheet, first, options)
        is_summary = bool(_SUMMARY_SHEET.search(first_sheet.title))
        same = [
            sheet
            for sheet, header in tried
            if header.fields == first.fields and (is_summary or not _is_summary(sheet, options))
        ]
        if others := [s for s, header in tried if not header.missing and s not in same]:
            self.notes.append(f"not used: {_titles(others)} (see --sheet)")
        return [Body(sheet, header) for sheet, header in tried if sheet in same]

    def _named(self, sheets: list[Sheet], title: str) -> Sheet:
        for sheet in sheets:
            if sheet.title.strip().lower() == title.strip().lower():
                return sheet
        cause = f"there is no sheet {title!r}, only {_titles(sheets)}"
        raise InputError(self._path, "--sheet", cause)

    def _lacking(self, sheet: Sheet, header: Header, options: TableOptions | None) -> InputError:
        chosen = options.columns if options else {}
        wanted = [
            f"{name} headed {chosen[name]!r}" if chosen.get(name) else describe_name(name)
            for name in header.missing
        ]
        found = ", ".join(repr(heading.text[:30]) for heading in header.headings[:20])
        fix = "Name the columns in a header row"
        if options is not None:
            fix += f", or choose with --column {header.missing[0]}=HEADING"
        cause = f"no column for {' or '.join(wanted)}; the line has {found}. {fix}"
        return InputError(self._path, sheet.place(header.line), cause)

    def _join_aux(self, others: list[Sheet]) -> None:
        others = [sheet for sheet in others if _AUX_SHEET.search(sheet.title)]
        self._aux = find_aux_sheets(others, self.headings)
        if self._aux:
            known = {heading.stem for heading in self.headings}
            if any(heading.stem in known for heading in self._aux.headings):
                self._aux = None
        if self._aux:
            self.headings += self._aux.headings
            self.notes.append(f"temperatures joined from {_titles(self._aux.sheets)}")
        if unused := [s for s in others if not (self._aux and s in self._aux.sheets)]:
            self.notes.append(f"not used: {_titles(unused)}")


def _is_summary(sheet: Sheet, options: TableOptions | None) -> bool:
    return bool(_SUMMARY_SHEET.search(sheet.title)) and not (options and options.sheets)


def _titles(sheets: Sequence[Sheet]) -> str:
    return f"sheet{'s' * (len(sheets) > 1)} {', '.join(repr(sheet.title) for sheet in sheets)}"
