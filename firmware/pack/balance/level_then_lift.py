"""Lets every node level itself, then has the flybacks lift the others to the highest node.

Lifting to the highest cell instead would waste charge, since levelling brings that cell down.
"""

from firmware.compat import TYPE_CHECKING, const
from firmware.link.frame import new_words
from firmware.node.balance.inductor import MAY_LIFT, MOST_FLYBACK_MA
from firmware.pack.balance.by_charge import ByCharge
from firmware.pack.balance.by_voltage import LEVEL_UV, ByVoltage
from firmware.pack.balance.charge_orders import ChargeOrders
from firmware.settings import FROM_AUX

if TYPE_CHECKING:
    from firmware.pack.balance.conditions import Conditions
    from firmware.pack.balance.progress import Progress
    from firmware.pack.balance.strategy import Strategy
    from firmware.pack.estimate.gauge import Gauge
    from firmware.pack.sense.front_end import Orders
    from firmware.pack.sense.readings import Readings
    from firmware.settings import Settings

_LEVELLED_MS = const(10_000)
_BUSY_PENALTY_MS = const(5000)
_MOST_ROUNDS = const(4)
_MILD_DC = const(220)
_SLOWING_DC = const(50)  # cells take once more as long to relax for each step colder
_LEVELLING = const(-1)


def make(
    settings: "Settings",
    readings: "Readings",
    orders: "Orders",
    gauge: "Gauge",
    conditions: "Conditions",
    progress: "Progress",
) -> "Strategy":
    # Right for the flyback, and near the mean of a converter that tapers.
    gauge.balance_ma = min(gauge.balance_ma, MOST_FLYBACK_MA)
    by_voltage = ByVoltage(settings, readings, conditions, progress, orders.side)
    charge = ChargeOrders(settings, readings, orders, gauge.estimator)
    starter: Strategy = by_voltage
    # The lossier flyback balances by charge only where waiting for a rest would not help.
    if charge.has_flat:
        starter = ByCharge(by_voltage, charge, settings, readings, conditions, progress)
    return LevelThenLift(starter, by_voltage, settings, readings, orders, progress)


class LevelThenLift:
    """`starter` says when a run starts and pauses; this sets its reference and ends it."""

    def __init__(
        self,
        starter: "Strategy",
        by_voltage: ByVoltage,
        settings: "Settings",
        readings: "Readings",
        orders: "Orders",
        progress: "Progress",
    ) -> None:
        self._starter = starter
        self._by_voltage = by_voltage
        self._settings = settings
        self._readings = readings
        self._orders = orders
        self._progress = progress
        self._highest_node = _LEVELLING
        self._highest_uv = self._rounds = self._permitted = self._settled_ms = 0
        self._no_amounts = new_words(max(readings.nodes))

    def plan(self, allowed: bool, elapsed_ms: int) -> None:
        progress = self._progress
        if not progress.comparing:
            self._settled_ms = 0
        self._starter.plan(allowed, elapsed_ms)
        if not progress.comparing:
            self._highest_node, self._rounds = _LEVELLING, 0
        if self._highest_node == _LEVELLING:
            progress.reference_uv = 0
        else:
            self._highest_uv += (self._mean_uv(self._highest_node) - self._highest_uv + 2) // 4
            progress.reference_uv = self._by_voltage.anchor.reference_uv(self._highest_uv)
            self._permit_next_node()

    def hear(self, busy: bool) -> None:
        # Relaxing cells ask for a few more seconds now and then. That only delays the end.
        if busy:
            self._settled_ms = max(0, self._settled_ms - _BUSY_PENALTY_MS)
            return
        self._settled_ms += 1000
        if not self._progress.comparing:
            return
        if self._highest_node == _LEVELLING:
            if self._settled_ms >= _LEVELLED_MS:
                self._start_lifting()
        elif self._settled_ms >= self._relaxing_s() * 1000:
            self._end_round()

    def halt(self) -> None:
        self._starter.halt()

    def _relaxing_s(self) -> int:
        r = self._readings
        slowdown = 2 + max(0, _MILD_DC - r.coldest_dc) // _SLOWING_DC
        return self._settings.slow_relaxation_s * slowdown + len(r.nodes)

    def _permit_next_node(self) -> None:
        """The highest node must not lift itself: it would chase its own mean for ever."""
        s = self._settings
        node = self._permitted = (self._permitted + 1) % len(s.nodes)
        if node != self._highest_node or (s.reference_uv and s.source == FROM_AUX):
            self._orders.order(node, MAY_LIFT, self._no_amounts)

    def _start_lifting(self) -> None:
        self._highest_uv = self._settled_ms = 0
        for node in range(len(self._readings.nodes)):
            mean_uv = self._mean_uv(node)
            if mean_uv > self._highest_uv:
                self._highest_node, self._highest_uv = node, mean_uv

    def _end_round(self) -> None:
        shortfall_uv = self._by_voltage.anchor.shortfall_uv(self._readings.highest_uv)
        self._rounds += 1
        self._highest_node, self._settled_ms = _LEVELLING, 0
        if shortfall_uv <= LEVEL_UV or self._rounds >= _MOST_ROUNDS:
            self._by_voltage.finish(shortfall_uv)

    def _mean_uv(self, node: int) -> int:
        r, total_uv = self._readings, 0
        for index in range(r.nodes[node]):
            total_uv += r.cell_uv[r.first_cells[node] + index]
        return total_uv // r.nodes[node]
