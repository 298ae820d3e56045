"""What is wrong with each cell, if anything, and how much that limits its string."""

from dataclasses import dataclass

import numpy as np

from host_tools.diagnose.estimate import Estimate
from host_tools.diagnose.measure import Measures
from host_tools.diagnose.words import amount
from host_tools.files.fields import Floats

# A cell is named once it is past the first level, and surely past the second.
HIGH_RESISTANCE = (1.3, 1.15)  # times the typical cell's
LOST_CAPACITY = (0.05, 0.02)  # as a share of the typical cell's, like the next two
IMBALANCE = (0.03, 0.01)
LEAK_PER_DAY = (0.002, 0.001)
FALL_V_PER_DAY = (0.002, 0.0005)
OFFSET_V = 0.03
SAG_V = 0.02
_STUCK_RATIO = 0.25
_LEAK_DAYS = 7  # that count towards the rank
_LEAST_BALANCED_SHARE = 0.05


@dataclass(frozen=True)
class Finding:
    name: str
    words: str  # follow "Cell 3"


def _beyond(estimate: Estimate, levels: tuple[float, float], sign: int = 1) -> list[int]:
    value = sign * estimate.value
    # More than the doubt, since a pack offers many chances to blame a sound cell.
    least = value - 1.25 * estimate.doubt
    return np.flatnonzero((value >= levels[0]) & (least >= levels[1])).tolist()


def find_faults(measures: Measures, logs_balancing: bool) -> list[list[Finding]]:
    found: list[list[Finding]] = [[] for _ in measures.levels.last_above_v]
    for cell, finding in (
        *_of_charge(measures, logs_balancing),
        *_of_balancing(measures),
        *_of_resistance(measures),
    ):
        found[cell].append(finding)
    for cell, finding in (*_of_ends(measures), *_of_voltage(measures)):
        if not found[cell]:
            found[cell].append(finding)
    return found


def _of_resistance(measures: Measures) -> list[tuple[int, Finding]]:
    found = []
    if resistances := measures.resistances:
        ratio = resistances.ratio
        for cell in _beyond(ratio, HIGH_RESISTANCE):
            words = (
                f"has {amount(ratio, cell)} times the typical resistance: check its joints first"
            )
            found.append((cell, Finding("high-resistance", words)))
        for cell in np.flatnonzero(ratio.value + ratio.doubt < _STUCK_RATIO).tolist():
            words = "has a reading that hardly follows the load: check its sense wires"
            found.append((cell, Finding("stuck-reading", words)))
    elif measures.charges and not measures.is_resting:
        for cell in np.flatnonzero(measures.charges.sag_v > SAG_V).tolist():
            sag_mv = 1000 * measures.charges.sag_v[cell]
            words = f"loses {sag_mv:.0f} mV more under load than the others, probably to resistance"
            found.append((cell, Finding("sags", words)))
    return found


def _of_charge(measures: Measures, logs_balancing: bool) -> list[tuple[int, Finding]]:
    found, charges, size_ah = [], measures.charges, measures.size_ah
    if charges is None:
        falls, balanced_h = measures.levels.fall_v_per_day, measures.slots.balanced_h[-1]
        for cell in _beyond(falls, FALL_V_PER_DAY):
            # One that comes down to the others is settling, or being bled.
            is_bled = balanced_h[cell] > np.median(balanced_h)
            if measures.levels.last_above_v[cell] < 0 and not is_bled:
                fall = amount(falls.times(1000), cell, "mV")
                found.append(
                    (cell, Finding("leak", f"leaks: it falls {fall} a day against the rest"))
                )
        return found
    ratio, imbalance, leak_a = charges.capacity_ratio, charges.imbalance_ah, charges.leak_a
    for cell in _beyond(leak_a.times(24 / size_ah), LEAK_PER_DAY):
        may_be_bled = not logs_balancing and charges.usable.early_full_ah[cell] > 0
        if not may_be_bled:
            words = f"leaks {amount(leak_a.times(1000), cell, 'mA')} more than the others"
            found.append((cell, Finding("leak", words)))
    for cell in _beyond(Estimate(1 - ratio.value, ratio.doubt), LOST_CAPACITY):
        words = f"has {amount(ratio.times(100), cell, '%')} of the typical capacity"
        found.append((cell, Finding("low-capacity", words)))
    for sign, name, word in ((-1, "low-charge", "behind"), (1, "high-charge", "ahead of")):
        for cell in _beyond(imbalance.times(1 / size_ah), IMBALANCE, sign):
            size = amount(Estimate(np.abs(imbalance.value), imbalance.doubt), cell, "Ah")
            words = f"is out of balance, {size} {word} the others"
            if np.isnan(ratio.value[cell]) and not leak_a.value[cell] > leak_a.doubt[cell]:
                words = f"is {size} {word} the others, through imbalance or lost capacity"
            found.append((cell, Finding(name, words)))
    return found


