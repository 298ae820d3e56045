"""What is taken as known about the cells: from their file, or else from their voltages."""

from dataclasses import dataclass

import numpy as np

from host_tools.cells import CellFile
from host_tools.diagnose.digest import Slots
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


def guess_chemistry(slots: Slots) -> Chemistry:
    rest_v, current_a = _unloaded(slots)
    low_v, middle_v, high_v = _by_charge(rest_v, np.abs(current_a), [0.25, 0.5, 0.98])
    # A nearly empty nickel cell reads like LFP, but slides past where that would level off.
    late_v, early_v = _by_charge(rest_v, np.maximum(-current_a, 0), [0.2, 0.8])
    if 3.1 < middle_v < 3.46 and high_v < 3.68 and low_v > 2.9:
        slides = late_v < 3.29 and early_v > 3.39 and current_a.min() < -0.1 * current_a.max()
        return _NICKEL if slides else _LFP
    return _NICKEL if middle_v > 3.3 and 3.5 < high_v < 4.45 else _OTHER


def suits(cell: CellFile, slots: Slots) -> bool:
    """False for a file that is likely to be of another chemistry."""
    rest_v, current_a = _unloaded(slots)
    middle_v, high_v = _by_charge(rest_v, np.abs(current_a), [0.5, 0.98])
    most_v = cell.limits["cell_max_v"]
    if not cell.voltage_v[0] - 0.3 < middle_v < most_v + 0.02 or high_v > most_v + 0.1:
        return False
    stays_flat = guess_chemistry(slots) is _LFP and middle_v < 3.42
    return chemistry_of(cell).is_flat or not stays_flat or cell.voltage_v[-1] < 3.9


def _unloaded(slots: Slots) -> tuple[Floats, Floats]:
    """The voltage less what jumps with the current; and the current, charging positive."""
    current_a, typical_v = slots.current_a, slots.typical_v
    jump_a, jump_v = np.diff(current_a), np.diff(typical_v)
    # The second term keeps a steady current's noise from passing for steps.
    ohm = jump_a @ jump_v / (jump_a @ jump_a + (0.1 * np.abs(current_a).max()) ** 2 + 1e-12)
    rest_v = typical_v - ohm * current_a
    follows = (slots.count_ah - slots.count_ah.mean()) @ rest_v
    return rest_v, current_a if follows >= 0 else -current_a


def _by_charge(volts: Floats, flow_a: Floats, shares: list[float]) -> Floats:
    """Quantiles over the charge that moved, so that a long rest at one end does not count."""
    order = np.argsort(volts)
    moved = np.cumsum(flow_a[order] + 1e-9)
    return np.asarray(volts[order][np.searchsorted(moved, np.multiply(shares, moved[-1]))])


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
