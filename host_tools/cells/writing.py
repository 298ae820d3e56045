"""Writes a cell file."""

import json
import textwrap
from dataclasses import asdict
from typing import Any

from host_tools.cells.cell_file import VERSION, CellFile

_FITTED = "# One cell, written by `bms fit`. Check the limits against its datasheet."


def cell_as_toml(cell: CellFile, heading: str = _FITTED) -> str:
    ohmic, *relaxations = cell.branches
    has_hysteresis = any(cell.hysteresis_v)
    top = {
        "version": VERSION,
        "name": cell.name,
        "credit": cell.credit,
        "capacity_ah": cell.capacity_ah,
        "error_v": cell.error_v,
    }
    curve = {
        "soc": cell.soc,
        "voltage_v": [round(volts, 5) for volts in cell.voltage_v],
        "hysteresis_v": [round(volts, 5) for volts in cell.hysteresis_v] * has_hysteresis,
        "hysteresis_soc": cell.hysteresis_soc * has_hysteresis,
        "cold_shift_v": [round(volts, 5) for volts in cell.cold_shift_v],
        "activation_k": cell.curve_activation_k,
    }
    resistance = {"soc": cell.resistance_soc, "ohm": ohmic.ohm, "activation_k": ohmic.activation_k}
    thermal = {
        "heat_capacity_j_per_k": cell.heat_capacity_j_per_k,
        "cooling_w_per_k": cell.cooling_w_per_k,
    }
    tables = [
        _table(heading, top),
        _table("[limits]", cell.limits, keep_zeros=True),
        _table("[curve]", curve),
        _table("[thermal]", thermal),
        _table("[resistance]", resistance, keep_zeros=True),
        *(_table("[[relaxation]]", asdict(branch)) for branch in relaxations),
    ]
    return "\n".join(tables)


def _table(heading: str, values: dict[str, Any], keep_zeros: bool = False) -> str:
    lines = [f"{key} = {_value(value)}" for key, value in values.items() if value or keep_zeros]
    return "\n".join([heading, *lines, ""])


def _value(value: str | float | list[float]) -> str:
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    if not isinstance(value, list):
        return f"{value:.5g}"
    row = ", ".join(f"{each:.6g}" for each in value)
    if len(row) < 85:
        return f"[{row}]"
    return "[\n" + textwrap.fill(row, 96, initial_indent="    ", subsequent_indent="    ") + "\n]"
