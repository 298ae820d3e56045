"""The report's headline figures and its table of cells, in words."""

from typing import NamedTuple

import numpy as np

from host_tools.report.digest import Curves, LogDigest
from host_tools.report.endings import STANDS_OUT_V
from host_tools.report.run import Run
from host_tools.report.summary import per_cell
from host_tools.report.summary_words import plain as plain
from host_tools.report.summary_words import summary_row
from host_tools.report.units import duration as duration

# The lists of summary.json: heading, scale and format.
_TRUE_EXTREMES = {
    "cell_lowest_v": ("Lowest, V", 1, ".4f"),
    "cell_highest_v": ("Highest, V", 1, ".4f"),
    "cell_coldest_c": ("Coldest, °C", 1, "z.1f"),
    "cell_hottest_c": ("Hottest, °C", 1, "z.1f"),
    "cell_lowest_soc": ("Emptiest, %", 100, "z.1f"),
    "cell_highest_soc": ("Fullest, %", 100, "z.1f"),
}


class Tile(NamedTuple):
    label: str
    value: str
    detail: str


def _extremes(curves: Curves, low: str, high: str) -> tuple[float, float]:
    return np.nanmin(curves.low(low)), np.nanmax(curves.high(high))


def _first(curves: Curves, name: str) -> float:
    values = curves.high(name)
    return float(values[~np.isnan(values)][0])


def tiles(log: LogDigest) -> list[Tile]:
    curves, cells = log.curves, log.figures
    found = []
    if curves.has("cell_low"):
        lowest, highest = np.nanargmin(cells.lowest_v), np.nanargmax(cells.highest_v)
        start = f"{_first(curves, 'cell_spread') * 1000:.1f} mV at the start"
        found += [
            Tile("Lowest cell", f"{cells.lowest_v[lowest]:.3f} V", f"cell {lowest + 1}"),
            Tile("Highest cell", f"{cells.highest_v[highest]:.3f} V", f"cell {highest + 1}"),
            Tile("Final spread", f"{log.last_spread_v * 1000:.1f} mV", start),
        ]
    if curves.has("soc"):
        start = f"{_first(curves, 'soc') * 100:.1f} % at the start"
        found.append(Tile("Final state of charge", f"{log.last_soc * 100:.1f} %", start))
    if curves.has("current_a"):
        peak_a = max(_extremes(curves, "current_a", "current_a"), key=abs)
        moved = f"+{log.charged_ah:.2f} Ah, -{log.discharged_ah:.2f} Ah"
        found.append(Tile("Peak current", f"{peak_a:.2f} A", moved))
    if curves.has("temp_low"):
        coldest_c, hottest_c = _extremes(curves, "temp_low", "temp_high")
        found.append(Tile("Hottest", f"{hottest_c:.1f} °C", f"coldest {coldest_c:.1f} °C"))
    return found


def weakest_cell(log: LogDigest) -> tuple[str, str] | None:
    """A heading that names the cell, and the evidence."""
    cells = log.figures
    position = cells.weakest
    if position is None or log.cells < 2:
        return None
    below_v = abs(cells.offset_v[position])
    when = "under discharge" if cells.saw_discharge else "on average (the log has no discharge)"
    if below_v < STANDS_OUT_V:
        return "No cell stands out as weak", (
            f"The lowest, cell {position + 1}, sat {below_v * 1000:.1f} mV below the median cell "
            f"{when}. That is within the error of the measurement."
        )
    evidence = (
        f"It sat {below_v * 1000:.1f} mV below the median cell {when}, "
        f"and its lowest reading was {cells.lowest_v[position]:.3f} V."
    )
    resistance_ohm = cells.resistance_ohm
    if not np.isnan(resistance_ohm[position]):
        times = resistance_ohm[position] / np.nanmedian(resistance_ohm)
        evidence += f" Its resistance at load steps is {times:.2f} times the median."
    return f"Weakest cell: cell {position + 1}", evidence


def named_cells(log: LogDigest) -> set[int]:
    """Those, from 1, that the report names as weak or as ending a charge or a discharge."""
    named = {cell for tally in log.endings.tallies.values() for cell in tally.limiting_cells}
    weakest = log.figures.weakest
    if weakest is not None and abs(log.figures.offset_v[weakest]) >= STANDS_OUT_V:
        named.add(weakest + 1)
    return named


def cell_table(run: Run) -> dict[str, list[str]]:
    """The columns that have something to show, by heading."""
    cells = run.log.figures
    numbers = {
        "Lowest, V": (cells.lowest_v, ".4f"),
        "Highest, V": (cells.highest_v, ".4f"),
        "Last, V": (cells.last_v, ".4f"),
        "From median, mV": (cells.offset_v * 1000, "+z.1f"),
        "Resistance, mΩ": (cells.resistance_ohm * 1000, ".2f"),
        "True balancing, mAh": (run.truth.balance_ah * 1000, "+z.1f"),
    }
    table = {
        heading: ["" if np.isnan(value) else format(value, style) for value in values]
        for heading, (values, style) in numbers.items()
        if np.nan_to_num(values).any()
    }
    if run.log.balancing_s.any():
        table["Balanced for"] = [duration(s) if s else "" for s in run.log.balancing_s]
    return table


def extremes_table(run: Run) -> dict[str, list[str]]:
    """Each cell's true extremes, which the plant also follows between the rows."""
    return {
        heading: ["" if value is None else format(value * scale, style) for value in values]
        for key, (heading, scale, style) in _TRUE_EXTREMES.items()
        if (values := per_cell(run.summary.get(key), run.log.cells))
    }


def summary_table(run: Run) -> dict[str, str]:
    """Without the lists that have a place of their own on the page."""
    shown = {key for key in _TRUE_EXTREMES if per_cell(run.summary.get(key), run.log.cells)}
    shown.add("scripted_faults")
    return dict(summary_row(key, value) for key, value in run.summary.items() if key not in shown)
