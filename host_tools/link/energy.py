"""Adds up the energy that a pack takes and gives, from its readings."""

from host_tools.link.items import Reading

_LONGEST_STEP_S = 10  # across a longer gap the power is not known
_JOULES_PER_KWH = 3.6e6


class EnergyMeter:
    """Neither total ever falls. Time is the board's, so late readings count rightly."""

    def __init__(self, charged_kwh: float = 0.0, discharged_kwh: float = 0.0) -> None:
        self.charged_kwh = charged_kwh
        self.discharged_kwh = discharged_kwh
        self._last_uptime_s: float | None = None

    def count(self, reading: Reading) -> None:
        last_uptime_s, self._last_uptime_s = self._last_uptime_s, reading.uptime_s
        if last_uptime_s is None or reading.current_a is None or reading.pack_v is None:
            return
        step_s = reading.uptime_s - last_uptime_s
        # An open pack's current is only its monitor's noise.
        if 0 < step_s <= _LONGEST_STEP_S and reading.contactor:
            energy_kwh = reading.pack_v * reading.current_a * step_s / _JOULES_PER_KWH
            self.charged_kwh += max(energy_kwh, 0.0)
            self.discharged_kwh += max(-energy_kwh, 0.0)
