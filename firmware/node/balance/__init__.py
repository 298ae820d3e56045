"""Balancing methods, one file each. A method is a `Balancer` subclass named `Method`."""

from array import array

from firmware.compat import TYPE_CHECKING, const
from firmware.settings import METHODS

if TYPE_CHECKING:
    from typing import Any

    from firmware.node.meter import Meter
    from firmware.parts import Parts
    from firmware.settings import Settings

# How far short of the anchor cell balancing stops. Noise then cannot make it go on for ever.
MARGIN_UV = const(900)


def load_method(method: int) -> "Any":
    """A board holds only its own method's file, so this can raise ImportError."""
    name = "firmware.node.balance." + METHODS[method].replace("-", "_")
    return __import__(name, None, None, ("Method",))


class Balancer:
    """What a node asks of a method. By itself it balances nothing."""

    side = 1  # 1: drains the cells above the reference; -1: charges those below it
    planner = "by_voltage"  # the master's strategy: a module of firmware.pack.balance

    def __init__(self, parts: "Parts", meter: "Meter", settings: "Settings | None") -> None:
        self.busy = False  # some cell has not reached the reference
        self.switching = False  # `step` has work to do
        self.moving = 0  # cells being discharged (low byte) and charged (high byte)
        self.failed = 0  # the cell whose switch failed, counted from 1, or NO_SWITCH
        self.offsets_uv = array("i", [0] * 7)  # added to the reference for each cell

    def aim(self, reference_uv: int, pack_mv: int) -> int:
        """A compare is coming. Returns the voltage that this node should compare with."""
        return reference_uv

    def decide(self, above: int) -> None:
        """Act on a compare: the mask of cells above the reference. Only under a lease."""

    def measured(self) -> None:
        """The meter has fresh, sound voltages. Only under a lease."""

    def order(self, words: "array[int]") -> None:
        """Take an order that the planner addressed to this node. `words` is then the answer."""

    def pause(self) -> bool:
        """Stop the current for a measurement. True if any was flowing."""
        return False

    def resume(self) -> None:
        """Undo `pause`; the lease has just been renewed."""

    def stop(self) -> None:
        """Turn everything off and forget all orders."""

    def step(self) -> int:
        """Called while `switching`. Returns milliseconds until the next call."""
        return 1000

    def fail(self, switch: int) -> None:
        self.failed = self.failed or switch
        self.stop()

    def forget_failure(self) -> None:
        self.failed = 0
