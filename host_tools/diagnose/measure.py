"""Everything that a log shows about one string of cells, as numbers."""

from dataclasses import dataclass, replace

import numpy as np

from host_tools.cells import CellFile
from host_tools.diagnose.charges import Charges, find_charges
from host_tools.diagnose.chemistry import Chemistry, chemistry_of, guess_chemistry, suits
from host_tools.diagnose.differences import Assumptions
from host_tools.diagnose.digest import Digest, Slots
from host_tools.diagnose.estimate import SIGMAS, Estimate
from host_tools.diagnose.levels import Levels, find_levels
from host_tools.diagnose.placing import Placing, place_level, place_sweep
from host_tools.diagnose.points import Points, choose_points, peak_current_a, reading_noise_v
from host_tools.diagnose.resistance import Resistances, find_resistances, large_steps
from host_tools.diagnose.typical import Typical, learn_typical

# Rules of thumb for a cell's size, used only to judge what is large. No figure comes from them.
_OHM_TIMES_AH = 0.05
_SLOPED_RISE_V = 0.9

_LEAST_POINTS = 12
_LEAST_SWEEP_H = 0.07  # any less, and the curve is lost among the resistances
_LEAST_RISE_V = 0.008
_LEAST_RISE_V_PER_H = 0.002
_MOST_RISE_SIGMA = 0.4
_MOST_FLAT_SHARE = 0.35  # of the rise, in the middle half of the charge

# How wrong the curve may be past what the log has shown, as a share of the voltage gained there.
_BEYOND_FILE_ERROR = 0.2
_BEYOND_SLOPE_ERROR = 0.7
_BEYOND_FLAT_ERROR = 2.0


@dataclass(frozen=True)
class Knowns:
    """What the owner can tell."""

    cell: CellFile | None = None
    capacity_ah: float | None = None
    balancer_a: float | None = None


@dataclass(frozen=True)
class Measures:
    slots: Slots
    points: Points
    chemistry: Chemistry
    resistances: Resistances | None
    levels: Levels
    typical: Typical | None
    placing: Placing | None
    charges: Charges | None
    capacity_ah: Estimate  # one value, the typical cell's
    size_ah: float  # the same, or failing that a rough guess
    is_resting: bool
    file_misfits: bool  # the cell file is of another chemistry
    knows_balancer: bool


def measure_resistances(digest: Digest, knowns: Knowns) -> Resistances | None:
    """This comes first, since its sign shows which way the log's current points."""
    slots = digest.slots()
    rows = digest.steps and large_steps(digest.steps, peak_current_a(slots))
    if not (digest.steps and rows):
        return None
    rows = replace(rows, change_v=rows.change_v[:, np.append(True, digest.live)])
    noise_v = reading_noise_v(slots, digest.resolution_v)
    return find_resistances(digest.steps, rows, _chemistry(slots, knowns), noise_v)


def measure(
    digest: Digest, resistances: Resistances | None, is_reversed: bool, knowns: Knowns
) -> Measures:
    slots = digest.slots().reversed_current() if is_reversed else digest.slots()
    if file_misfits := bool(knowns.cell and not suits(knowns.cell, slots)):
        knowns = replace(knowns, cell=None)
    chemistry = _chemistry(slots, knowns)
    points = choose_points(slots, reading_noise_v(slots, digest.resolution_v))
    ohm = abs(resistances.typical_ohm) if resistances else 0.0
    typical = _own_curve(points, chemistry, ohm)
    is_resting = typical is None and _is_resting(points, ohm)
    placing = None
    if knowns.cell and typical:
        placing = place_sweep(typical, points, knowns.cell, knowns.capacity_ah)
    elif knowns.cell and (resistances or is_resting):
        capacity_ah = knowns.capacity_ah or knowns.cell.capacity_ah
        placing = place_level(points, knowns.cell, capacity_ah, 0 if is_resting else ohm)
    size_ah = placing.capacity_ah if placing else _size_ah(typical, chemistry, ohm, knowns)
    typical = placing.typical if placing else typical
    charges = None
    balancer_a = 1.0 if digest.counts_bleeding else knowns.balancer_a
    if typical:
        unplaced_error = _BEYOND_FLAT_ERROR if chemistry.is_flat else _BEYOND_SLOPE_ERROR
        beyond_error = _BEYOND_FILE_ERROR if placing else unplaced_error
        assumed = Assumptions(
            size_ah, chemistry.hysteresis_v, resistances, balancer_a, beyond_error
        )
        charges = find_charges(points, typical, assumed, placing)
    levels = find_levels(points, resistances, is_resting)
    capacity = _capacity_ah(chemistry, levels, typical, placing, charges)
    return Measures(
        slots,
        points,
        chemistry,
        resistances,
        levels,
        typical,
        placing,
        charges,
        capacity,
        float(capacity.value[0]) if capacity.known else size_ah,
        is_resting,
        file_misfits,
        balancer_a is not None,
    )


