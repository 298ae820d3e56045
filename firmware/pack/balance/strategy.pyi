"""The one interface of a balancing strategy. Only the type checker reads this.

A strategy is a module of this folder, named by its method's `planner`, with a function

    make(settings, readings, orders, gauge, conditions, progress) -> Strategy

It acts by writing to `progress` and by sending `orders`. None of its methods may allocate.
"""

from typing import Protocol

class Strategy(Protocol):
    def plan(self, allowed: bool, elapsed_ms: int) -> None:
        """After each read."""
    def hear(self, busy: bool) -> None:
        """After each compare, which is once a second: has any cell not reached the reference?"""
    def halt(self) -> None:
        """A fault bars balancing, and cannot wait for the next read."""
