"""The values in the state message. None is not known, and Home Assistant shows it so."""

import textwrap
from collections.abc import Sequence
from typing import Any

from firmware.link.telemetry import CHARGE_STAGES, STATES
from host_tools.home_assistant.limits import allowed_key
from host_tools.home_assistant.outbox import Snapshot
from host_tools.link.items import Fault, Reading
from host_tools.pages.faults import FAULT_WORDS, warning_words
from host_tools.pages.why_off import explain, reason_of

_LONGEST_STATE = 255  # Home Assistant refuses a longer one
_NOTHING = "none"  # "None" would mean unknown


def cell_names(cells_per_node: Sequence[int]) -> dict[str, str]:
    """By key, which is the column in log.csv."""
    return {f"cell{cell}_v": f"Cell {cell}" for cell in range(1, sum(cells_per_node) + 1)}


def temperature_names(cells_per_node: Sequence[int]) -> dict[str, str]:
    sensors = {"temp1": "temperature 1", "temp2": "temperature 2", "board": "board temperature"}
    return {
        f"node{node}_{key}_c": f"Node {node} {name}"
        for node in range(1, len(cells_per_node) + 1)
        for key, name in sensors.items()
    }


def state_values(snapshot: Snapshot) -> dict[str, Any]:
    reading, layout = snapshot.reading, snapshot.cells_per_node
    faults = [fault for fault in reading.faults if not warning_words(fault.row)]
    warnings = [fault for fault in reading.faults if warning_words(fault.row)]
    sensors_c = [each for node in reading.nodes for each in (*node.temperatures_c, node.board_c)]
    return {
        **_pack_values(reading),
        **_extremes(reading),
        **_fault_values("fault", faults),
        **_fault_values("warning", warnings),
        **_by_key(list(cell_names(layout)), reading.cells_v),
        **_by_key(list(temperature_names(layout)), sensors_c),
        **{allowed_key(each.direction): each.current_a for each in snapshot.allowed},
    }


def _pack_values(reading: Reading) -> dict[str, Any]:
    return {
        "state": reading.state if reading.state in STATES else None,
        "why_off": reason_of(reading) or _NOTHING,
        "why_off_words": explain(reading),
        "charge_stage": reading.charge_stage if reading.charge_stage in CHARGE_STAGES else None,
        "soc_percent": _product(reading.soc, 100, 2),
        "soh_percent": _product(reading.soh, 100, 2),
        "pack_v": reading.pack_v,
        "bus_v": reading.bus_v,
        "current_a": reading.current_a,
        "power_w": _product(reading.pack_v, reading.current_a, 1),
        "discharge_power_w": _product(reading.pack_v, _product(reading.current_a, -1, 3), 1),
        "charge_limit_a": reading.charge_limit_a,
        "discharge_limit_a": reading.discharge_limit_a,
        "charge_voltage_v": reading.charge_voltage_v,
        "contactor": _switch(reading.contactor),
        "balancing": _switch(bool(reading.balancing)),
        "heater": _switch(reading.heater),
        "cooler": _switch(reading.cooler),
        "force_charge": _switch(reading.force_charge),
    }


def _extremes(reading: Reading) -> dict[str, float | None]:
    lowest_v, highest_v = _range(reading.cells_v)
    lowest_c, highest_c = _range(_fitted_sensors_c(reading))
    spread_v = None if lowest_v is None or highest_v is None else highest_v - lowest_v
    return {
        "lowest_cell_v": lowest_v,
        "highest_cell_v": highest_v,
        "spread_mv": _product(spread_v, 1000, 1),
        "lowest_c": lowest_c,
        "highest_c": highest_c,
    }


def _fitted_sensors_c(reading: Reading) -> list[float | None]:
    """A monitor chip may have a single thermistor. A broken second one would be a fault."""
    sensors_c = [node.temperatures_c for node in reading.nodes]
    is_broken = any(fault.name == "temperature-sensor" for fault in reading.faults)
    if not is_broken and all(second is None for _, second in sensors_c):
        return [first for first, _ in sensors_c]
    return [each for pair in sensors_c for each in pair]


def _range(values: Sequence[float | None]) -> tuple[float, float] | tuple[None, None]:
    """The one that is not known may be the extreme."""
    known = [value for value in values if value is not None]
    return (min(known), max(known)) if known and len(known) == len(values) else (None, None)


def _fault_values(kind: str, faults: list[Fault]) -> dict[str, str]:
    names = ", ".join(dict.fromkeys(f"{fault.name} {fault.where}".strip() for fault in faults))
    sentences = (
        (warning_words(fault.row) or FAULT_WORDS.get(fault.name, fault.name))
        + (f" ({fault.where_and_why})." if fault.where else ".")
        for fault in faults
    )
    return {
        kind: _switch(bool(faults)),
        f"{kind}s": textwrap.shorten(names, _LONGEST_STATE, break_on_hyphens=False) or _NOTHING,
        f"{kind}s_words": " ".join(dict.fromkeys(sentences)),
    }


def _by_key(keys: list[str], values: Sequence[float | None]) -> dict[str, float | None]:
    """A board without usable settings reports no nodes."""
    return dict(zip(keys, values, strict=True)) if values else dict.fromkeys(keys)


def _product(value: float | None, factor: float | None, decimals: int) -> float | None:
    if value is None or factor is None:
        return None
    return round(value * factor, decimals) or 0.0  # never -0.0


def _switch(is_on: bool) -> str:
    return "ON" if is_on else "OFF"
