"""What is kept of the plant's truth as its rows stream past."""

from collections.abc import Iterator

import numpy as np

from host_tools.report.curves import Curves, lane_slots, row_ranges
from host_tools.report.envelope import Envelope
from host_tools.report.sources import Rows, cell_columns

_TRUE_SCALARS = ("contactor", "current_a", "bus_v")


class TruthDigest:
    """Follows the log through the plant's truth, to compare rows of the same time."""

    def __init__(self, cells: int) -> None:
        self._voltages = cell_columns(cells, "v")
        self._socs = cell_columns(cells, "soc")
        self._currents = cell_columns(cells, "balance_a")
        self.columns = [*_TRUE_SCALARS, *self._voltages, *self._socs, *self._currents]
        self.curves = Curves()
        self.errors = Curves()
        self.balance_a = Envelope(len(self._currents), lane_slots(cells))
        self.balance_ah = np.zeros(len(self._currents))
        self._square_sum = self._compared = 0.0
        self._upcoming: Iterator[Rows] = iter(())
        self._time_s = np.empty(0)
        self._cell_v = np.empty((0, len(self._voltages)))

    def follow(self, rows: Iterator[Rows]) -> None:
        self._upcoming = rows

    def compare(self, log: Rows) -> None:
        time_s, reported_v = log.time_s, log.matrix(self._voltages)
        true_v = np.full(reported_v.shape, np.nan)
        while True:
            if len(self._time_s):
                nearest = np.searchsorted(self._time_s, time_s - 0.002).clip(
                    max=len(self._time_s) - 1
                )
                matched = np.abs(self._time_s[nearest] - time_s) <= 0.002
                true_v[matched] = self._cell_v[nearest[matched]]
            if (len(self._time_s) and self._time_s[-1] >= time_s[-1]) or not self._advance():
                break
        error_v = reported_v - true_v
        self.errors.add(time_s, row_ranges("error", error_v))
        self._square_sum += np.nansum(error_v**2)
        self._compared += np.count_nonzero(~np.isnan(error_v))

    def finish(self) -> None:
        while self._advance():
            pass

    @property
    def error_rms_v(self) -> float:
        return float(np.sqrt(self._square_sum / self._compared)) if self._compared else np.nan

    def _advance(self) -> bool:
        rows = next(self._upcoming, None)
        if rows is None:
            return False
        previous_s = self._time_s[-1] if len(self._time_s) else rows.time_s[0]
        self._time_s, self._cell_v = rows.time_s, rows.matrix(self._voltages)
        balance_a = rows.matrix(self._currents)
        self.balance_a.add(rows.time_s, balance_a)
        self.balance_ah += (
            np.diff(rows.time_s, prepend=previous_s) @ np.nan_to_num(balance_a) / 3600
        )
        series = {name: rows.column(name) for name in _TRUE_SCALARS}
        series |= row_ranges("cell", self._cell_v) | row_ranges("soc", rows.matrix(self._socs))
        self.curves.add(rows.time_s, series)
        return True
