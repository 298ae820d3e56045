"""The rows of a log in which a cell, and not the charger or the load, was what set the current."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from host_tools.files.fields import Floats
from host_tools.report.sources import Rows
from host_tools.report.swings import CHARGE, DISCHARGE, REST_A

Flags = NDArray[np.bool_]

_NEAR_FULL_V = 0.03  # where the firmware begins absorption
_NEAR_EMPTY_SOC = 0.15
_TAPERED_SHARE = 0.5
_AT_LIMIT_SHARE = 0.8


class Signs(NamedTuple):
    held_back: Flags
    tripped: Flags


class Limiting:
    def __init__(self) -> None:
        self._most_discharge_a = np.nan

    def signs(self, rows: Rows, cell_v: Floats) -> dict[int, Signs]:
        return {
            CHARGE: Signs(_is_full(rows, cell_v), _has_fault(rows, "over-voltage")),
            DISCHARGE: Signs(self._is_empty(rows), _has_fault(rows, "under-voltage")),
        }

    def _is_empty(self, rows: Rows) -> Flags:
        """The state of charge tells this from a limit that the cold or a command has lowered."""
        limit_a, drawn_a = rows.column("discharge_limit_a"), -rows.column("current_a")
        most_a = np.fmax(np.fmax.accumulate(limit_a), self._most_discharge_a)
        self._most_discharge_a = most_a[-1]
        is_at_limit = (drawn_a > REST_A) & (drawn_a >= _AT_LIMIT_SHARE * limit_a)
        is_tapered = limit_a < _TAPERED_SHARE * most_a
        return np.asarray(is_at_limit & is_tapered & (rows.column("soc") <= _NEAR_EMPTY_SOC))


def _is_full(rows: Rows, cell_v: Floats) -> Flags:
    """Float does not count, since the cells sag together in it. Early logs have no stages."""
    full_v = rows.column("charge_voltage_v") / cell_v.shape[1]
    is_at_top = (np.fmax.reduce(cell_v, axis=1) >= full_v - _NEAR_FULL_V) & (full_v > 0)
    has_stage = _where(rows, "charge_stage", bool)
    is_absorbing = _where(rows, "charge_stage", lambda stage: stage == "absorption")
    return np.where(has_stage, is_absorbing, is_at_top) & (rows.column("current_a") > REST_A)


def _has_fault(rows: Rows, name: str) -> Flags:
    return _where(rows, "faults", lambda faults: name in faults.split())


def _where(rows: Rows, column: str, test: Callable[[str], bool]) -> Flags:
    fields = rows.texts.get(column, ())
    passing = {field for field in set(fields) if test(field.strip().lower())}
    if not passing:
        return np.zeros(len(rows.time_s), bool)
    return np.array([field in passing for field in fields])
