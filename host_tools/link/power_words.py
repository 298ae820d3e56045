"""Why the boards started, or switched themselves off, in plain words."""

from firmware.link import telemetry

ON_COMMAND, EMPTY_CELL = "command", "empty-cell"  # the names of a `power-off` event
POWERING_OFF = telemetry.REASONS[telemetry.WHY_POWERING_OFF]
WOKEN = telemetry.RESET_CAUSES[telemetry.WOKEN]
HOW_TO_WAKE = "To wake them, press the master's button, connect a charger, or plug USB in again."

# Each ends the sentence "The master started ...".
_STARTS = {
    "power-on": "when its supply came on or dipped, or by a Pico's reset pin",
    "watchdog": "after its watchdog ran out",
    "crash": "after a crash",
    "restart": "when its program asked for it, as for new settings",
    "interrupted": "after a program on USB had stopped it",
    "woken": "when it was woken from being off",
}


def start_words(reset_cause: str) -> str:
    return _STARTS.get(reset_cause, f"for a reason that this bms does not know ({reset_cause})")


def switched_off_words(name: str, where: str) -> str:
    """A clause, from a `power-off` event. It gives no reason that the board did not tell."""
    return f"the boards switched themselves off{_why(name, where)}"


def event_words(event: str, name: str, where: str) -> str:
    """Empty for an event whose name says it all."""
    if event == "power-off":
        return f"The boards stop the pack and will switch themselves off{_why(name, where)}."
    return f"The master started {start_words(name)}." if event == "boot" and name else ""


def _why(name: str, where: str) -> str:
    reasons = {ON_COMMAND: " on a command", EMPTY_CELL: f", since {where or 'a cell'} stayed empty"}
    return reasons.get(name, "")
