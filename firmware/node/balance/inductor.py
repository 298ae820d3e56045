"""Inductor converters level a node's cells; the flyback then lifts the node to the reference."""

from firmware.compat import TYPE_CHECKING, const
from firmware.link.messages import NO_SWITCH
from firmware.node.balance import Balancer, flyback
from firmware.node.balance import inductor_law as law
from firmware.node.balance.levelling import Levelling
from firmware.node.meter import lowest_bit
from firmware.settings import Settings

if TYPE_CHECKING:
    from array import array

    from firmware.node.meter import Meter
    from firmware.parts import Parts

# The flyback works through the cell switches, which lose a fifth of the power at 1 A.
MOST_FLYBACK_MA = const(400)

MAY_LIFT = const(1)  # as an order's first word

_SLOT_MS = const(950)  # cells may be read more often than once a second


def _flyback_settings(settings: Settings) -> Settings:
    values = dict(settings.__dict__)
    current_ma = min(settings.balance_ma, MOST_FLYBACK_MA)
    for name in ("balance_ma", "fast_relaxation_uv", "slow_relaxation_uv"):
        values[name] = values[name] * current_ma // settings.balance_ma
    return Settings(values)


class Method(Balancer):
    """The two take turns, as they share a gate pin.

    The order MAY_LIFT holds until the reference is 0. Any other order is for the flyback.
    """

    side = -1
    planner = "level_then_lift"

    def __init__(self, parts: "Parts", meter: "Meter", settings: Settings) -> None:
        super().__init__(parts, meter, settings)
        self._board = parts.add_on("inductor")
        self._flyback = flyback.Method(parts, meter, _flyback_settings(settings))
        self._levelling = Levelling(meter, settings)
        self._meter = meter
        self._settings = settings
        self._time = parts.time
        self._slot_ms = parts.time.ticks_ms()
        self._reference_uv = 0
        self._may_lift = self._lifting = self._flowing = self._compared = False
        self.offsets_uv = self._flyback.offsets_uv

    def order(self, words: "array[int]") -> None:
        if words[0] == MAY_LIFT:
            self._may_lift = True
        elif not self.failed:
            self._stop_levelling()
            self._flyback.order(words)
            self._publish()

    def aim(self, reference_uv: int, pack_mv: int) -> int:
        self._reference_uv = reference_uv
        return self._flyback.aim(reference_uv, pack_mv)

    def decide(self, above: int) -> None:
        levelling, self._compared = self._levelling, True
        if self._may_lift and not self._reference_uv:
            self.stop()
        elif self._may_lift and not levelling.active and 0 < levelling.mean_uv < self._reference_uv:
            self._lifting = True
            levelling.stop()
        if self._lifting:
            self._flyback.decide(above)
        self._publish()

    def measured(self) -> None:
        self._flyback.measured()
        self._level()
        self._publish()

    def pause(self) -> bool:
        if not self._flowing:
            return self._flyback.pause()
        self._flowing = False
        self._board.enable(0)
        return True

    def resume(self) -> None:
        self._flyback.resume()
        if self._levelling.running:
            self._flowing = True
            self._board.enable(self._levelling.running)

    def stop(self) -> None:
        self._flyback.stop()
        self._stop_levelling()
        self._may_lift = self._lifting = self._compared = False
        self._publish()

    def step(self) -> int:
        wait_ms = self._flyback.step()
        self._publish()
        return wait_ms

    def forget_failure(self) -> None:
        self._flyback.forget_failure()
        self.failed = self._flyback.failed
        self._look_for_stuck_switch()

    def _level(self) -> None:
        now_ms = self._time.ticks_ms()
        elapsed_ms = self._time.ticks_diff(now_ms, self._slot_ms)
        if self._lifting or self.failed or 0 <= elapsed_ms < _SLOT_MS:
            return
        self._slot_ms = now_ms
        if self._levelling.running:
            self._look_for_stuck_switch()
        # The master compares only while voltages tell the cells apart.
        if self._compared:
            self._compared = False
            self._levelling.update(elapsed_ms if elapsed_ms > 0 else 100_000)
            self._drive()
        else:
            self._stop_levelling()

    def _stop_levelling(self) -> None:
        if self._levelling.running:
            self._board.stop()
        self._levelling.stop()
        self._flowing = False

    def _drive(self) -> None:
        levelling, cell_uv, s = self._levelling, self._meter.cell_uv, self._settings
        self._flowing = False
        if not levelling.running:
            self._board.stop()
            return
        # The pulses are shared, so they must suit the highest giver and the lowest taker.
        giver_uv = taker_uv = cell_uv[0]
        for cell in range(1, self._meter.cell_count):
            giver_uv, taker_uv = max(giver_uv, cell_uv[cell]), min(taker_uv, cell_uv[cell])
        giver_mv, taker_mv = giver_uv // 1000, taker_uv // 1000
        share = levelling.share * taker_mv // giver_mv  # the taker's current is the larger
        on_ns = law.on_time_ns(share, s.balance_ma, s.inductor_nh, giver_mv, taker_mv)
        self._board.shape(law.PERIOD_NS, on_ns, law.window_ns(on_ns), levelling.upward)
        self.resume()

    def _look_for_stuck_switch(self) -> None:
        try:
            stuck = self._board.stuck_cells()
        except OSError:
            self.fail(NO_SWITCH)
            return
        if stuck:
            self.fail(lowest_bit(stuck) + 1)

    def _publish(self) -> None:
        lifter = self._flyback
        self.failed = self.failed or lifter.failed
        self.busy = self._levelling.active or lifter.busy
        self.moving = self._levelling.moving | lifter.moving
        self.switching = lifter.switching
