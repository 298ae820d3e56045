"""How balancing stands. The strategy writes this; the nodes and the host are told it."""

from firmware.compat import TYPE_CHECKING
from firmware.link.telemetry import BALANCE_DONE_EVENT, BALANCE_START_EVENT
from firmware.pack.sense.request import NO_CELL

if TYPE_CHECKING:
    from collections.abc import Callable


class Progress:
    def __init__(self, announce: "Callable[[int], None]") -> None:
        self.running = False  # the nodes may balance
        self.comparing = False  # and do so by the reference
        self.reference_uv = 0
        self.spared_cell = NO_CELL
        self.unfinished = False  # a run has begun, though it may be paused
        self.done = False
        self.stalled_node = 0  # it could not reach the reference; counted from 1
        self._announce = announce

    def begin(self) -> None:
        """Start a run, or take up one that was paused."""
        if not self.unfinished:
            self._announce(BALANCE_START_EVENT)
        self.unfinished, self.done = True, False

    def succeed(self) -> None:
        self.unfinished, self.done = False, True
        self._announce(BALANCE_DONE_EVENT)
