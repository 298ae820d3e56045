"""Derives lfp-prismatic.toml from lfp.toml: `python -m host_tools.cells.prismatic`.

docs/internals/cell-model.md says where each figure comes from, and which are assumed.
"""

import math
from dataclasses import replace
from pathlib import Path

from host_tools.cells.cell_file import CellFile
from host_tools.cells.defaults import ERROR_V
from host_tools.cells.reading import load_cell
from host_tools.cells.writing import cell_as_toml
from sim_hal.interpolation import interpolate

NAME = "lfp-prismatic"

_CAPACITY_AH = 280.0
_AC_OHM = 0.25e-3  # at 1 kHz: the most that an EVE LF280K may have
_DC_OHM = 1.5 * _AC_OHM  # over 10 s
_HEAT_CAPACITY_J_PER_K = 5400.0  # 5.4 kg at 1 kJ/(kg K)
_COOLING_W_PER_K = 1.0  # 0.125 m² in still air, at 8 W/(m² K)
_LIMITS = {"charge_max_a": _CAPACITY_AH / 2, "discharge_max_a": _CAPACITY_AH, "charge_max_c": 55.0}

_HEADING = """\
# A large LFP storage cell, for 50 to 320 Ah. DERIVED, NOT MEASURED: check your datasheet.
# The curve, hysteresis, diffusion and laws of temperature are lfp.toml's, from a 2.6 Ah cell.
# Its resistances are scaled to 0.25 mOhm at 1 kHz and 1.5 times that over 10 s. The limits are
# typical ratings, and the thermal values are assumed. See docs/internals/cell-model.md.
# Written by `python -m host_tools.cells.prismatic`; change that, not this."""


def derive(small: CellFile) -> CellFile:
    size = _CAPACITY_AH / small.capacity_ah

    def midway_ohm(ohms: list[float]) -> float:
        return interpolate(small.resistance_soc, ohms, 0.5)

    ohmic, *relaxations = small.branches
    ohmic_scale = _AC_OHM / midway_ohm(ohmic.ohm)
    relaxing_ohm = sum(midway_ohm(b.ohm) * -math.expm1(-10 / b.tau_s) for b in relaxations)
    # Diffusion stays the same at the same C-rate, so the resistances make up the rest.
    diffusion_ohm = (small.resistance_ohm - midway_ohm(ohmic.ohm) - relaxing_ohm) / size
    scale = (_DC_OHM - _AC_OHM - diffusion_ohm) / relaxing_ohm
    branches = [replace(ohmic, ohm=[ohm * ohmic_scale for ohm in ohmic.ohm])]
    branches += [
        replace(
            branch,
            ohm=[ohm * scale for ohm in branch.ohm],
            linear_a=branch.linear_a / scale,  # the law bends at a voltage, whatever the size
            lag_soc_per_a=branch.lag_soc_per_a / size,
        )
        for branch in relaxations
    ]
    return replace(
        small,
        name=NAME,
        credit=f"Derived, not measured, from the cell {small.name}. {small.credit}",
        capacity_ah=_CAPACITY_AH,
        error_v=ERROR_V,  # the fit's error belongs to the cell that was measured
        limits=small.limits | _LIMITS,
        branches=branches,
        heat_capacity_j_per_k=_HEAT_CAPACITY_J_PER_K,
        cooling_w_per_k=_COOLING_W_PER_K,
    )


def file_text() -> str:
    return cell_as_toml(derive(load_cell("lfp", Path())), _HEADING)


if __name__ == "__main__":
    Path(__file__).with_name(f"{NAME}.toml").write_text(file_text(), encoding="utf-8")
