"""`[[load]]`: what the house or the motor wants, in amps or in watts."""

from pathlib import Path
from typing import Any, NamedTuple

from host_tools.files.toml import TomlFile
from host_tools.scenario_tables.bounds import LONGEST_S, MOST_A, MOST_W, to_us
from host_tools.toml_fields import Table

_MOST = {"current_a": MOST_A, "power_w": MOST_W}
_KINDS = (*_MOST, "profile")


class _Step(NamedTuple):
    at_us: int
    amount: float
    in_watts: bool


def read_loads(file: TomlFile) -> dict[str, list[Any]]:
    """The times at which the demand changes, what it changes to, and in which unit."""
    entries = Table.entries(file, "load")
    for entry in entries:
        entry.allow(("at_s", *_KINDS))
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
            steps += _read_profile(entry, file.path.parent, at_us)
        else:
            amount = entry.number(given[0], -_MOST[given[0]], _MOST[given[0]])
            steps.append(_Step(at_us, float(amount), "power_w" in entry))
    return {
        "load_times_us": [step.at_us for step in steps],
        "load_currents_a": [step.amount for step in steps],
        "load_in_watts": [step.in_watts for step in steps],
    }


def _read_profile(entry: Table, folder: Path, at_us: int) -> list[_Step]:
    from host_tools.files.table import first_present, read_table  # NumPy is slow to import

    path = folder / entry.text("profile")
    if not path.is_file():
        raise entry.error("profile", f"{path} does not exist")
    column = first_present(path, list(_MOST))
    table = read_table(path, ("time_s", column))
    times_s, amounts = table["time_s"].tolist(), table[column].tolist()
    if times_s[-1] - times_s[0] > LONGEST_S or max(map(abs, amounts)) > _MOST[column]:
        most = f"{_MOST[column]} {column[-1].upper()}"
        raise entry.error("profile", f"{path} goes past ten years or {most}; check its units")
    # A row's amount covers the interval that ends at it.
    return [
        _Step(at_us + to_us(time_s - times_s[0]), amount, column == "power_w")
        for time_s, amount in zip(times_s, [*amounts[1:], 0.0], strict=True)
    ]
