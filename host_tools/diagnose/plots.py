"""The diagnosis's plots, as data for the pages' plotter."""

from typing import Any

import numpy as np

from host_tools.diagnose.bank import Bank, Cell
from host_tools.files.fields import Floats
from host_tools.report.envelope import Envelope

Spec = dict[str, Any]

_SLOTS = 1200
_COLOURS = ("red", "amber", "violet", "green")  # for the cells that rank first
_MOST_GAPS = 200


def bank_plots(bank: Bank) -> Spec:
    """A timeline, and the plots on it. The worst cells are drawn over a band of the others."""
    slots = bank.measures.slots
    time_s = slots.time_s - slots.time_s[0]
    read = [cell for cell in bank.ranked if cell.column is not None]
    named = [cell for cell in read if cell.findings][: len(_COLOURS)] or read[:1]
    others_v = slots.above_v[:, _columns([cell for cell in read if cell not in named] or read)]
    above_v = np.column_stack(
        [
            np.fmin.reduce(others_v, axis=1),
            np.fmax.reduce(others_v, axis=1),
            slots.above_v[:, _columns(named)],
        ]
    )

    def cells(values: Floats, digits: int) -> list[Spec]:
        low, high = _thinned(time_s, values, digits)[1:]
        band = {"label": "the others", "colour": "blue", "style": "band"}
        lines = [
            {"label": f"cell {cell.number}", "colour": colour, "low": low[n], "high": high[n]}
            for n, (cell, colour) in enumerate(zip(named, _COLOURS, strict=False), 2)
        ]
        return [band | {"low": low[0], "high": high[1]}] * (len(named) < len(read)) + lines

    times_s, low_a, high_a = _thinned(time_s, slots.current_a[:, None], 2)
    current = {"label": "current", "colour": "ink", "low": low_a[0], "high": high_a[0]}
    after = np.flatnonzero(np.diff(slots.segment) > 0)[-_MOST_GAPS:] + 1
    gaps_s = np.column_stack([time_s[after - 1], time_s[after]]).round(1).tolist()
    plots = [
        _plot("Each cell against the typical one", "mV", 1, 20, cells(1000 * above_v, 1)),
        _plot("Cell voltages", "V", 3, 0.05, cells(above_v + slots.typical_v[:, None], 3)),
        _plot("Current, charging positive", "A", 2, 1, [current]),
    ]
    timeline = {"from": 0, "to": max(time_s[-1], 1), "gaps": gaps_s}
    return {"timeline": timeline, "times": times_s, "plots": plots}


def _columns(cells: list[Cell]) -> list[int]:
    return [cell.column for cell in cells if cell.column is not None]


def _plot(title: str, unit: str, digits: int, least_span: float, series: list[Spec]) -> Spec:
    return {"title": title, "unit": unit, "digits": digits, "minSpan": least_span, "series": series}


def _thinned(time_s: Floats, values: Floats, digits: int) -> tuple[Any, Any, Any]:
    """Times, and each column's lowest and highest values, as lists with None for unknown."""
    envelope = Envelope(values.shape[1], _SLOTS)
    envelope.add(time_s, values)
    low, high = (
        np.where(np.isnan(edge), np.array(None), edge.round(digits)).T.tolist()
        for edge in (envelope.low, envelope.high)
    )
    return envelope.first_s.round(1).tolist(), low, high
