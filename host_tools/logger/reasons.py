"""Turns a stream of readings into one entry each time the reason for being off changes."""

from host_tools.link.items import Reading
from host_tools.logger.entries import Entry
from host_tools.pages.why_off import blamed, explain, reason_of


class Reasons:
    def __init__(self) -> None:
        self._last: tuple[str, set[str]] = ("", set())

    def change(self, reading: Reading) -> Entry | None:
        """Neither the countdown nor a fault's place, which can wander, counts as a change."""
        reason = reason_of(reading)
        last, self._last = self._last, (reason, {fault.name for fault in blamed(reading)})
        if last == self._last:
            return None
        if not reason:
            return Entry("host", "pack-on")
        return Entry("host", "pack-off", reason, detail=explain(reading))
