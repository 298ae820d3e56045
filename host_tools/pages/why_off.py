"""Why a pack is off, and what happens next, in plain words."""

from collections.abc import Iterable

from firmware.pack.protect.faults import FAULTS
from host_tools.link.causes import CURES
from host_tools.link.items import Fault, Reading
from host_tools.pages.faults import FAULT_CURES, FAULT_WORDS, RETESTED

# Each ends the sentence "The pack is off: ...". The faults go in place of {}.
_CAUSES = {
    "starting": "it is checking its readings and precharging the bus",
    "stopped": "it was stopped by a command",
    "latched": "a fault has latched{}",
    "fault": "a fault stands{}",
    "tripped": "it is pausing after a trip{}",
    "barred-current": "current kept flowing in a barred direction{}",
    "needs-charger": "it is too empty to try again without a charger{}",
    "precharge-failed": "the bus did not come up during precharge",
    "bus-too-high": "a charger holds the bus too far above the pack's voltage",
    "resistor-hot": "the precharge resistor has to cool",
    "sparing-contactors": "the contactors have closed as often as an hour allows{}",
    "contactor-failed": "the positive contactor did not close, or dropped out",
    "restarting": "the master has reset several times in a row",
    "powering-off": "the boards are switching their supply off",
}
_ADVICE = {
    "stopped": "Run `bms config start` to turn it on.",
    "barred-current": "Check that the charger and the load obey the pack's limits.",
    "needs-charger": "Switch the load off and connect a charger; it closes once it sees one.",
    "precharge-failed": "Look for a short or a load on the bus.",
    "bus-too-high": "Lower the charger's voltage, or switch it off until the pack is on.",
    "contactor-failed": "Check that contactor, its coil and its driver.",
    "restarting": "Check that its supply holds up when the contactors pull in.",
    "powering-off": "Press the master's button, or connect a charger, to bring them back.",
}
# A start does not hurry these: it must not overheat the resistor, nor close onto a fault.
_NOT_HURRIED = ("resistor-hot", "fault", "latched", "starting", "stopped", "powering-off")
_WAITS = (
    *("tripped", "barred-current", "precharge-failed", "bus-too-high", "resistor-hot"),
    *("contactor-failed", "restarting"),
)
_CONNECTED = ("on", "stopping", "standalone")
_BY_STATE = {
    "starting": "starting",
    "precharge": "starting",
    "off": "stopped",
    "waiting": "tripped",
    "fault": "fault",
}


def reason_from(why_off: str | None, state: str) -> str:
    """Empty if the pack is not off. The first release sends no reason, so its state stands in."""
    return "" if state in _CONNECTED else why_off or _BY_STATE.get(state, state)


def reason_of(reading: Reading) -> str:
    reason = reason_from(reading.why_off, reading.state)
    is_latched = any(fault.latched for fault in reading.faults)
    return "latched" if reason == "fault" and is_latched else reason


def blamed(reading: Reading) -> list[Fault]:
    """The faults that keep the pack off. A mere warning is not one of them."""
    reason = reason_of(reading)
    if "{}" not in _CAUSES.get(reason, ""):
        return []
    faults = [f for f in reading.faults if f.row >= len(FAULTS) or FAULTS[f.row].effects]
    latched = [fault for fault in reading.faults if fault.latched]
    return latched if reason == "latched" and latched else faults


def cause_words(reason: str, faults: Iterable[tuple[str, str]]) -> str:
    """A clause for a reason and its faults, each of which is a name and a place."""
    if reason not in _CAUSES:
        return f"the board gives a reason that this bms does not know ({reason})"
    named = [
        _lower(FAULT_WORDS.get(name, name)) + f" at {where}" * bool(where)
        for name, where in dict.fromkeys(faults)
    ]
    return _CAUSES[reason].format(f" ({'; '.join(named)})" if named else "")


def explain(reading: Reading) -> str:
    """Why the pack is off, and when it tries again or what the user must do. Empty if it is on."""
    reason, faults = reason_of(reading), blamed(reading)
    if not reason:
        return ""
    cause = cause_words(reason, ((fault.name, fault.where_and_why) for fault in faults))
    advice = _advice(reason, faults)
    sentences = [f"The pack is off: {cause}.", advice, _next_try(reason, reading)]
    return " ".join(filter(None, sentences))


def _advice(reason: str, faults: list[Fault]) -> str:
    names = [fault.name for fault in faults]
    known = (CURES.get(fault.cause) or FAULT_CURES.get(fault.name) for fault in faults)
    cures = "; ".join(dict.fromkeys(filter(None, known)))
    if reason == "latched":
        return f"{_upper(cures or 'put the cause right')}, then run `bms config clear`."
    if reason == "fault":
        if "config" in names:
            return f"{_upper(cures)}."
        if names and set(names) <= set(RETESTED):
            return "It is testing again: it closes by itself if all is sound, and latches if not."
        return "It closes by itself once that ends." + f" If it lasts, {cures}." * bool(cures)
    if reason == "tripped" and any(name.endswith("over-current") for name in names):
        return "Reduce the current, since the fourth trip latches."
    return _ADVICE.get(reason, "")


def _next_try(reason: str, reading: Reading) -> str:
    if reading.retry_s is None:
        return "It tries again by itself." if reason in _WAITS else ""
    if reading.retry_s <= 0:
        return "It is about to try again."
    hurry = "" if reason in _NOT_HURRIED else ", or at once on `bms config start`"
    return f"It tries again in {_wait_words(reading.retry_s)}{hurry}."


def _wait_words(seconds: int) -> str:
    return f"{seconds} s" if seconds < 120 else f"about {round(seconds / 60)} min"


def _lower(words: str) -> str:
    return words[:1].lower() + words[1:]


def _upper(words: str) -> str:
    return words[:1].upper() + words[1:]
