"""Balances by estimated charge where voltage misleads: under load, and on a flat curve."""

from firmware.compat import TYPE_CHECKING, const
from firmware.pack.balance.by_voltage import ByVoltage
from firmware.pack.balance.charge_orders import ChargeOrders

if TYPE_CHECKING:
    from firmware.pack.balance.conditions import Conditions
    from firmware.pack.balance.progress import Progress
    from firmware.pack.balance.strategy import Strategy
    from firmware.pack.estimate.gauge import Gauge
    from firmware.pack.sense.front_end import Orders
    from firmware.pack.sense.readings import Readings
    from firmware.settings import Settings

_LEAST_ROUND_READS = const(10)  # one node is served on each read
_IDLE_ROUNDS = const(4)  # with nothing to order, after which a run is over
_LOADED_SLACK_UV = const(20_000)  # unequal resistances and hysteresis explain this much


def make(
    settings: "Settings",
    readings: "Readings",
    orders: "Orders",
    gauge: "Gauge",
    conditions: "Conditions",
    progress: "Progress",
) -> "Strategy":
    at_rest = ByVoltage(settings, readings, conditions, progress, orders.side)
    charge = ChargeOrders(settings, readings, orders, gauge.estimator)
    return ByCharge(at_rest, charge, settings, readings, conditions, progress)


class ByCharge:
    def __init__(
        self,
        at_rest: "Strategy",
        orders: ChargeOrders,
        settings: "Settings",
        readings: "Readings",
        conditions: "Conditions",
        progress: "Progress",
    ) -> None:
        self._at_rest = at_rest
        self._orders = orders
        self._start_uv = settings.start_uv
        self._readings = readings
        self._conditions = conditions
        self._progress = progress
        self._has_work = bytearray(len(readings.nodes))
        self._ordering = self._resumable = False
        self._turn = self._idle_reads = 0

    def plan(self, allowed: bool, elapsed_ms: int) -> None:
        self._at_rest.plan(allowed, elapsed_ms)
        voltage_decides = self._conditions.voltage_tells()
        self._resumable = self._resumable and not voltage_decides
        if allowed and not voltage_decides and self._orders.can_tell():
            self._serve_next_node()
            self._progress.running = self._ordering
        elif self._ordering:
            self.halt()

    def hear(self, busy: bool) -> None:
        self._at_rest.hear(busy)

    def halt(self) -> None:
        """A node forgets its orders as soon as it may not balance."""
        self._at_rest.halt()
        self._ordering = False

    def _serve_next_node(self) -> None:
        nodes, orders = len(self._has_work), self._orders
        round_reads = max(nodes, _LEAST_ROUND_READS)
        node = self._turn = (self._turn + 1) % round_reads
        self._idle_reads = min(self._idle_reads + 1, _IDLE_ROUNDS * round_reads)
        if node >= nodes:
            return
        most_mah = orders.write(node)
        if most_mah >= orders.start_mah or (most_mah and self._resumable):
            self._progress.begin()
            self._ordering = self._resumable = True
            self._idle_reads = 0
        if self._ordering and (most_mah or self._has_work[node]):
            orders.send(node)
        self._has_work[node] = most_mah > 0
        if self._idle_reads == _IDLE_ROUNDS * round_reads:
            self._end()

    def _end(self) -> None:
        """Where the curve has a slope, the voltages at rest have the last word.

        On a flat one the estimate has, unless the voltages plainly contradict it.
        """
        progress = self._progress
        self._ordering = self._resumable = False
        if not self._orders.has_flat:
            return
        spread_uv = self._readings.highest_uv - self._readings.lowest_uv
        if spread_uv > self._start_uv + _LOADED_SLACK_UV:
            progress.done = False
        elif progress.unfinished:
            # Having no sure work left is not the same as being level.
            if self._orders.is_level():
                progress.succeed()
        elif spread_uv <= self._start_uv:
            progress.done = True