def _chemistry(slots: Slots, knowns: Knowns) -> Chemistry:
    if knowns.cell and suits(knowns.cell, slots):
        return chemistry_of(knowns.cell)
    return guess_chemistry(slots)


def _own_curve(points: Points, chemistry: Chemistry, ohm: float) -> Typical | None:
    """None unless the voltage clearly follows the charge."""
    if len(points.hours) < _LEAST_POINTS or np.ptp(points.slots.typical_v) < _LEAST_RISE_V:
        return None
    # A resting pack sinks by itself, which its current sensor's offset might seem to explain.
    if not ohm and np.ptp(points.slots.typical_v) < _LEAST_RISE_V_PER_H * -points.hours[0]:
        return None
    if points.sweep_ah < 1e-4 or points.sweep_h < _LEAST_SWEEP_H:
        return None
    supposed_ohm = min(_OHM_TIMES_AH / points.sweep_ah, 0.05 / (points.peak_a + 1e-6))
    typical = learn_typical(points, chemistry, ohm or supposed_ohm)
    is_clear = typical.rise_v > max(
        _LEAST_RISE_V, 5 * typical.misfit_v, 2.5 * chemistry.hysteresis_v
    )
    return typical if is_clear and typical.rise_sigma < _MOST_RISE_SIGMA else None


def _is_resting(points: Points, ohm: float) -> bool:
    """Without a resistance to scale it, a current is judged by whether it moves the voltage."""
    later = points.hours >= 0.75 * points.hours[0]
    if ohm:
        return bool(np.abs(points.slots.current_a[later]).max() * ohm < 0.002)
    return bool(points.peak_a < 1 and np.ptp(points.slots.typical_v[later]) < 0.05)


def _size_ah(typical: Typical | None, chemistry: Chemistry, ohm: float, knowns: Knowns) -> float:
    if knowns.capacity_ah:
        return knowns.capacity_ah
    if typical is None:
        return _OHM_TIMES_AH / ohm if ohm else np.nan
    swept_ah = float(np.ptp(typical.charge_ah))
    if chemistry.is_flat:
        return max(swept_ah, _OHM_TIMES_AH / 2 / ohm if ohm else 0)
    return swept_ah * max(1, _SLOPED_RISE_V / typical.rise_v)


def _capacity_ah(
    chemistry: Chemistry,
    levels: Levels,
    typical: Typical | None,
    placing: Placing | None,
    charges: Charges | None,
) -> Estimate:
    if placing and placing.is_sharp and not placing.is_assumed:
        found_ah = np.array([placing.capacity_ah])
        return Estimate(found_ah, SIGMAS * placing.capacity_sigma * found_ah)
    if not (typical and charges) or (placing and placing.is_assumed):
        return Estimate.unknown(1)
    # The last quarter of a nickel cell spans the same voltages as all of LFP, but has no flat.
    middle_v = typical.rest_v(np.quantile(typical.seen_ah, [0.25, 0.75]))
    if chemistry.is_flat and np.ptp(middle_v) > _MOST_FLAT_SHARE * typical.rise_v:
        return Estimate.unknown(1)
    low_v, high_v = charges.rest_range_v
    was_full = levels.top.voltage_v >= chemistry.full_v and high_v > chemistry.full_v - 0.04
    was_empty = levels.bottom.voltage_v <= chemistry.empty_v and low_v < chemistry.empty_v + 0.25
    if charges.usable.is_whole and was_full and was_empty:
        # A slower test between the datasheet's limits finds some more.
        return Estimate(np.array([charges.window_ah]), np.array([0.15 * charges.window_ah]))
    return Estimate.unknown(1)
