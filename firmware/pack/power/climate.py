"""Runs the heater and the cooler to keep the cells where they may be charged."""

from firmware.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from firmware.pack.sense.readings import Readings
    from firmware.settings import Settings

# Distances from the charging temperature limits.
ON_WITHIN_DC = const(50)
OFF_BEYOND_DC = const(80)


class Climate:
    def __init__(self, settings: "Settings", readings: "Readings") -> None:
        self.heater = self.cooler = False
        self._settings = settings
        self._readings = readings

    def update(self, may_heat: bool) -> None:
        r, s = self._readings, self._settings
        if not r.complete:
            self.heater = self.cooler = False
            return
        warm_room_dc = s.charge_max_dc - r.hottest_dc
        cold_room_dc = r.coldest_dc - s.charge_min_dc
        self.cooler = warm_room_dc < (OFF_BEYOND_DC if self.cooler else ON_WITHIN_DC)
        too_cold = cold_room_dc < (OFF_BEYOND_DC if self.heater else ON_WITHIN_DC)
        self.heater = may_heat and too_cold and not self.cooler
