"""Puts recordings on one scale of state of charge, and sketches the curve they share."""

from collections.abc import Sequence

import numpy as np

from host_tools.errors import InputError
from host_tools.files.fields import Floats
from host_tools.fitting.capacity import likely_cause
from host_tools.fitting.model import Test
from host_tools.fitting.recording import Recording

# Close together at the ends, where the curve bends.
CURVE_SOC = np.round(
    [0, 0.005, 0.01, 0.02, 0.035, 0.05, 0.075, *np.arange(3, 30) / 30, 0.98, 0.99, 0.995, 1], 3
)
_FEWEST_ROWS = 10
_LEAST_SWING_V = 0.2


def align(recordings: Sequence[Recording], capacity_ah: float | None) -> tuple[list[Test], float]:
    """The tests and the capacity.

    Without `soc_ref`, the recording that moves the most charge is taken to reach full, and
    (unless the capacity is given) empty. The others are placed on its curve.
    """
    for recording in recordings:
        if len(recording.time_s) < _FEWEST_ROWS:
            raise InputError(recording.path, "", f"a fit needs at least {_FEWEST_ROWS} rows")
    widest = max(recordings, key=lambda recording: float(np.ptp(_stored_ah(recording))))
    span_ah = float(np.ptp(_stored_ah(widest)))
    if span_ah < 0.01 or np.ptp(widest.voltage_v) < _LEAST_SWING_V:
        cause = "a fit needs one test that takes the cell most of the way from full to empty"
        if np.ptp(widest.voltage_v) >= _LEAST_SWING_V:
            cause += f", and this moves {span_ah:.2g} Ah; check its units (see --column)"
        raise InputError(widest.path, "", cause)
    capacity_ah = capacity_ah or _capacity_from_reference(widest) or span_ah
    if not 0.5 <= span_ah / capacity_ah <= 1.2:
        cause = f"moves {span_ah:.3g} Ah; the widest test must move 50 to 120 % of the capacity"
        cause += f", which is {capacity_ah:.3g} Ah"
        hint = likely_cause(span_ah / capacity_ah) or "check --capacity-ah"
        partly = ", or the test stops short" * (span_ah < capacity_ah)
        raise InputError(widest.path, "", f"{cause}; {hint}{partly}")

    def placed(recording: Recording, start_soc: float) -> Test:
        moved = _stored_ah(recording) / capacity_ah
        if recording.soc_ref is not None:
            start_soc = float(np.nanmedian(recording.soc_ref - moved))
        return Test(recording, start_soc + moved)

    curve_v = sketch_curve(placed(widest, 1 - _stored_ah(widest).max() / capacity_ah))
    return [placed(r, _start_soc(r, capacity_ah, curve_v)) for r in recordings], capacity_ah


def sketch_resistance_ohm(recording: Recording) -> float | None:
    """From the steps in current, if there are any."""
    steps_a, steps_v = np.diff(recording.current_a), np.diff(recording.voltage_v)
    large = np.abs(steps_a) > 0.2 * np.abs(recording.current_a).max()
    if large.sum() < 5:
        return None
    return max(float(np.median(steps_v[large] / steps_a[large])), 1e-5)


def sketch_curve(test: Test) -> Floats:
    """A rough, rising open-circuit voltage at CURVE_SOC."""
    recording = test.recording
    open_v = recording.voltage_v - recording.current_a * (sketch_resistance_ohm(recording) or 0)
    nearest = np.rint(np.interp(test.soc, CURVE_SOC, np.arange(len(CURVE_SOC)))).astype(int)
    nearest[np.diff(test.soc, prepend=test.soc[0]) == 0] = -1  # a long rest would swamp its point
    seen = np.unique(nearest[nearest >= 0])
    volts = np.interp(CURVE_SOC, CURVE_SOC[seen], [np.median(open_v[nearest == k]) for k in seen])
    rising: Floats = np.sort(volts) + 0.01 * (CURVE_SOC - 0.5)
    return rising


def _stored_ah(recording: Recording) -> Floats:
    """Charge gained since the first row. A round trip from full to full is made to balance."""
    volts, steps_ah = recording.voltage_v, np.diff(recording.charge_ah, prepend=0)
    in_ah, out_ah = steps_ah.clip(min=0).sum(), -steps_ah.clip(max=0).sum()
    is_round_trip = volts.max() - min(volts[0], volts[-1]) < 0.05 * np.ptp(volts)
    if recording.soc_ref is None and is_round_trip and abs(out_ah - in_ah) < 0.2 * in_ah:
        return np.cumsum(np.where(steps_ah > 0, steps_ah * out_ah / in_ah, steps_ah))
    return recording.charge_ah


def _capacity_from_reference(recording: Recording) -> float | None:
    if recording.soc_ref is None:
        return None
    known = np.isfinite(recording.soc_ref)
    if np.ptp(recording.soc_ref[known]) < 0.1:
        return None
    return abs(float(np.polyfit(recording.soc_ref[known], recording.charge_ah[known], 1)[0]))


def _start_soc(recording: Recording, capacity_ah: float, curve_v: Floats) -> float:
    moved = _stored_ah(recording) / capacity_ah
    highest = 1 - float(moved.max())
    lowest = min(-float(moved.min()), highest)
    by_voltage = np.interp(recording.voltage_v[0], curve_v, CURVE_SOC)
    if by_voltage > 0.96 or highest - lowest < 0.01:
        return highest
    if by_voltage < 0.04:
        return lowest
    open_v = recording.voltage_v - recording.current_a * (sketch_resistance_ohm(recording) or 0)
    trust = 1 / (0.05 + np.abs(recording.current_a) / capacity_ah)
    starts = np.linspace(lowest, highest, 201)
    misses = [trust @ np.abs(np.interp(z + moved, CURVE_SOC, curve_v) - open_v) for z in starts]
    return float(starts[np.argmin(misses)])
