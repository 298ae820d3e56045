"""Packs of simulated cells whose truth is known, and their logs as a cheap BMS would write them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from host_tools.cells import load_cell
from host_tools.files.fields import Floats
from sim_hal.cell import Cell

# The current wanted at a time, in capacities an hour.
Duty = Callable[[float], float]

_BLEED_FROM_V = 0.015
_BLEED_WITHIN_V = 0.15  # of full


@dataclass
class Pack:
    """Arrays have one value for each cell."""

    cell: str
    capacity_ah: float
    soc: Floats
    capacity_scale: Floats
    resistance_scale: Floats
    joint_ohm: Floats
    leak_a: Floats
    bleed_a: float = 0.0

    @classmethod
    def even(cls, cell: str, cells: int, soc: float, capacity_ah: float | None = None) -> "Pack":
        capacity_ah = capacity_ah or load_cell(cell, Path()).capacity_ah
        ones = np.ones(cells)
        return cls(cell, capacity_ah, soc * ones, 1 * ones, 1 * ones, 0 * ones, 0 * ones)

    @property
    def resistance_ohm(self) -> Floats:
        """Over 10 s, at 25 °C and half charge."""
        file = load_cell(self.cell, Path())
        one_ohm = file.resistance_ohm * file.capacity_ah / self.capacity_ah
        return one_ohm * self.resistance_scale + self.joint_ohm


@dataclass
class Log:
    time_s: Floats
    current_a: Floats
    cell_v: Floats
    bleeding: Floats
    last_soc: Floats = field(repr=False)

    def write(self, path: Path) -> Path:
        """In the layout of `bms log`."""
        cells = ",".join(f"cell{n + 1}_v" for n in range(self.cell_v.shape[1]))
        with path.open("w", encoding="utf-8") as file:
            file.write(f"time_s,current_a,{cells},balancing\n")
            for time_s, current_a, cell_v, bleeding in zip(
                self.time_s, self.current_a, self.cell_v.tolist(), self.bleeding, strict=True
            ):
                volts = ",".join(f"{v:.4f}" for v in cell_v)
                served = " ".join(str(n + 1) for n in np.flatnonzero(bleeding))
                file.write(f"{time_s:.3f},{current_a:.3f},{volts},{served}\n")
        return path


def run(pack: Pack, duty: Duty, duration_s: float, step_s: float) -> Log:
    """True values. The charger tapers at the fullest cell, and the load stops at the emptiest."""
    file = load_cell(pack.cell, Path())
    model, full_v, empty_v = file.plant_model(), file.limits["full_v"], file.limits["empty_v"]
    traits = (pack.soc, pack.capacity_scale, pack.resistance_scale, pack.leak_a, pack.joint_ohm)
    cells = [
        Cell(model, pack.capacity_ah, soc, capacity, resistance, leak_a, 25.0, joint_ohm)
        for soc, capacity, resistance, leak_a, joint_ohm in np.column_stack(traits).tolist()
    ]
    times_s = np.arange(0, duration_s, step_s, dtype=float)
    currents_a, readings_v, bleeding = [], [], []
    cell_v = [cell.source_v for cell in cells]
    allowed, was_charging = 1.0, False
    for time_s in times_s.tolist():
        rate = duty(time_s)
        if rate and (rate > 0) != was_charging:
            allowed, was_charging = 1.0, rate > 0
        if was_charging and max(cell_v) > full_v:
            allowed = allowed / 2 if allowed > 0.1 else 0.0
        elif not was_charging and min(cell_v) < empty_v:
            allowed = 0.0
        current_a = rate * allowed * pack.capacity_ah
        bleed_v = max(min(cell_v) + _BLEED_FROM_V, full_v - _BLEED_WITHIN_V)
        bled = [bool(pack.bleed_a) and volts > bleed_v for volts in cell_v]
        for cell, is_bled in zip(cells, bled, strict=True):
            cell.advance(current_a - pack.bleed_a * is_bled, step_s)
        cell_v = [cell.source_v + current_a * cell.resistance_ohm for cell in cells]
        currents_a.append(current_a)
        readings_v.append(cell_v)
        bleeding.append(bled)
    last_soc = np.array([cell.soc for cell in cells])
    return Log(times_s, np.array(currents_a), np.array(readings_v), np.array(bleeding), last_soc)


def as_read(log: Log, seed: int, resolution_v: float = 0.001) -> Log:
    """With each channel about 2 mV off, 0.7 mV of noise, and a shunt with an offset and noise."""
    random = np.random.default_rng(seed)
    rows, cells = log.cell_v.shape
    cell_v = log.cell_v + random.normal(0, 0.002, cells) + random.normal(0, 0.0007, (rows, cells))
    peak_a = max(np.abs(log.current_a).max(), 1.0)
    error_a = peak_a * (random.normal(0, 0.004) + random.normal(0, 0.002, rows))
    current_a = log.current_a * random.normal(1, 0.005) + error_a
    cell_v = np.round(cell_v / resolution_v) * resolution_v
    return Log(log.time_s, current_a, cell_v, log.bleeding, log.last_soc)


def wandering(seed: int, hold_s: float, mean_rate: Duty) -> Duty:
    """A load that jumps every `hold_s`, to between a fifth and nine fifths of its mean."""
    factors = np.random.default_rng(seed).uniform(0.2, 1.8, 4096).tolist()
    return lambda time_s: mean_rate(time_s) * factors[int(time_s / hold_s) % len(factors)]


def solar_days(time_s: float) -> float:
    hour = time_s / 3600 % 24
    return 0.16 if 1 <= hour < 9 else -0.075 if hour >= 10 else 0.0


def one_cycle(time_s: float) -> float:
    hours = time_s / 3600
    return -0.5 if 0.05 <= hours < 2.1 else 0.5 if hours >= 2.3 else 0.0
