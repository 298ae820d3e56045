"""Settings between this `bms` and a board of another release."""

from collections.abc import Collection
from typing import Any

from firmware import settings
from host_tools.errors import RunError

_OUT_OF_RANGE = " is out of range"


def as_todays(held: dict[str, Any]) -> dict[str, Any]:
    """A board's settings. Those that it lacks get the values that describe what it does."""
    values = settings.completed(held)
    try:
        settings.check(values)
    except ValueError:
        raise RunError("the board's firmware is of a later release; update bms") from None
    return values


def require_known(values: dict[str, Any], known: Collection[str]) -> None:
    """Raise RunError if these need a setting that is not among the board's."""
    unknown = [settings.key_of(name) for name in settings.reduced(values) if name not in known]
    if unknown:
        raise _needs_newer_firmware(unknown)


def explain_refusal(values: dict[str, Any], refusal: str) -> RunError | None:
    """If settings that pass today's check fail a board's, its firmware is older."""
    try:
        settings.check(values)
    except ValueError:
        return None
    added = [settings.key_of(name) for name in settings.reduced(values) if name in settings.ADDED]
    if refusal.endswith("this firmware does not know") and added:
        return _needs_newer_firmware(added)
    if refusal.endswith(_OUT_OF_RANGE):
        key = refusal.removesuffix(_OUT_OF_RANGE).split()[-1]
        return _needs_newer_firmware([f"this value of {key}"])
    return None


def _needs_newer_firmware(what: list[str]) -> RunError:
    return RunError(
        f"{', '.join(what)} need{'s' * (len(what) == 1)} newer firmware than the board has; "
        "`bms flash` it, which keeps its calibration and history. Its settings are unchanged"
    )
