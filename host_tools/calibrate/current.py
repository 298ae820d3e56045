"""Zero and gain of the master's current monitor."""

from dataclasses import replace
from itertools import islice
from statistics import fmean

from host_tools.calibrate.record import Record
from host_tools.config.operations import read_settings
from host_tools.errors import RunError
from host_tools.link.board import Board
from host_tools.link.items import Reading

_SAMPLES = 10
_LEAST_SHUNT_V = 100e-6  # a hundred times the monitor's offset
_STEADY = 0.02


def _sample(board: Board) -> tuple[list[Reading], list[float], float]:
    """Fresh readings, their currents, and the shunt's resistance."""
    shunt_ohm = read_settings(board)["shunt_uohm"] / 1e6
    readings = list(islice(board.readings(timeout_s=10), _SAMPLES))
    currents_a = [r.current_a for r in readings if r.current_a is not None]
    if len(currents_a) < _SAMPLES:
        raise RunError("the current monitor gives no valid reading")
    return readings, currents_a, shunt_ohm


def fit_zero(board: Board, old: Record) -> Record:
    readings, currents_a, shunt_ohm = _sample(board)
    if any(reading.state not in ("off", "fault") for reading in readings):
        raise RunError("no current may flow for the zero; run `bms config stop` first")
    zero_v = old.current_zero_v + fmean(currents_a) / (1 + old.current_gain) * shunt_ohm
    return replace(old, current_zero_v=zero_v)


def fit_gain(board: Board, old: Record, meter_a: float) -> Record:
    """The meter's sign does not matter."""
    _, currents_a, shunt_ohm = _sample(board)
    mean_a, least_a = abs(fmean(currents_a)), _LEAST_SHUNT_V / shunt_ohm
    if mean_a < least_a:
        raise RunError(f"{mean_a:.3f} A is too little for a gain; draw at least {least_a:.3g} A")
    if max(currents_a) - min(currents_a) > _STEADY * mean_a:
        raise RunError(f"the current is not steady: {min(currents_a)} to {max(currents_a)} A")
    return replace(old, current_gain=(1 + old.current_gain) * abs(meter_a) / mean_a - 1)
