"""What is taken as known about the cells: from their file, or else from their voltages."""

from dataclasses import dataclass

import numpy as np

from host_tools.cells import CellFile
from host_tools.files.fields import Floats

SLOW_TAUS_S = (100.0, 1000.0)
_FLAT_V = 0.25


@dataclass(frozen=True)
class Chemistry:
    name: str
    full_v: float  # a cell that reads this is as good as full; NaN if unknown
    empty_v: float
    middle_v: tuple[float, float]  # resting between these, resistance hardly depends on charge
    hysteresis_v: float
    # The resistances that lag by each of SLOW_TAUS_S, over the 10 s one, and how sure that is.
    slow_shares: tuple[float, float] = (0.5, 0.3)
    slow_sigma: float = 0.4

    @property
    def is_flat(self) -> bool:
        return self.middle_v[1] - self.middle_v[0] < _FLAT_V


_LFP = Chemistry("LFP", 3.45, 3.0, (3.23, 3.38), 0.02)
_NICKEL = Chemistry("nickel or manganese", 4.12, 3.1, (3.55, 4.25), 0.0)
_OTHER = Chemistry("of an unknown kind", np.nan, np.nan, (0.0, np.inf), 0.0)


def guess_chemistry(typical_v: Floats) -> Chemistry:
    low_v, middle_v, high_v = np.percentile(typical_v, [25, 50, 98])
    if 3.1 < middle_v < 3.46 and high_v < 3.68 and low_v > 2.9:
        return _LFP
    return _NICKEL if middle_v > 3.3 and 3.5 < high_v < 4.45 else _OTHER


def suits(cell: CellFile, typical_v: Floats) -> bool:
    """False for a file that is plainly of another chemistry."""
    middle_v, high_v = np.percentile(typical_v, [50, 98])
    if not cell.voltage_v[0] - 0.3 < middle_v or high_v > cell.limits["cell_max_v"] + 0.1:
        return False
    stays_flat = np.mean((typical_v > 3.15) & (typical_v < 3.42)) > 0.8 and high_v > 3.3
    return chemistry_of(cell).is_flat or not stays_flat or cell.voltage_v[-1] < 3.9


def chemistry_of(cell: CellFile) -> Chemistry:
    low_v, high_v = np.interp([0.25, 0.95], cell.soc, cell.voltage_v).tolist()
    is_flat = high_v - low_v < _FLAT_V
    if not is_flat:  # only a flat curve ends in a knee at the top
        high_v = cell.limits["cell_max_v"]
    hysteresis_v = float(np.interp(0.5, cell.soc, cell.hysteresis_v))
    relaxations = cell.relaxation()
    slow_ohm = sum(ohm for ohm, tau_s in relaxations if 30 < tau_s <= 300)
    slowest_ohm = sum(ohm for ohm, tau_s in relaxations if tau_s > 300)
    return Chemistry(
        cell.name,
        cell.limits["full_v"] - (0.1 if is_flat else 0.06),
        cell.limits["empty_v"] + (0.2 if is_flat else 0.1),
        (low_v - hysteresis_v, high_v + 1.5 * hysteresis_v),
        hysteresis_v,
        (slow_ohm / cell.resistance_ohm, slowest_ohm / cell.resistance_ohm),
        0.2,
    )