def _of_ends(measures: Measures) -> list[tuple[int, Finding]]:
    """A cell can surely stop the pack early while the log leaves open why."""
    charges, found = measures.charges, []
    if not (charges and charges.usable.is_whole and charges.window_ah > 0):
        return []
    ends = (("low-charge", "empty"), ("high-charge", "full"))
    for (name, end), early_ah in zip(ends, charges.usable.early_ah(), strict=True):
        for cell in _beyond(early_ah.times(1 / charges.window_ah), LOST_CAPACITY):
            size = amount(early_ah, cell, "Ah")
            words = f"is {end} {size} before the others, through imbalance or lost capacity"
            found.append((cell, Finding(name, words)))
    return found


def _of_balancing(measures: Measures) -> list[tuple[int, Finding]]:
    """A balancer of unknown current may hide a leak's size, but its steady work gives it away."""
    hours, charges = measures.points.hours, measures.charges
    if -hours[0] < 24 or (charges and charges.balancer_a.known):
        return []
    thirds = np.searchsorted(hours, np.linspace(hours[0], 0, 4))
    worked_h = np.diff(measures.points.slots.balanced_h[thirds], axis=0)
    usual_h = np.median(worked_h, axis=1, keepdims=True)
    is_busy = usual_h > _LEAST_BALANCED_SHARE * -hours[0] / 3
    is_spared = (is_busy & (worked_h < 0.2 * usual_h)).all(axis=0)
    if charges:
        is_spared &= np.isnan(charges.leak_a.value)
    finding = Finding("may-leak", "may leak: the balancer keeps draining the others down to it")
    return [(cell, finding) for cell in np.flatnonzero(is_spared).tolist()]


def _unexplained_v(measures: Measures) -> tuple[Floats, Floats]:
    """Each cell's lead at the top and lag at the bottom, where its charge could not be told."""
    levels, charges = measures.levels, measures.charges
    lead_v, lag_v = np.nan_to_num(levels.top.above_v), np.nan_to_num(-levels.bottom.above_v)
    if charges is None:
        last_v = np.nan_to_num(levels.last_above_v)
        return np.maximum(lead_v, last_v), np.maximum(lag_v, -last_v)
    most_ah = np.maximum(np.abs(charges.imbalance_ah.value), charges.imbalance_ah.doubt)
    vague = most_ah > IMBALANCE[0] * measures.size_ah
    return lead_v * vague, lag_v * vague


def _of_voltage(measures: Measures) -> list[tuple[int, Finding]]:
    lead_v, lag_v = _unexplained_v(measures)
    least_v = OFFSET_V * (2 if measures.chemistry.is_flat else 1)
    found = []
    for name, word, volts in (("reads-low", "below", lag_v), ("reads-high", "above", lead_v)):
        for cell in np.flatnonzero(volts > least_v):
            words = f"reads up to {1000 * volts[cell]:.0f} mV {word} the typical cell"
            if not (measures.resistances or measures.is_resting):
                words += ", through its charge or its resistance"
            found.append((int(cell), Finding(name, words)))
    return found


def lost_shares(measures: Measures, faults: list[list[Finding]]) -> Floats:
    """Roughly what each cell alone would cost a string of typical ones. It only sets the rank."""
    lead_v, lag_v = _unexplained_v(measures)
    volts_per_share = 4.0 if measures.chemistry.is_flat else 1.0
    lost = (np.maximum(lead_v, 0) + np.maximum(lag_v, 0)) / volts_per_share
    leaks = np.array([any(fault.name == "leak" for fault in cell) for cell in faults])
    per_day = measures.levels.fall_v_per_day.value / volts_per_share
    if charges := measures.charges:
        early_ah = np.array([charges.usable.early_empty_ah, charges.usable.early_full_ah])
        # A cell that is late at both ends costs nothing, and the later the less.
        cost_ah = np.maximum(early_ah, 0.01 * early_ah).sum(axis=0)
        lost = np.where(
            lost > 0, np.maximum(lost, cost_ah / measures.size_ah), cost_ah / measures.size_ah
        )
        per_day = charges.leak_a.value * 24 / measures.size_ah
    if measures.resistances:
        # Whatever this log's current, resistance limits the power.
        extra = np.nan_to_num(measures.resistances.ratio.value - 1)
        lost = lost + (0.01 if charges else 0.05) * np.where(extra > 0, extra, 0.01 * extra)
    return np.asarray(lost + _LEAK_DAYS * np.nan_to_num(per_day) * leaks)
