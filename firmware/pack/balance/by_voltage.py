"""Balances a resting pack to one reference voltage, and says when it is done."""

from firmware.compat import TYPE_CHECKING, const
from firmware.pack.balance.anchor import Anchor

if TYPE_CHECKING:
    from firmware.pack.balance.conditions import Conditions
    from firmware.pack.balance.progress import Progress
    from firmware.pack.balance.strategy import Strategy
    from firmware.pack.estimate.gauge import Gauge
    from firmware.pack.sense.front_end import Orders
    from firmware.pack.sense.readings import Readings
    from firmware.settings import Settings

SETTLE_MS = const(20_000)  # no cell has asked for balancing for this long
LEVEL_UV = const(3000)

_CONFIRM_MS = const(2500)
_OVERTAKEN_UV = const(1700)
_SHORT_UV = const(4500)
_MOST_NEW_ANCHORS = const(2)


def make(
    settings: "Settings",
    readings: "Readings",
    orders: "Orders",
    gauge: "Gauge",
    conditions: "Conditions",
    progress: "Progress",
) -> "Strategy":
    return ByVoltage(settings, readings, conditions, progress, orders.side)


class ByVoltage:
    """The other strategies hold one of these for the times when voltage tells."""

    def __init__(
        self,
        settings: "Settings",
        readings: "Readings",
        conditions: "Conditions",
        progress: "Progress",
        side: int,
    ) -> None:
        self.anchor = Anchor(settings, readings, side)
        self._settings = settings
        self._readings = readings
        self._conditions = conditions
        self._progress = progress
        self._side = side
        # A fixed reference may lie at a knee, where a served cell creeps back for longer.
        self._settle_ms = SETTLE_MS + (
            1000 * settings.slow_relaxation_s if settings.reference_uv else 0
        )
        self._given_up = False
        self._new_anchors = self._wide_ms = self._settled_ms = 0

    def plan(self, allowed: bool, elapsed_ms: int) -> None:
        conditions, progress, anchor = self._conditions, self._progress, self.anchor
        conditions.follow_load(elapsed_ms)
        anchor.follow_balancers(progress.running, elapsed_ms)
        if not conditions.rested:
            self._given_up = False
        if not (allowed and conditions.voltage_tells()):
            self.halt()
        elif progress.comparing:
            anchor.follow()
            progress.reference_uv = anchor.reference_uv(anchor.level_uv)
        else:
            self._consider_starting(elapsed_ms)

    def hear(self, busy: bool) -> None:
        anchor = self.anchor
        self._settled_ms = 0 if busy else self._settled_ms + 1000
        if self._settled_ms < self._settle_ms or not self._progress.comparing:
            return
        furthest = anchor.furthest_cell()
        if self._new_anchors < _MOST_NEW_ANCHORS and anchor.lead_uv(furthest) > _OVERTAKEN_UV:
            self._new_anchors += 1
            self._anchor_at(furthest)
        else:
            self.finish(anchor.shortfall_uv(anchor.level_uv))

    def halt(self) -> None:
        self._progress.running = self._progress.comparing = False
        self._wide_ms = 0

    def finish(self, shortfall_uv: int) -> None:
        """End the run as done, or as stalled if it fell short."""
        r, progress = self._readings, self._progress
        self.halt()
        self._given_up = shortfall_uv > _SHORT_UV
        if self._given_up:
            worst_cell = r.highest_cell if self._side > 0 else r.lowest_cell
            progress.unfinished, progress.stalled_node = False, 1 + r.node_of(worst_cell)
        else:
            progress.stalled_node = 0
            progress.succeed()

    def _consider_starting(self, elapsed_ms: int) -> None:
        progress = self._progress
        if self.anchor.relaxing_ms and progress.done:
            return  # the spread is the last run's own doing
        if not self._is_wide() and not progress.unfinished:
            self._wide_ms = 0
            if not self._given_up:
                progress.done, progress.stalled_node = True, 0
            return
        self._wide_ms = min(self._wide_ms + elapsed_ms, _CONFIRM_MS)
        if self._wide_ms < _CONFIRM_MS:
            return
        progress.done = False
        if self._settings.method and not self._given_up:
            progress.begin()
            progress.running = progress.comparing = True
            self._new_anchors = 0
            self._anchor_at(self.anchor.furthest_cell())

    def _is_wide(self) -> bool:
        r = self._readings
        if r.highest_uv - r.lowest_uv <= self._settings.start_uv:
            return False
        return self.anchor.shortfall_uv(r.lowest_uv if self._side > 0 else r.highest_uv) > LEVEL_UV

    def _anchor_at(self, cell: int) -> None:
        anchor, progress = self.anchor, self._progress
        anchor.move_to(cell)
        self._settled_ms = 0
        if anchor.must_be_spared():
            progress.spared_cell = cell
        progress.reference_uv = anchor.reference_uv(anchor.level_uv)
