"""Limits, state of health and balancing by charge, over whole cycles in the simulator."""

import time
from array import array
from pathlib import Path
from typing import Any

from benchmarks._cycling import Pack, run_to_end
from firmware.pack.estimate.estimator import PackEstimator
from host_tools.cells import load_cell

_MEASURED_CELLS = ("ncr18650pf", "lfp")
_CYCLES = 5
_HALF_CYCLE_S = 5400
_CYCLE_A = 2.5


def _cycled(cell: str, method: str, **plant: Any) -> Pack:
    """Five times down to empty and back up to full."""
    loads = [(5.0 + k * _HALF_CYCLE_S, _CYCLE_A * (1 if k % 2 else -1)) for k in range(2 * _CYCLES)]
    pack = Pack(cell, loads, method, **plant)
    for k in range(2 * _CYCLES):
        pack.readings.clear()
        pack.run_to((k + 1) * _HALF_CYCLE_S)
    return pack


def _limits() -> None:
    print("A mismatched pack and a load that takes all it may (target: no fault, no rise)")
    for cell in _MEASURED_CELLS:
        for charging in (True, False):
            for response_s in (0, 30):
                end = run_to_end(cell, charging, response_s, 0.5)
                print(
                    f"  {cell:10} {'charge' if charging else 'discharge':9} {response_s:2} s late: "
                    f"{end.minutes:3.0f} min to {end.end_soc:5.1%} "
                    f"(reads {end.reported_soc:6.1%}), "
                    f"{end.extreme_v:.3f} V, limit rose {end.rise:.0%}, faults {end.faults}"
                )


def _health() -> None:
    print("A cell with 80 % of its capacity, after five cycles (target: within 3 points)")
    for cell in _MEASURED_CELLS:
        pack = _cycled(cell, "off", soc=0.6, capacity_scale=[1, 1, 0.8, 1, 1])
        print(f"  {cell:10} reads {pack.readings[-1].soh:.1%}, faults {pack.faults}")


def _balance() -> None:
    print("LFP cells 8 points apart, one with twice the resistance, after five cycles")
    for method in ("passive", "flyback"):
        socs = [0.5, 0.5, 0.55, 0.47, 0.5]
        pack = _cycled("lfp", method, soc=socs, resistance_scale=[1, 2, 1, 1, 1])
        spread = 100 * (max(pack.socs) - min(pack.socs))
        print(f"  {method:10} {spread:.1f} points apart, faults {pack.faults}")


def _cost() -> None:
    estimator = PackEstimator(load_cell("lfp", Path()).firmware_model(), 50_000, 14)
    cell_uv, cell_dc = array("i", [3_300_000] * 14), array("i", [250] * 14)
    started_s = time.process_time()
    for tick in range(36_000):
        estimator.count(-100, 100)
        if tick % 10 == 0:
            estimator.observe(cell_uv, cell_dc, -100)
        estimator.work()
    cost_us = (time.process_time() - started_s) / 3600 * 1e6
    print(f"The estimator on CPython, 14 cells, still searching: {cost_us:.0f} µs a second")


def main() -> None:
    print("All simulated.")
    _limits()
    _health()
    _balance()
    _cost()
