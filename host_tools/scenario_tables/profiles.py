"""A load's profile: a table of amps or watts over time."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path

from host_tools.errors import InputError
from host_tools.files.options import POSITIVES, TableOptions
from host_tools.scenario_tables.bounds import MOST_A, MOST_W
from host_tools.toml_fields import Table

MOST = {"current_a": MOST_A, "power_w": MOST_W}
PROFILE_KEYS = ("positive", "columns", "sheet")
PROFILE_COLUMNS = ("time_s", *MOST, "voltage_v", "direction")


@dataclass(frozen=True)
class Profile:
    times_s: list[float]
    amounts: list[float]
    in_watts: bool


@dataclass
class Profiles:
    """Reads a scenario's profiles, each once, and remembers what it took from them.

    `flags` come from the command line, and stand in for the keys that a load lacks.
    """

    flags: TableOptions = field(default_factory=TableOptions)
    paths: list[Path] = field(default_factory=list)
    accounts: list[str] = field(default_factory=list)
    _read: dict[str, Profile] = field(default_factory=dict)

    def read(self, entry: Table, folder: Path) -> Profile:
        path, options = folder / entry.text("profile"), self._options(entry)
        key = f"{path} {options}"
        if key not in self._read:
            self._read[key] = self._read_file(entry, path, options)
            self.paths.append(path)
        return self._read[key]

    def _read_file(self, entry: Table, path: Path, options: TableOptions) -> Profile:
        from host_tools.files.table import first_present, read_table  # NumPy is slow to import

        if not os.path.isfile(path):
            raise entry.error("profile", f"{path} does not exist")
        try:
            column = first_present(path, list(MOST), options)
            table = read_table(path, ("time_s", column), (), options, self.accounts.append)
        except InputError as error:
            raise InputError(error.source, error.place, _with_keys(error.cause)) from None
        amounts = table[column].tolist()
        if max(map(abs, amounts)) > MOST[column]:
            most = f"{MOST[column]} {column[-1].upper()}"
            raise entry.error("profile", f"{path} goes past {most}; check its units")
        return Profile(table["time_s"].tolist(), amounts, column == "power_w")

    def _options(self, entry: Table) -> TableOptions:
        options = self.flags
        if "columns" in entry:
            columns = entry.get("columns")
            if not isinstance(columns, dict):
                raise entry.error("columns", 'must be written as in { current_a = "Amps" }')
            try:
                pairs = (f"{name}={heading}" for name, heading in columns.items())
                options = TableOptions.from_words(pairs, options.positive, options.sheets)
                options.allow(PROFILE_COLUMNS)
            except InputError as error:
                raise entry.error("columns", error.cause) from None
        if "positive" in entry:
            options = replace(options, positive=entry.choice("positive", POSITIVES))
        return replace(options, sheets=(entry.text("sheet"),)) if "sheet" in entry else options


def _with_keys(cause: str) -> str:
    """A scenario can say for good what a flag says for one run."""
    keys = [key for key in PROFILE_KEYS if f"--{key.removesuffix('s')} " in cause]
    return f"{cause} (or set {' or '.join(keys)} in its [[load]])" if keys else cause
