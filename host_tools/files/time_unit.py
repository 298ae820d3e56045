"""The unit of a time column that states none, from the dates beside it."""

from collections.abc import Sequence

import numpy as np

from host_tools.files.clock import Clock
from host_tools.files.columns import Unit
from host_tools.files.fields import Floats

_UNITS = [Unit("s", scale) for scale in (1e-6, 1e-3, 60, 3600, 86400)]
_LEAST_SPAN_S = 10
_DATE_STEP_S = 1.0
_CLOCK_ERROR = 0.02
_LEAST_SHARE = 0.9  # of the rows; the dates also count pauses, which a test's time may not


def unit_shown_by_dates(times: Sequence[str], dates: Sequence[str]) -> Unit | None:
    """Maccor's `TestTime` may be in minutes. None unless the dates prove other than seconds."""
    clock = Clock(elapsed=False)
    try:
        steps = np.diff([float(time.replace(",", ".")) for time in times])
        steps_s = np.diff([clock.seconds(date) for date in dates])
    except ValueError:
        return None
    with np.errstate(all="ignore"):  # the column's own reader refuses what is too large
        return next((unit for unit in _UNITS if _agree(steps * unit.scale, steps_s)), None)


def _agree(steps_s: Floats, date_steps_s: Floats) -> bool:
    alike = np.abs(steps_s - date_steps_s) <= _DATE_STEP_S + _CLOCK_ERROR * date_steps_s
    span_s, date_span_s = steps_s[alike].sum(), date_steps_s[alike].sum()
    return bool(
        date_span_s >= _LEAST_SPAN_S
        and alike.mean() >= _LEAST_SHARE
        and abs(span_s - date_span_s) <= 2 * _DATE_STEP_S + _CLOCK_ERROR * date_span_s
    )
