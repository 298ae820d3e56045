"""Each smart cell's charge: read off the voltage curve at rest, and counted from there."""

from array import array

from firmware.compat import TYPE_CHECKING
from firmware.pack.estimate.circuit import between
from firmware.pack.sense.readings import BYPASSED, LOSING

if TYPE_CHECKING:
    from firmware.pack.estimate.estimator import PackEstimator
    from firmware.pack.sense.readings import Readings
    from firmware.settings import Settings


class Ledger:
    """Charge is in a unit that lets the largest pack fit a small integer."""

    def __init__(
        self, settings: "Settings", readings: "Readings", estimator: "PackEstimator"
    ) -> None:
        count = readings.cell_count
        self._unit_mas = 1 + settings.capacity_mah // 100_000
        self.per_soc = settings.capacity_mah * 36 // (100 * self._unit_mas)  # 1/10000 of full
        self.charge = array("i", [0] * count)
        self.bypassed = bytearray(count)
        self.drain_ma = array("H", [0] * count)  # as the nodes last answered
        self.unplaced = len(readings.nodes)  # nodes whose charges are out of date
        self._readings = readings
        self._estimator = estimator
        self._socs, self._volts = settings.cell_model["curve"][:2]
        self._rest_uv = array("i", [0] * count)
        self._by_curve = False

    def count(self, elapsed_ms: int) -> int:
        """Book what each cell gained on the string. Returns the bypassed cells' millivolts."""
        r, off_bus_uv = self._readings, 0
        elapsed_cs = min(elapsed_ms + 5, 2000) // 10
        for cell in range(r.cell_count):
            self.bypassed[cell] = is_bypassed = r.balancing[cell] == BYPASSED
            if is_bypassed:
                off_bus_uv += r.cell_uv[cell]
            if r.balancing[cell] & LOSING:
                lost_ma = (r.current_ma or 0) if is_bypassed else self.drain_ma[cell]
                lost_mas = lost_ma * elapsed_cs // 100
                self._estimator.moved(cell, -lost_mas)
                self.charge[cell] -= lost_mas // self._unit_mas
        return off_bus_uv // 1000

    def start_from_voltages(self) -> None:
        """All voltages are kept at once, as a load may start before every node is placed."""
        r = self._readings
        for cell in range(r.cell_count):
            self._rest_uv[cell] = r.cell_uv[cell]
        self.unplaced, self._by_curve = len(r.nodes), True

    def start_from_estimate(self) -> None:
        self.unplaced, self._by_curve = len(self._readings.nodes), False

    def place(self, node: int) -> None:
        """Set one node's charges afresh, if any are out of date."""
        r, estimator = self._readings, self._estimator
        if not self.unplaced or not (self._by_curve or estimator.ready):
            return
        self.unplaced -= 1
        for cell in range(r.first_cells[node], r.first_cells[node] + r.nodes[node]):
            if self._by_curve:
                self.charge[cell] = self.charge_at(self._rest_uv[cell])
            else:
                self.charge[cell] = estimator.excess_mah(cell) * (3600 // self._unit_mas)

    def charge_at(self, rest_uv: int) -> int:
        return between(self._volts, self._socs, rest_uv // 100) * self.per_soc

    def as_mah(self, charge: int) -> int:
        return charge // 36 * self._unit_mas // 100
