"""`[[load]]`: what the house or the motor wants, in amps or in watts."""

from typing import Any, NamedTuple

from host_tools.files.toml import TomlFile
from host_tools.scenario_tables.bounds import LONGEST_S, to_us
from host_tools.scenario_tables.profiles import MOST, PROFILE_KEYS, Profile, Profiles
from host_tools.toml_fields import Table

_KINDS = (*MOST, "profile")


class _Step(NamedTuple):
    at_us: int
    amount: float
    in_watts: bool


def read_loads(file: TomlFile, profiles: Profiles | None = None) -> dict[str, list[Any]]:
    """The times at which the demand changes, what it changes to, and in which unit."""
    entries, profiles = Table.entries(file, "load"), profiles or Profiles()
    for entry in entries:
        entry.allow(("at_s", *_KINDS, *PROFILE_KEYS))
        for key in PROFILE_KEYS:
            if key in entry and "profile" not in entry:
                raise entry.error(key, "goes only with a profile")
    entries.sort(key=lambda entry: entry.number("at_s", 0, LONGEST_S, 0))
    steps: list[_Step] = []
    for entry in entries:
        at_us = to_us(entry.number("at_s", 0, LONGEST_S, 0))
        while steps and steps[-1].at_us >= at_us:
            steps.pop()
        given = [kind for kind in _KINDS if kind in entry]
        if len(given) != 1:
            also = f", not {' and '.join(given)}" if given else ""
            cause = f"give either current_a or profile or power_w{also}"
            raise entry.error(given[-1] if "power_w" in given else None, cause)
        if "profile" in entry:
            steps += _profile_steps(profiles.read(entry, file.path.parent), at_us)
        else:
            amount = entry.number(given[0], -MOST[given[0]], MOST[given[0]])
            steps.append(_Step(at_us, float(amount), "power_w" in entry))
    return {
        "load_times_us": [step.at_us for step in steps],
        "load_currents_a": [step.amount for step in steps],
        "load_in_watts": [step.in_watts for step in steps],
    }


def _profile_steps(profile: Profile, at_us: int) -> list[_Step]:
    """A row's amount covers the interval that ends at it."""
    return [
        _Step(at_us + to_us(time_s - profile.times_s[0]), amount, profile.in_watts)
        for time_s, amount in zip(profile.times_s, [*profile.amounts[1:], 0.0], strict=True)
    ]
