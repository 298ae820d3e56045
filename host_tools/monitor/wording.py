"""Readings and events as the page gets them: their values, and words for them."""

from dataclasses import asdict
from typing import Any

from host_tools.link.items import Reading
from host_tools.logger.entries import Entry
from host_tools.pages.events import EVENT_WORDS, in_words, name_words
from host_tools.pages.faults import warning_words
from host_tools.pages.health import SIMULATED_CAVEAT, health_rows
from host_tools.pages.why_off import explain, reason_of

STAGE_WORDS = {
    "bulk": ("Bulk", "not full: it may be charged"),
    "absorption": ("Absorption", "nearly full: the charge tapers"),
    "float": ("Float", "full: held at a lower voltage"),
    "rest": ("Rest", "full: no charge is allowed"),
}


def worded_reading(reading: Reading) -> dict[str, Any]:
    values = asdict(reading)
    return values | {
        "nodes": [len(node.cells_v) for node in reading.nodes],
        "faults": [asdict(each) | {"warning": warning_words(each.row)} for each in reading.faults],
        "reason": reason_of(reading),
        "explanation": explain(reading),
        "stage_words": _stage_words(reading.charge_stage),
        "lowered_limits": _lowered_limits(reading),
        "health": health_rows(values),
        "health_caveat": SIMULATED_CAVEAT * reading.simulated,
        "cells_v": reading.cells_v,
        "temperatures_c": [node.temperatures_c for node in reading.nodes],
        "balancing": reading.balancing,
        "uncalibrated": [n for n, node in enumerate(reading.nodes, 1) if not node.calibrated],
    }


def worded_entry(entry: Entry, fault_row: int | None) -> dict[str, Any]:
    """The row tells a warning from a graver fault of the same name."""
    warning = "" if fault_row is None else warning_words(fault_row)
    kind = in_words(entry.event, EVENT_WORDS)
    return entry._asdict() | {
        "event_words": kind.replace("Fault", "Warning") if warning else kind,
        "name_words": warning or name_words(entry.event, entry.name, entry.detail),
    }


def _stage_words(stage: str | None) -> tuple[str, str]:
    if stage is None:
        return "?", "the board does not say"
    return STAGE_WORDS.get(stage, ("?", "update bms to read it"))


def _lowered_limits(reading: Reading) -> str:
    if reading.has_charge_ceiling and reading.has_discharge_ceiling:
        which = "charge and discharge limits have"
    elif reading.has_charge_ceiling:
        which = "charge limit has"
    elif reading.has_discharge_ceiling:
        which = "discharge limit has"
    else:
        return ""
    return (
        f"The {which} been lowered from outside, by a script or an automation. "
        "That ends by itself unless it is renewed."
    )
