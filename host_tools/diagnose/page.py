"""The diagnosis as one offline page."""

from dataclasses import dataclass, replace
from pathlib import Path

from host_tools.diagnose.bank import Bank, Cell
from host_tools.diagnose.diagnosis import Diagnosis
from host_tools.diagnose.plots import bank_plots
from host_tools.diagnose.words import with_doubt
from host_tools.pages import render
from host_tools.report.figures import duration


@dataclass(frozen=True)
class Column:
    figure: str
    title: str
    scale: float
    unit: str
    marks: tuple[str, ...]  # the findings that it shows

    def text(self, cell: Cell) -> str:
        if self.figure not in cell.figures:
            return ""
        value, doubt = cell.figures[self.figure]
        return with_doubt(value * self.scale, doubt * self.scale, self.unit)

    def is_marked(self, cell: Cell) -> bool:
        return any(finding.name in self.marks for finding in cell.findings)


_CHARGE_MARKS = ("low-charge", "high-charge")
_COLUMNS = (
    Column("resistance_ohm", "Resistance", 1000, "mΩ", ("high-resistance",)),
    Column("resistance_ratio", "Of typical", 100, "%", ("high-resistance",)),
    Column("capacity_ah", "Capacity", 1, "Ah", ("low-capacity",)),
    Column("capacity_ratio", "Of typical", 100, "%", ("low-capacity",)),
    Column("charge_offset_ah", "Charge, at the end", 1, "Ah", _CHARGE_MARKS),
    Column("leak_a", "Leak", 1000, "mA", ("leak",)),
)


def write_page(diagnosis: Diagnosis, path: Path) -> None:
    time_s = diagnosis.banks[0].measures.slots.time_s
    facts = [
        f"{len(diagnosis.cells)} cells",
        duration(time_s[-1] - time_s[0]),
        f"{diagnosis.rows:,} rows",
    ]
    page = render(
        Path(__file__).with_name("diagnosis.html"),
        diagnosis=diagnosis,
        facts=facts,
        columns_of=_columns_of,
        bars_of=_bars_of,
        plots=[bank_plots(bank) for bank in diagnosis.banks],
    )
    path.write_text(page, encoding="utf-8", errors="replace")


def _columns_of(bank: Bank) -> list[Column]:
    """A quantity that the log cannot tell keeps one column, which says so."""
    told = {name for cell in bank.cells for name in cell.figures}
    columns = [c for c in _COLUMNS if c.figure in told or not c.figure.endswith("_ratio")]
    if "capacity_ratio" in told and "capacity_ah" not in told:
        columns.remove(_COLUMNS[2])
        title = "Capacity, of typical"
        columns = [replace(c, title=title) if c.figure == "capacity_ratio" else c for c in columns]
    return columns


def _bars_of(bank: Bank) -> dict[str, object]:
    """Each cell's stretch from empty to full, in per cent of the drawing's width."""
    charges = bank.measures.charges
    if not (charges and charges.usable.is_whole and charges.capacity_ratio.known):
        return {}
    empty_ah, full_ah = charges.usable.ends.empty_ah, charges.usable.ends.full_ah
    left_ah, width_ah = empty_ah.min(), full_ah.max() - empty_ah.min()

    def bar(from_ah: float, to_ah: float) -> str:
        left, width = (from_ah - left_ah) / width_ah, max(0, to_ah - from_ah) / width_ah
        return f"left:{100 * left:.2f}%;width:{100 * width:.2f}%"

    read = [(cell, cell.column) for cell in bank.cells if cell.column is not None]
    return {
        "usable": bar(empty_ah.max(), full_ah.min()),
        "cells": [(cell, bar(empty_ah[n], full_ah[n])) for cell, n in read],
    }
