"""The reference's temperature polynomial, K = A·T² + B·T + C, from chamber readings."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from host_tools.calibrate.record import Record
from host_tools.errors import InputError
from host_tools.files.fields import Floats
from host_tools.files.options import TableOptions
from host_tools.files.table import read_table

ROOM_C = 25.0
_TRIM_RANGE_C = np.linspace(-20, 60, 81)
_LEAST_SPAN_C = 40
_LEAST_STEP_C = 5
_MOST_RESIDUAL = 3e-4  # half of the 0.06 % aimed at


@dataclass(frozen=True)
class ReferenceFit:
    a: float
    b: float
    c: float
    residual: float  # the worst reading's distance from the curve, as a share
    trim_code: int | None = None

    def applied_to(self, record: Record) -> Record:
        return replace(record, a=self.a, b=self.b, c=self.c - 1)


def fit_reference(temperature_c: Floats, reference_v: Floats) -> ReferenceFit:
    """K is the reference over its value at room temperature. Raises ValueError."""
    levels = 1 + np.count_nonzero(np.diff(np.sort(temperature_c)) > _LEAST_STEP_C)
    swept = len(np.unique(temperature_c.round())) > 8
    if (levels < 3 and not swept) or np.ptp(temperature_c) < _LEAST_SPAN_C:
        raise ValueError(f"a fit needs three temperatures or more, spanning {_LEAST_SPAN_C} °C")
    curve = np.polyfit(temperature_c, reference_v, 2)
    misses = np.abs(reference_v / np.polyval(curve, temperature_c) - 1)
    if misses.max() > _MOST_RESIDUAL:
        worst = misses.argmax()
        raise ValueError(
            f"the reading at {temperature_c[worst]:g} °C lies {misses[worst]:.3%} off the curve "
            "through the readings; check it, and let the board settle at each temperature"
        )
    a, b, c = (curve / np.polyval(curve, ROOM_C)).tolist()
    return ReferenceFit(a, b, c, float(misses.max()))


def best_trim_code(codes: Floats, temperature_c: Floats, reference_v: Floats) -> int:
    """The code under which the reference changes least from -20 to 60 °C. Raises ValueError."""
    changes = {}
    for code in np.unique(codes):
        celsius, volts = temperature_c[codes == code], reference_v[codes == code]
        if np.ptp(celsius) < _LEAST_SPAN_C:
            raise ValueError(f"trim code {code:g} needs readings that span {_LEAST_SPAN_C} °C")
        curve = np.polyfit(celsius, volts, min(2, len(np.unique(celsius.round(-1))) - 1))
        changes[int(code)] = np.ptp(np.polyval(curve, _TRIM_RANGE_C)) / volts.mean()
    return min(changes, key=lambda code: changes[code])


def fit_chamber_file(
    path: Path, options: TableOptions | None = None, say: Callable[[str], None] = lambda line: None
) -> ReferenceFit:
    if options:
        options.allow(("temperature_c", "reference_v", "trim_code"))
    table = read_table(path, ["temperature_c", "reference_v"], ["trim_code"], options, say)
    temperature_c, reference_v = table["temperature_c"], table["reference_v"]
    try:
        if not (reference_v > 0).all():
            raise ValueError("every reference voltage must be above 0")
        if "trim_code" not in table:
            return fit_reference(temperature_c, reference_v)
        codes = table["trim_code"]
        if (codes != codes.round()).any():
            raise ValueError("every row needs a trim code, as a whole decimal number")
        code = best_trim_code(codes, temperature_c, reference_v)
        try:
            fit = fit_reference(temperature_c[codes == code], reference_v[codes == code])
        except ValueError as error:
            raise ValueError(f"trim code {code} is the best, but {error}") from None
        return replace(fit, trim_code=code)
    except ValueError as error:
        raise InputError(path, "", str(error)) from None
