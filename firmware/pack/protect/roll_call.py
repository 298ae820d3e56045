"""Judges whether every node is there, and is the one that the settings expect."""

from firmware.compat import TYPE_CHECKING, const
from firmware.pack.protect.faults import CHAIN, STORAGE_FAILING, WRONG_NODES

if TYPE_CHECKING:
    from firmware.pack.protect.protection import Protection
    from firmware.pack.sense.readings import Readings

_STARTUP_S = const(2)  # the other boards may boot a little later


class RollCall:
    def __init__(self, readings: "Readings", protection: "Protection") -> None:
        self.joined = False  # otherwise the nodes must be found and set up again
        self.is_short = False  # a node missed the last read
        self._readings = readings
        self._protection = protection

    def judge(self, elapsed_ms: int, uptime_s: int) -> None:
        """After each read."""
        r, protection = self._readings, self._protection
        self.is_short, has_misfit = r.silent_place != 0, r.misfit_place != 0
        protection.observe(WRONG_NODES, has_misfit, elapsed_ms, r.misfit_place)
        if not has_misfit and (self.joined or uptime_s >= _STARTUP_S):
            protection.observe(CHAIN, self.is_short, elapsed_ms, r.silent_place)
        if not self.is_short and not has_misfit:
            self.joined = True
        elif has_misfit or protection.is_active[CHAIN]:
            self.joined = False
        protection.observe(STORAGE_FAILING, r.storage_failing, elapsed_ms)
