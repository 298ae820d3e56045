"""A lower current limit that the host asks for. It ends by itself, so a dead host leaves none.

It leaves the charge voltage alone: on a flat curve, holding a current by voltage makes it hunt.
"""

from firmware.compat import const

LONGEST_S = const(86_400)
MOST_MA = const(10_000_000)


class Ceiling:
    def __init__(self) -> None:
        self.is_set = False
        self._ma = self._left_ms = 0

    def impose(self, current_ma: int, for_s: int) -> None:
        """A time of 0 lifts it."""
        if type(current_ma) is not int or not 0 <= current_ma <= MOST_MA:
            raise ValueError("not a current")
        if type(for_s) is not int or not 0 <= for_s <= LONGEST_S:
            raise ValueError("a limit lasts a day at most")
        self._ma, self._left_ms = current_ma, for_s * 1000
        self.is_set = for_s > 0

    def count(self, elapsed_ms: int) -> None:
        if self.is_set:
            self._left_ms -= elapsed_ms
            self.is_set = self._left_ms > 0

    def applied_to(self, limit_ma: int) -> int:
        return min(limit_ma, self._ma) if self.is_set else limit_ma
