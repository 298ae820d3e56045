"""Events in plain words. The files keep the names that programs read."""

import re

from host_tools.pages.faults import FAULT_WORDS
from host_tools.pages.simulated import SCRIPTED_WORDS, VIOLATION_WORDS

SOURCE_WORDS = {
    "firmware": "Board",
    "host": "Computer",
    "log": "Log's rows",
    "plant": "Simulator",
    "scenario": "Scenario",
}
EVENT_WORDS = {
    "fault": "Fault",
    "clear": "Fault ended",
    "boot": "Master started",
    "crash": "Crash",
    "balance-start": "Balancing began",
    "balance-done": "Balancing done",
    "start": "Told to start",
    "stop": "Told to stop",
    "power-off": "Switching off",
    "text": "Printed",
    "connect": "Connected",
    "disconnect": "Disconnected",
    "problem": "Problem",
    "silence": "No readings",
    "reset": "Master restarted",
    "switched-off": "Switched off",
    "gap": "Gap",
    "pack-off": "Pack off",
    "pack-on": "Pack on",
    "limit": "Limit from outside",
    "mqtt": "MQTT",
    "contactor-open": "Contactors opened",
    "contactor-close": "Contactors closed",
    "violation": "Violation",
    "scripted": "Scripted fault",
}
_NAME_WORDS = {
    "fault": FAULT_WORDS,
    "clear": FAULT_WORDS,
    "violation": VIOLATION_WORDS,
    "scripted": SCRIPTED_WORDS,
    "gap": {
        "unplugged": "The board was unplugged",
        "reset": "The master restarted",
        "power-off": "The boards were off",
        "silence": "The board was silent",
        "lost-reports": "Reports were lost",
        "lost-events": "Events were lost",
    },
    "problem": {"log": "With the log", "sharing": "With sharing the port", "mqtt": "With MQTT"},
}
# The detail of these is a sentence that says what the name does.
_SAID_IN_DETAIL = ("boot", "reset", "power-off", "switched-off", "pack-off")


def in_words(name: str, words: dict[str, str]) -> str:
    """A name from a later release is at least spaced out. Any other text is left as it is."""
    if name in words:
        return words[name]
    is_key = re.fullmatch(r"[a-z0-9]+([-_][a-z0-9]+)*", name)
    return re.sub("[-_]", " ", name).capitalize() if is_key else name


def name_words(event: str, name: str, detail: str = "") -> str:
    """What an event's `name` stands for. Empty if its detail says so already."""
    if detail and event in _SAID_IN_DETAIL:
        return ""
    return in_words(name, _NAME_WORDS.get(event, {}))
