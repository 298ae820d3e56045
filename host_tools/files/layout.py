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
        fitting = self._sheets_with(required, sheets, options)
        self.bodies = _first_table(fitting, are_named=bool(options and options.sheets))
        self.headings = list(self.bodies[0].headings)
        self.header_line = self.bodies[0].header.line
        used = [body.sheet for body in self.bodies]
        if used[0].title:
            self.notes.append(f"from {_titles(used)}")
            others = [sheet for sheet in sheets if sheet not in used]
            self._join_aux([sheet for sheet in others if _AUX_SHEET.search(sheet.title)])
            self._note_unused([s for s in others if s in fitting or not _is_summary(s)])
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

    def _sheets_with(
        self, required: Sequence[str], sheets: list[Sheet], options: TableOptions | None
    ) -> dict[Sheet, Header]:
        """Those that have the columns, likeliest first. There is at least one."""
        titles = options.sheets if options and sheets and sheets[0].title else ()
        sheets = [self._named(sheets, title) for title in titles] or sorted(sheets, key=_is_summary)
        headers = {
            sheet: find_header(sheet, required, options or TableOptions()) for sheet in sheets
        }
        tried = [(sheet, header) for sheet, header in headers.items() if header]
        if not tried:
            raise InputError(self._path, "", "the file is empty")
        if fitting := {sheet: header for sheet, header in tried if not header.missing}:
            return fitting
        raise self._lacking(*min(tried, key=lambda pair: len(pair[1].missing)), options)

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

    def _join_aux(self, sheets: list[Sheet]) -> None:
        aux = find_aux_sheets(sheets, self.headings)
        known = {heading.stem for heading in self.headings}
        if aux and not any(heading.stem in known for heading in aux.headings):
            self._aux = aux
            self.headings += aux.headings
            self.notes.append(f"temperatures joined from {_titles(aux.sheets)}")

    def _note_unused(self, others: list[Sheet]) -> None:
        """Any of them may hold the rest of the test, another test, or its temperatures."""
        joined = self._aux.sheets if self._aux else []
        if unused := [s for s in others if s not in joined and next(s.lines(), None)]:
            self.notes.append(f"not used: {_titles(unused)} (see --sheet)")


def _first_table(headers: dict[Sheet, Header], are_named: bool) -> list[Body]:
    """The first sheet, and the later ones that have its very header."""
    first_sheet, first = next(iter(headers.items()))
    takes_summaries = are_named or _is_summary(first_sheet)
    return [
        Body(sheet, header)
        for sheet, header in headers.items()
        if header.fields == first.fields and (takes_summaries or not _is_summary(sheet))
    ]


def _is_summary(sheet: Sheet) -> bool:
    return bool(_SUMMARY_SHEET.search(sheet.title))


def _titles(sheets: Sequence[Sheet]) -> str:
    return f"sheet{'s' * (len(sheets) > 1)} {', '.join(repr(sheet.title) for sheet in sheets)}"
