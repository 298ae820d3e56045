"""A bank's diagnosis in a few plain sentences."""

from dataclasses import dataclass

import numpy as np

from host_tools.diagnose.bank import Bank, Cell
from host_tools.diagnose.measure import Measures
from host_tools.diagnose.points import MOST_SEGMENTS
from host_tools.diagnose.usable import Gain
from host_tools.diagnose.words import listed, with_doubt

_MOST_NAMED = 4
_WORTH_SHARE = 0.005
_NEXT_SHARE = 0.025
_VITAL = ("resistance", "charge", "capacity")
_VITAL_FIGURES = ("resistance_ratio", "charge_offset_ah", "capacity_ratio")
_SHOWN_BY = {"leak": "leak", "low-capacity": "capacity"}
_CURED_BY_BALANCING = ("low-charge", "high-charge", "reads-low", "reads-high")


@dataclass(frozen=True)
class Verdict:
    tone: str  # good, warn or bad
    headline: str
    details: list[str]
    untold: list[str]  # what this log cannot show, and what would
    assumed: list[str]


def give_verdict(bank: Bank, logs_balancing: bool) -> Verdict:
    measures, worst = bank.measures, bank.ranked[0]
    untold, assumed = _untold(measures), _assumed(bank, logs_balancing)
    for finding in (finding for cell in bank.cells for finding in cell.findings):
        untold.pop(_SHOWN_BY.get(finding.name, ""), None)  # it can tell, of the cell that matters
    reasons = [
        f"{listed(names).capitalize()}: cannot tell from this log. {reason}"
        for reason, names in _by_reason(untold).items()
    ]
    faulty = [cell for cell in bank.ranked if cell.findings]
    if faulty:
        details = [
            f"Cell {cell.number} {', and '.join(f.words for f in cell.findings)}."
            for cell in faulty[:_MOST_NAMED]
        ]
        if len(faulty) > _MOST_NAMED:
            details.append(f"{len(faulty) - _MOST_NAMED} more cell(s) stand out; see the table.")
        elif len(faulty) < len(bank.cells) and bank.ranked[len(faulty)].lost_share > _NEXT_SHARE:
            details.append(f"Cell {bank.ranked[len(faulty)].number} comes next.")
        names = {finding.name for cell in faulty for finding in cell.findings}
        tone = "warn" if names <= set(_CURED_BY_BALANCING) else "bad"
        headline = f"Cell {worst.number} limits the pack{_at_which_end(bank, worst)}."
        return Verdict(tone, headline, details + _gains(bank) + _drop(bank), reasons, assumed)
    told = [name for name in (*_VITAL, "leak") if name not in untold]
    if "leak" in told and not logs_balancing:
        told.remove("leak")
    missing = [name for name in _VITAL if name in untold]
    if "resistance" in missing and "capacity" in missing:
        level = told if "charge" in told or measures.chemistry.is_flat else [*told, "voltage"]
        details = [f"No cell stands out in {listed(level, 'or')}."] if level else []
        headline = "This log cannot tell a good cell from a bad one."
        return Verdict("warn", headline, details + _gains(bank), reasons, assumed)
    end = _at_which_end(bank, worst)
    nearest = [f"Cell {worst.number} comes nearest to limiting the pack{end}."] * bool(end)
    even = f"cell stands out in {listed(told, 'or')}"
    headline = f"The pack is healthy: no {even}."
    if not missing and (
        unsure := [c for c in bank.ranked if not set(_VITAL_FIGURES) <= set(c.figures)]
    ):
        missing = [f"everything about cell {unsure[0].number}"]
    if missing:
        headline = f"No {even}, but this log cannot tell {listed(missing, 'or')}."
    return Verdict(
        "warn" if missing else "good", headline, nearest + _gains(bank), reasons, assumed
    )


def _at_which_end(bank: Bank, cell: Cell) -> str:
    charges, levels = bank.measures.charges, bank.measures.levels
    if cell.column is None:
        return ""
    if charges:
        early_ah = (charges.usable.early_empty_ah, charges.usable.early_full_ah)
        least_ah = _WORTH_SHARE * bank.measures.size_ah
        is_first = [a.argmax() == cell.column and a.max() > least_ah for a in early_ah]
    else:
        names = {finding.name for finding in cell.findings}
        is_first = [levels.bottom.cell == cell.column, levels.top.cell == cell.column]
        if names & {"reads-low", "reads-high", "leak"}:
            is_first = ["reads-high" not in names, "reads-high" in names]
        else:
            is_far = "high-resistance" in names and any(is_first)
            return ": its voltage swings the furthest under load" * is_far
    ends = [end for end, first in zip(("empty", "full"), is_first, strict=True) if first]
    return f": it is the first to be {' and the first to be '.join(ends)}" if ends else ""


