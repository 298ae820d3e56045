"""The cards that say which cell ends the charges, and which the discharges."""

from collections import Counter
from typing import NamedTuple

from host_tools.report.digest import LogDigest
from host_tools.report.endings import Ending, Tally
from host_tools.report.swings import CHARGE, DISCHARGE

_MOST_NAMED = 4


class _Words(NamedTuple):
    swing: str
    end: str
    furthest: str
    lead_heading: str
    advice: str


_WORDS = {
    CHARGE: _Words(
        "charge",
        "full",
        "highest",
        "Ahead by",
        "The others then cannot fill. Balancing mends that if it is only ahead in charge. If it "
        "also ends the discharges, it has less capacity or more resistance than they have.",
    ),
    DISCHARGE: _Words(
        "discharge",
        "empty",
        "lowest",
        "Behind by",
        "The charge that is left in the others then cannot be used.",
    ),
}


class EndingRow(NamedTuple):
    time_s: float
    moved: str
    cell: str
    voltage: str
    lead: str
    how: str


class EndingCard(NamedTuple):
    swing: str
    heading: str
    evidence: str
    lead_heading: str
    rows: list[EndingRow]
    total: int


def ending_cards(log: LogDigest) -> list[EndingCard]:
    cards = []
    for direction, tally in log.endings.tallies.items():
        if tally.count and log.cells >= 2:
            words = _WORDS[direction]
            rows = [_row(ending, words) for ending in tally.kept]
            heading, evidence = _verdict(tally, words)
            cards.append(
                EndingCard(words.swing, heading, evidence, words.lead_heading, rows, tally.count)
            )
    return cards


def _verdict(tally: Tally, words: _Words) -> tuple[str, str]:
    swing = words.swing
    if tally.limiting_cells:
        cell, times = tally.limiting_cells.most_common(1)[0]
        if tally.count == 1:
            heading = f"Cell {cell} ends the {swing}"
        else:
            heading = f"Cell {cell} ends {times:,} of {tally.count:,} {swing}s"
        first = f"First to be {words.end}: {_listed(tally.limiting_cells)}."
        unlimited = tally.count - tally.limited
        others = f"In {unlimited:,}, the log shows no cell {words.end}." if unlimited else ""
        return heading, " ".join(filter(None, (first, others, words.advice)))
    if tally.limited:
        return f"No one cell ends the {swing}", (
            f"Whenever the pack was {words.end}, its {words.furthest} cell was level with the "
            "median cell, within the error of the measurement."
        )
    unlimited_words = f"The log does not show that any cell was {words.end}."
    if not tally.leading_cells:
        return f"No cell stands out at the end of a {swing}", unlimited_words
    cell, _ = tally.leading_cells.most_common(1)[0]
    return f"Cell {cell} is {words.furthest} at the end of a {swing}", (
        f"{words.furthest.capitalize()}: {_listed(tally.leading_cells)}. {unlimited_words}"
    )


def _listed(cells: Counter[int]) -> str:
    named = [
        f"cell {cell}" + (f" ({times:,} times)" if times > 1 else "")
        for cell, times in cells.most_common(_MOST_NAMED)
    ]
    unnamed = len(cells) - len(named)
    return ", ".join(named) + (f" and {unnamed} more" if unnamed else "")


def _row(ending: Ending, words: _Words) -> EndingRow:
    how = words.end.capitalize() if ending.was_limited else "No limit seen"
    return EndingRow(
        ending.time_s,
        f"{ending.moved_ah:,.2f} Ah",
        f"cell {ending.cell}" if ending.stands_out else "level",
        f"{ending.cell_v:.3f} V",
        f"{ending.lead_v * 1000:z.1f} mV",
        "Tripped" if ending.has_tripped else how,
    )
