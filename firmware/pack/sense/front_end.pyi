"""The one seam between the master and whatever measures and balances its cells.

Only the type checker reads this. Nodes count from 0, and may have any number of cells. Only
the methods that say so may allocate, and none may wait for more than its own conversions.
"""

from array import array
from typing import Protocol

from firmware.pack.sense.readings import Readings
from firmware.pack.sense.request import Request

class Orders(Protocol):
    """All that a balancing strategy may do to the nodes, beside setting the reference."""

    side: int  # 1: the balancers drain cells above the reference; -1: they charge those below

    def order(self, node: int, mode: int, amounts: array[int]) -> bool:
        """An amount for each of the node's cells. The method says what they and `mode` mean.

        It goes with the next survey. False if something else is waiting to.
        """
    def take_currents(self, node: int, currents_ma: array[int]) -> bool:
        """False while the last order is under way. Then fills in that node's cells, if it told."""

class Calibrations(Protocol):
    """These may allocate."""

    def ask_calibration(self, node: int, words: array[int]) -> bool:
        """Give a node a calibration, or no words to hear its own. False: ask again later."""
    def calibration_answer(self) -> list[int] | None:
        """None while it is under way. Raises ValueError if it failed."""

class FrontEnd(Orders, Calibrations, Protocol):
    readings: Readings
    records: array[int]  # the nodes as the host is shown them; see docs/internals/protocol.md
    calibration: array[int]  # the master's own, which holds the current monitor's too
    planner: str  # the strategy that suits the balancers: a module of firmware.pack.balance
    # Of the last survey:
    has_read: bool  # so `readings` are fresh
    compared: bool
    balancing_busy: bool  # the compare found a cell that has not reached the reference

    def start(self, request: Request) -> None:
        """Begin a survey, once a cycle."""
    def step(self) -> int:
        """The microseconds to wait before the next step, or 0 once the survey is over."""
    def discard_strays(self) -> None:
        """Between surveys, when bytes may have woken the board."""
    def keep_time(self) -> int:
        """Between surveys. Returns the milliseconds until it should be called again."""
    def take_crash_report(self) -> tuple[int, bytes] | None:
        """Once a tick: a node that has crashed, and its traceback, once. May allocate."""
