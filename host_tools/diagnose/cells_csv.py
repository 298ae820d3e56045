"""cells.csv: one row for each cell. What the log cannot tell is an empty field."""

import csv
import math
from pathlib import Path

from host_tools.diagnose.bank import FIGURES, Cell
from host_tools.diagnose.diagnosis import Diagnosis

CELLS_VERSION = 1


def _doubt_name(name: str) -> str:
    """The unit stays last: `leak_a` gives `leak_doubt_a`."""
    stem, _, unit = name.rpartition("_")
    return f"{stem}_doubt_{unit}" if unit in ("ohm", "ah", "a") else f"{name}_doubt"


COLUMNS = (
    "cell",
    "rank",
    *(column for name in FIGURES for column in (name, _doubt_name(name))),
    *("voltage_offset_v", "findings", "bank", "heading", "cells_version"),
)


def write_cells(diagnosis: Diagnosis, path: Path) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(COLUMNS)
        for number, bank in enumerate(diagnosis.banks, 1):
            writer.writerows(_row(cell, number) for cell in bank.cells)


def _row(cell: Cell, bank: int) -> list[object]:
    figures = [part for name in FIGURES for part in cell.figures.get(name, (math.nan, math.nan))]
    fields = [f"{x:.5g}" if math.isfinite(x) else "" for x in (*figures, round(cell.offset_v, 4))]
    findings = " ".join(finding.name for finding in cell.findings)
    # A spreadsheet would run a heading that starts like a formula.
    heading = cell.heading if cell.heading[:1].isalnum() else f"'{cell.heading}"
    return [cell.number, cell.rank, *fields, findings, bank, heading, CELLS_VERSION]