def _gains(bank: Bank) -> list[str]:
    measures, worst = bank.measures, bank.ranked[0]
    if not measures.charges or not measures.charges.ahead_ah.known:
        return []
    usable = measures.charges.usable
    usable_ah = float(usable.ends.usable_ah)

    def won(gain: Gain) -> str:
        doubt_ah = np.hypot(gain.doubt_ah, 0.002 * measures.size_ah)
        if gain.value_ah + doubt_ah < 2 * _WORTH_SHARE * measures.size_ah:
            return "next to nothing"
        if gain.value_ah < doubt_ah / 2:
            return f"at most {float(f'{gain.value_ah + doubt_ah:.2g}'):g} Ah"
        has_share = usable.is_whole and usable_ah > 0.05 * measures.size_ah
        share = f" ({100 * gain.value_ah / usable_ah:.0f} %)" if has_share else ""
        return with_doubt(gain.value_ah, doubt_ah, "Ah") + share

    lines = []
    if usable.is_whole and not (measures.placing and measures.placing.is_assumed):
        empty, full = (
            bank.number(int(a.argmax())) for a in (usable.early_empty_ah, usable.early_full_ah)
        )
        is_all = measures.capacity_ah.known or (measures.placing and measures.placing.is_sharp)
        lines.append(
            f"{'The' if is_all else 'Over the range that this log uses, the'} pack gives about "
            f"{float(f'{usable_ah:.3g}'):g} Ah, from cell {full} full to cell {empty} empty."
        )
    gains = f"Balancing would win back {won(usable.balancing())}."
    if worst.findings and "capacity_ratio" not in worst.figures:
        gains = f"{gains[:-1]}, if cell {worst.number} has the usual capacity."
    names = {finding.name for finding in worst.findings}
    if "leak" in names:
        gains += f" The leak will undo that, until cell {worst.number} is replaced."
    elif worst.column is not None and names and "capacity_ratio" in worst.figures:
        replacing = usable.replacing(worst.column)
        more_ah = replacing.value_ah - usable.balancing().value_ah
        is_worth = more_ah > 2 * _WORTH_SHARE * measures.size_ah
        effect = f"make that {won(replacing)}" if is_worth else "add little charge"
        gains += f" Replacing cell {worst.number} as well would {effect}."
    return [*lines, gains]


def _drop(bank: Bank) -> list[str]:
    """What mending the worst resistance would win back."""
    resistances, peak_a = bank.measures.resistances, bank.measures.points.peak_a
    high = [c for c in bank.ranked if any(f.name == "high-resistance" for f in c.findings)]
    if not (high and resistances):
        return []
    drop_v = (high[0].figures["resistance_ratio"][0] - 1) * abs(resistances.typical_ohm) * peak_a
    amps, millivolts, watts = (float(f"{x:.2g}") for x in (peak_a, 1000 * drop_v, drop_v * peak_a))
    return [
        f"Mending or replacing cell {high[0].number} would win back about {millivolts:g} mV at "
        f"{amps:g} A, and spare it {watts:g} W of heat."
    ]


def _untold(measures: Measures) -> dict[str, str]:
    untold, charges, flat = {}, measures.charges, measures.chemistry.is_flat
    if not (measures.resistances and measures.resistances.ohm.known):
        untold["resistance"] = "The current has no clear step. Switch a large load on and off."
    if flat:
        reason = "It stays on the flat of the curve. Log from full to nearly empty."
    elif measures.placing:
        reason = "Too little charge moves. Log a deep discharge."
    else:
        reason = "Too little charge moves. Log a deep discharge, or give --cell."
    if not (charges and charges.ahead_ah.known):
        untold["charge"] = reason
    if not (charges and charges.capacity_ratio.known):
        untold["capacity"] = reason
    if not (charges and charges.leak_a.known):
        untold["leak"] = "It takes days, with the pack back at the same charge more than once."
        if charges and np.ptp(measures.slots.balanced_h[-1]) > 1 and not charges.balancer_a.known:
            untold["leak"] = "The balancer's current is not known. Give --balance-a."
        elif not charges and -measures.points.hours[0] > 48:
            untold["leak"] = reason
    return untold


def _by_reason(untold: dict[str, str]) -> dict[str, list[str]]:
    return {why: [name for name in untold if untold[name] == why] for why in untold.values()}


def _assumed(bank: Bank, logs_balancing: bool) -> list[str]:
    measures, charges, placing = bank.measures, bank.measures.charges, bank.measures.placing
    lines = []
    if len(measures.levels.last_above_v) == 2:
        lines.append("With two cells, the typical one is their mean: either may be the odd one.")
    if bank.unused:
        top = f"The {bank.unused} input(s) above cell {bank.cells[-1].number}"
        lines.append(f"{top} never read a voltage, and are taken as unused.")
    if placing and placing.is_assumed:
        size = f"{placing.capacity_ah:.4g} Ah"
        lines.append(f"Figures in Ah and mA take each cell as {size}; see --capacity-ah.")
    if measures.file_misfits:
        lines.append("The cell file does not match these voltages, so it was not used.")
    if measures.slots.segment[-1] - measures.slots.segment[0] >= MOST_SEGMENTS:
        lines.append(f"Charge is judged on the last {MOST_SEGMENTS} stretches between gaps.")
    if charges and charges.leak_a.known and not logs_balancing:
        lines.append("The log does not say when cells were balanced, which can hide a leak.")
    if charges and charges.balancer_a.known and not measures.knows_balancer:
        size = with_doubt(charges.balancer_a.value[0], charges.balancer_a.doubt[0], "A")
        lines.append(f"The balancer seems to take {size} from a cell, which is allowed for.")
    return lines
