"""Reads the pack's current and voltage, and the bus behind the contactors."""

from firmware.compat import TYPE_CHECKING
from firmware.node.calibration import CURRENT_GAIN_10PPM, CURRENT_ZERO_NV

if TYPE_CHECKING:
    from array import array

    from firmware.pack.sense.readings import Readings
    from firmware.parts import Monitor
    from firmware.settings import Settings


class MonitorReader:
    def __init__(
        self, monitor: "Monitor", settings: "Settings", calibration: "array[int]", into: "Readings"
    ) -> None:
        most_ma = max(settings.charge_max_ma, settings.discharge_max_ma)
        fitted = monitor.configure(settings.shunt_uohm, settings.divider, most_ma)
        # A standalone board with no monitor has no contactors either, and only balances.
        self.expected = fitted or not settings.standalone
        self._monitor = monitor
        self._calibration = calibration
        self._readings = into

    def read(self, thorough: bool, precharging: bool) -> None:
        if not self.expected:
            return
        readings, monitor, calibration = self._readings, self._monitor, self._calibration
        thorough = thorough or readings.current_ma is None  # whatever failed must be tried again
        try:
            if thorough:
                monitor.verify()
            if thorough or precharging:
                readings.bus_mv = monitor.bus_mv()
            readings.pack_mv = monitor.pack_mv()
            readings.current_ma = monitor.current_ma(
                calibration[CURRENT_ZERO_NV], calibration[CURRENT_GAIN_10PPM]
            )
        except OSError:
            readings.current_ma = readings.pack_mv = readings.bus_mv = None
