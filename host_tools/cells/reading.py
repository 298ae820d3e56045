"""Reads a cell file, checks it, and fills in what it leaves out."""

import math
import os
from dataclasses import fields
from itertools import pairwise
from pathlib import Path

from host_tools.cells.cell_file import MOST_RELAXATIONS, VERSION, Branch, CellFile, Curve
from host_tools.cells.defaults import (
    ACTIVATION_K,
    COOLING_W_PER_K_AH,
    ERROR_V,
    HEAT_CAPACITY_J_PER_K_AH,
    HYSTERESIS_SOC,
    default_limits,
    split_resistance,
)
from host_tools.errors import InputError
from host_tools.files.toml import TomlFile, read_toml
from host_tools.toml_fields import Table

BUILT_IN = ("ncr18650pf", "lfp", "lfp-prismatic")
MOST_CURVE_POINTS = 201
MOST_RESISTANCE_POINTS = 8

_TOP_KEYS = ("version", "name", "credit", "capacity_ah", "error_v", "relaxation")
_TABLE_KEYS = {
    "curve": ("soc", "voltage_v", "hysteresis_v", "hysteresis_soc", "cold_shift_v", "activation_k"),
    "resistance": ("soc", "ohm", "activation_k"),
    "thermal": ("heat_capacity_j_per_k", "cooling_w_per_k"),
    "limits": tuple(default_limits(3.0, 4.0, 1.0)),
}
_RISING_LIMITS = (
    ("lockout_low_v", "cell_min_v", "empty_v", "full_v", "cell_max_v", "lockout_high_v"),
    ("charge_min_c", "charge_max_c"),
    ("discharge_min_c", "discharge_max_c"),
)
_LEAST_SOC_STEP = 1.99e-4  # the firmware's tables are in 1/10000
_MOST_DROP_V_PER_C = 5.0
_MOST_VERSION = 1e9
_LEAST_LINEAR_A = 1e-9
_LIMIT_RANGES = {"v": (0.5, 5.0), "a": (1e-3, 1e5), "c": (-60.0, 120.0)}
_ACTIVATION_RANGE_K = (-15000.0, 15000.0)


def cell_path(name_or_path: str, folder: Path) -> Path:
    """A built-in cell's name may be in any letter case, unless a file has just that spelling."""
    path, name = folder / name_or_path, name_or_path.lower()
    if name_or_path in BUILT_IN or (name in BUILT_IN and not path.is_file()):
        return Path(__file__).with_name(f"{name}.toml")
    return path


def load_cell(name_or_path: str, folder: Path) -> CellFile:
    """A built-in cell by name, or a cell file by its path from `folder`."""
    path = cell_path(name_or_path, folder)
    if not os.path.isfile(path):
        *others, last = (f'"{name}"' for name in BUILT_IN)
        choices = f"{', '.join(others)} and {last}"
        raise InputError(path, "", f"no such cell file; the built-in cells are {choices}")
    return _read(path)


class _Table(Table):
    """Its lists go with its `soc` axis, and its numbers are all floats."""

    MISSING = "is required"
    OUT_OF_RANGE = "must be from {least:g} to {most:g}, not {value}"

    def number(self, key: str, least: float, most: float, default: float | None = None) -> float:
        return float(super().number(key, least, most, default))

    def label(self, key: str, default: str) -> str:
        value = self.get(key, default)
        if not isinstance(value, str):
            raise self.error(key, "must be text in quotes")
        return value

    def column(
        self, key: str, least: float, most: float, count: int, default: float | None = None
    ) -> list[float]:
        """One number for all `count` points, or a list with one for each."""
        values = self.numbers(key, least, most, count, default)
        if len(values) != count:
            raise self.error(key, f"has {len(values)} values where soc has {count}")
        return values

    def axis(self, fewest: int, most: int, default: float | None = None) -> list[float]:
        """The `soc` list that the table's other lists go with."""
        is_list = "soc" not in self or isinstance(self.get("soc"), list)
        if (
            not is_list
            or not fewest <= len(values := self.numbers("soc", 0, 1, 1, default)) <= most
        ):
            raise self.error("soc", f"must be a list of {fewest} to {most} numbers")
        return values

    def require_rising(self, key: str, values: list[float], least_step: float, cause: str) -> None:
        for before, after in pairwise(values):
            if after - before < least_step:
                raise self.error(key, f"{cause}, but {after:g} follows {before:g}")


