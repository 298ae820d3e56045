"""Keeps the simulated cells small. On a board a float takes 16 bytes, but 4 in an array."""

from array import array

from firmware.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    from sim_hal.cell import Cell

_CURVES = ("soc", "voltage_v", "hysteresis_v", "cold_shift_v", "resistance_soc")
_TABLES = ("_followers_a", "_decays", "_by_temperature", "_ohm_scales", "_by_soc", "_fresh_soc")


def compact_model(model: "dict[str, Any]") -> None:
    for key in _CURVES:
        model[key] = array("f", model[key])
    for branch in model["branches"]:
        branch["ohm"] = array("f", branch["ohm"])


def compacted(cell: "Cell") -> "Cell":
    """After each step, since a cell makes its tables afresh."""
    for name in _TABLES:
        table = getattr(cell, name)
        if not isinstance(table, array):
            setattr(cell, name, array("f", table))
    return cell
