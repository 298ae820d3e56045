"""Notices what is missing from a board's stream: silence, resets and lost reports."""

from dataclasses import dataclass

from host_tools.link.items import Event, Reading
from host_tools.link.power_words import (
    HOW_TO_WAKE,
    POWERING_OFF,
    WOKEN,
    start_words,
    switched_off_words,
)

STALE_S = 3.0  # a board reports at least once a second


@dataclass(frozen=True, slots=True)
class Notice:
    """Something that the host saw happen to the link."""

    event: str  # connect, disconnect, silence, switched-off, reset, gap or problem
    name: str = ""
    detail: str = ""


class Continuity:
    def __init__(self, now_s: float) -> None:
        self.heard_s = now_s
        self._reading: Reading | None = None
        self._event: Event | None = None
        self._cause = ""
        self._power_off: tuple[str, str] | None = None  # its name and place, once it has begun

    @property
    def why_switched_off(self) -> str:
        """A master cannot say that it is off: it says that it will be, opens, and falls silent."""
        is_open = self._reading is not None and not self._reading.contactor
        if not (self._power_off and is_open and self._cause in ("silence", "unplugged")):
            return ""
        words = switched_off_words(*self._power_off)
        return f"{words[0].upper()}{words[1:]}. {HOW_TO_WAKE}"

    def interrupt(self, cause: str) -> list[Notice]:
        """Returns a notice if this shows that the boards are now off."""
        was_off, self._cause = self.why_switched_off, cause
        if self._power_off and self.why_switched_off and not was_off:
            return [Notice("switched-off", self._power_off[0], self.why_switched_off)]
        return []

    def check(self, now_s: float) -> list[Notice]:
        if self._cause or now_s - self.heard_s < STALE_S:
            return []
        silence = Notice("silence", detail="the port is open, but no readings arrive")
        return self.interrupt("silence") or [silence]

    def hear_reading(self, reading: Reading, now_s: float) -> list[Notice]:
        previous, waited_s, cause = self._reading, now_s - self.heard_s, self._cause
        self._reading, self.heard_s, self._cause = reading, now_s, ""
        has_restarted = cause == "reset" or _has_restarted(previous, reading)
        if has_restarted:
            self._power_off = None
        if reading.why_off == POWERING_OFF and not self._power_off:
            self._power_off = ("", "")  # the event was missed
        if previous is None:
            return []
        notices, detail = [], f"{waited_s:.1f} s without readings"
        lost = (reading.sequence - previous.sequence - 1) % 256
        if has_restarted:
            notices.append(_reset(reading.reset_cause))
            cause = "power-off" if reading.reset_cause == WOKEN else "reset"
        elif not cause and lost:
            cause, detail = "lost-reports", f"{lost} report(s) did not arrive whole"
        elif not cause and waited_s >= STALE_S:
            cause = "silence"  # the computer slept
        return [*notices, Notice("gap", cause, detail)] if cause else notices

    def hear_event(self, event: Event) -> list[Notice]:
        previous, self._event = self._event, event
        if event.event == "power-off":
            self._power_off = (event.name, event.where)
        if event.event == "boot":
            self._cause, self._power_off = "reset", None
        elif previous and event.uptime_s >= previous.uptime_s:
            lost = (event.sequence - previous.sequence - 1) % 256
            if lost:
                detail = f"{lost} event(s) did not arrive; `bms config history` has the faults"
                return [Notice("gap", "lost-events", detail)]
        return []


def _has_restarted(previous: Reading | None, reading: Reading) -> bool:
    """The count shows it even if the board has since run for longer than it had before."""
    if previous is None:
        return False
    return reading.uptime_s < previous.uptime_s or reading.resets != previous.resets


def _reset(cause: str | None) -> Notice:
    """The boot event can be lost while the port comes back, so this names the cause too."""
    why = f" {start_words(cause)}" if cause else ""
    return Notice("reset", cause or "", f"the board has restarted{why}")