def _read(path: Path) -> CellFile:
    file = read_toml(path)
    top = _Table(file, "")
    if top.number("version", -_MOST_VERSION, _MOST_VERSION, VERSION) != VERSION:
        raise top.error("version", f"this release reads cell files of version {VERSION}")
    top.allow((*_TOP_KEYS, *_TABLE_KEYS))
    capacity_ah = top.number("capacity_ah", 0.01, 10000)
    for required in ("curve", "resistance"):
        top.get(required)
    curve, resistance, thermal, limits = tables = [_Table(file, name) for name in _TABLE_KEYS]
    for table, keys in zip(tables, _TABLE_KEYS.values(), strict=True):
        table.allow(keys)
    soc, voltage_v, hysteresis_v, cold_shift_v = _read_curve(curve)
    resistance_soc = resistance.axis(1, MOST_RESISTANCE_POINTS, 0.5)
    resistance.require_rising("soc", resistance_soc, _LEAST_SOC_STEP, "must rise")
    cell = CellFile(
        name=top.label("name", path.stem),
        credit=top.label("credit", ""),
        capacity_ah=capacity_ah,
        error_v=top.number("error_v", 0.001, 0.2, ERROR_V),
        limits=_read_limits(limits, voltage_v, capacity_ah),
        soc=soc,
        voltage_v=voltage_v,
        hysteresis_v=hysteresis_v,
        hysteresis_soc=curve.number("hysteresis_soc", 0.001, 1, HYSTERESIS_SOC),
        cold_shift_v=cold_shift_v,
        curve_activation_k=curve.number("activation_k", -5000, 5000, 0),
        resistance_soc=resistance_soc,
        branches=_read_branches(file, top, resistance, len(resistance_soc)),
        heat_capacity_j_per_k=thermal.number(
            "heat_capacity_j_per_k", 0.01, 1e6, HEAT_CAPACITY_J_PER_K_AH * capacity_ah
        ),
        cooling_w_per_k=thermal.number(
            "cooling_w_per_k", 1e-4, 1e4, COOLING_W_PER_K_AH * capacity_ah
        ),
    )
    if cell.resistance_ohm * capacity_ah > _MOST_DROP_V_PER_C:
        cause = f"would drop {cell.resistance_ohm * capacity_ah:.3g} V at 1C; give it in ohms"
        raise resistance.error("ohm", cause)
    return cell


def _read_curve(curve: _Table) -> Curve:
    soc = curve.axis(2, MOST_CURVE_POINTS)
    volts = curve.column("voltage_v", 0.5, 5, len(soc))
    gaps = curve.column("hysteresis_v", 0, 0.2, len(soc), 0)
    shifts = curve.column("cold_shift_v", -0.2, 0.2, len(soc), 0)
    if soc[0] > soc[-1]:  # datasheets run from full to empty
        soc, volts, gaps, shifts = soc[::-1], volts[::-1], gaps[::-1], shifts[::-1]
    curve.require_rising("soc", soc, _LEAST_SOC_STEP, "must run one way in steps of 0.0002 or more")
    if (soc[0], soc[-1]) != (0, 1):
        raise curve.error("soc", "must reach both 0 and 1")
    # A plateau read off a datasheet repeats a value; a microvolt keeps the curve invertible.
    tilted = volts[:1]
    for before, after in pairwise(volts):
        tilted.append(tilted[-1] + 1e-6 if math.isclose(before, after) else after)
    curve.require_rising("voltage_v", tilted, 1e-9, "must rise with soc")
    if tilted[-1] - tilted[0] < 0.1:
        raise curve.error("voltage_v", "must rise by at least 0.1 V from empty to full")
    return Curve(soc, tilted, gaps, shifts)


def _read_branches(file: TomlFile, top: _Table, resistance: _Table, count: int) -> list[Branch]:
    ohmic = Branch(
        0.0,
        resistance.column("ohm", 1e-6, 100, count),
        resistance.number("activation_k", *_ACTIVATION_RANGE_K, ACTIVATION_K),
    )
    entries = top.get("relaxation", [])
    if not isinstance(entries, list) or len(entries) > MOST_RELAXATIONS:
        raise top.error("relaxation", f"must be at most {MOST_RELAXATIONS} [[relaxation]] tables")
    if not entries:
        return split_resistance(ohmic)
    branches = [ohmic]
    for index, table in enumerate(_Table.entries(file, "relaxation")):
        table.allow([field.name for field in fields(Branch)])
        branch = Branch(
            table.number("tau_s", 0.01, 1e5),
            table.column("ohm", 0, 100, count),
            table.number("activation_k", *_ACTIVATION_RANGE_K, ohmic.activation_k),
            table.number("linear_a", 0, 1e6, 0),
            table.number("linear_activation_k", *_ACTIVATION_RANGE_K, 0),
            table.number("lag_soc_per_a", 0, 100, 0),
            table.number("lag_activation_k", *_ACTIVATION_RANGE_K, 0),
        )
        if index and branch.linear_a:
            raise table.error("linear_a", "only the first relaxation may have this")
        if 0 < branch.linear_a < _LEAST_LINEAR_A:
            raise table.error("linear_a", f"must be 0, or at least {_LEAST_LINEAR_A:g}")
        branches.append(branch)
    return branches


def _read_limits(table: _Table, curve_v: list[float], capacity_ah: float) -> dict[str, float]:
    usual = default_limits(curve_v[0], curve_v[-1], capacity_ah)
    trips_v = [table.number(key, 0.5, 5, usual[key]) for key in ("cell_min_v", "cell_max_v")]
    table.require_rising("cell_max_v", trips_v, 0.2, "must be above cell_min_v by 0.2 V")
    defaults = default_limits(curve_v[0], curve_v[-1], capacity_ah, *trips_v)
    limits = {
        key: table.number(key, *_LIMIT_RANGES[key[-1]], default)
        for key, default in defaults.items()
    }
    for keys in _RISING_LIMITS:
        for lower, upper in pairwise(keys):
            if limits[lower] >= limits[upper]:
                cause = f"{limits[upper]:g} must be above {lower}, which is {limits[lower]:g}"
                raise table.error(upper, cause)
    return limits
