"""One string's cells, each with its figures, its faults and its rank."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from host_tools.diagnose.estimate import Estimate
from host_tools.diagnose.findings import Finding, find_faults, lost_shares
from host_tools.diagnose.measure import Measures
from host_tools.diagnose.reading.log import String

FIGURES = (
    "resistance_ohm",
    "resistance_ratio",
    "charge_offset_ah",
    "charge_offset",
    "capacity_ratio",
    "capacity_ah",
    "leak_a",
)
_SILENT = Finding(
    "no-reading",
    "never reads a voltage: a dead cell, a broken sense wire, or an input that is not used",
)


@dataclass
class Cell:
    number: int
    heading: str
    column: int | None  # in its bank's measures; None if it never read a voltage
    findings: list[Finding]
    lost_share: float
    figures: dict[str, tuple[float, float]] = field(default_factory=dict)  # value and doubt
    offset_v: float = np.nan
    rank: int = 0


@dataclass(frozen=True)
class Bank:
    measures: Measures
    cells: list[Cell]
    unused: int  # columns above the last cell that never read a voltage

    @property
    def ranked(self) -> list[Cell]:
        return sorted(self.cells, key=lambda cell: cell.rank)

    def number(self, column: int) -> int:
        return next(cell.number for cell in self.cells if cell.column == column)


def judge_bank(string: String, measures: Measures, logs_balancing: bool) -> Bank:
    faults = find_faults(measures, logs_balancing)
    lost, estimates = lost_shares(measures, faults), _estimates(measures)
    live = np.flatnonzero(string.digest.live).tolist()
    cells = []
    for position, source in enumerate(string.cells[: live[-1] + 1]):
        if position not in live:
            cells.append(Cell(source.number, source.heading, None, [_SILENT], np.inf))
            continue
        n = live.index(position)
        figures = {name: (e.value[n], e.doubt[n]) for name, e in estimates.items()}
        told = {name: pair for name, pair in figures.items() if np.isfinite(pair).all()}
        offset_v = measures.levels.last_above_v[n]
        cells.append(Cell(source.number, source.heading, n, faults[n], lost[n], told, offset_v))
    return Bank(measures, cells, len(string.cells) - len(cells))


def rank_cells(banks: Sequence[Bank]) -> None:
    """A cell with a fault comes before any that is merely a little worse than typical."""
    cells = [cell for bank in banks for cell in bank.cells]
    cells.sort(key=lambda cell: (not cell.findings, -cell.lost_share))
    for rank, cell in enumerate(cells, 1):
        cell.rank = rank


def _estimates(measures: Measures) -> dict[str, Estimate]:
    estimates: dict[str, Estimate] = {}
    if resistances := measures.resistances:
        estimates |= {"resistance_ohm": resistances.ohm, "resistance_ratio": resistances.ratio}
    if charges := measures.charges:
        capacity_ah, doubt_ah = measures.capacity_ah.value[0], measures.capacity_ah.doubt[0]
        estimates |= {
            "charge_offset_ah": charges.ahead_ah,
            "charge_offset": charges.ahead_ah.times(1 / capacity_ah, doubt_ah / capacity_ah**2),
            "capacity_ratio": charges.capacity_ratio,
            "capacity_ah": charges.capacity_ratio.times(capacity_ah, doubt_ah),
            "leak_a": charges.leak_a,
        }
        if measures.placing and not measures.capacity_ah.known:
            estimates["charge_offset"] = charges.ahead_ah.times(1 / measures.placing.capacity_ah)
    return estimates
