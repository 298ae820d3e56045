"""Keeps an error in a part that protection does not need from stopping the rest."""

from firmware.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable

    from firmware.pack.protect.protection import Protection

FOR_GOOD = const(-1)


class Guard:
    """The part's fault row is a warning, shown until the part has worked again for a while."""

    def __init__(
        self, row: int, pause_ms: int, protection: "Protection", say: "Callable[[bytes], None]"
    ) -> None:
        self.is_on = True
        self._row = row
        self._pause_ms = pause_ms
        self._protection = protection
        self._say = say
        self._paused_ms = 0

    def fail(self, part: str, error: Exception) -> None:
        is_news = not self._protection.is_active[self._row]
        self.is_on, self._paused_ms = False, 0
        self._protection.confirm(self._row)
        if is_news:
            try:
                self._say(("\nThe " + part + " has failed: " + repr(error) + "\n").encode())
            except MemoryError:
                pass

    def follow(self, elapsed_ms: int) -> None:
        if self.is_on:
            self._protection.observe(self._row, False, elapsed_ms)
        elif self._pause_ms != FOR_GOOD:
            self._paused_ms += elapsed_ms
            self.is_on = self._paused_ms >= self._pause_ms
