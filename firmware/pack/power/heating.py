"""Whether the heater may draw on the cells."""

from firmware.compat import TYPE_CHECKING, const
from firmware.pack.protect import faults as f

if TYPE_CHECKING:
    from firmware.pack.estimate.gauge import Gauge
    from firmware.pack.protect.protection import Protection
    from firmware.pack.sense.readings import Readings

_RESERVE_SOC = const(500)
_RESUME_SOC = const(300)  # above the reserve
_RESUME_UV = const(100_000)
_SAG_MS = const(10_000)  # a surge may take a cold cell below empty for less than this


class HeatingBudget:
    def __init__(
        self, empty_mv: int, readings: "Readings", protection: "Protection", gauge: "Gauge"
    ) -> None:
        self._empty_uv = empty_mv * 1000
        self._readings = readings
        self._protection = protection
        self._gauge = gauge
        self._low_ms = 0
        self._is_spent = False

    def allows(self, elapsed_ms: int) -> bool:
        """After each read."""
        r, protection, soc = self._readings, self._protection, self._gauge.soc
        is_low = r.lowest_uv < self._empty_uv + _RESUME_UV * self._is_spent
        if soc is not None and soc < _RESERVE_SOC + _RESUME_SOC * self._is_spent:
            is_low = True
        self._low_ms = min(self._low_ms + elapsed_ms, _SAG_MS) if is_low else 0
        self._is_spent = self._low_ms == _SAG_MS
        is_barred = protection.effects & f.OPEN or protection.is_active[f.UNDER_VOLTAGE]
        return not (is_barred or self._is_spent)
