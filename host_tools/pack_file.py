"""Reads a pack file into the settings that a board runs on."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from firmware import settings
from firmware.pack.keep.stored_settings import STAMP_BYTES
from host_tools.cells import CellFile, load_cell
from host_tools.errors import InputError
from host_tools.files.toml import TomlFile, read_toml
from host_tools.pack_defaults import derived_defaults
from host_tools.toml_fields import Table, suggestion

PACK_FILE_VERSION = 1

# A scenario is a pack file with these tables too, so it can be flashed as it is.
SCENARIO_TABLES = ("run", "plant", "installation", "load", "fault", "request")

_ROWS = {row[0]: row for row in settings.TABLE}
_KEYS = ["pack.cell", "pack.nodes", "pack.version", *(row[1] for row in settings.TABLE)]
_TABLES = list(dict.fromkeys(key.split(".")[0] for key in _KEYS))
_DAC_RANGE_V = 4.5


@dataclass(frozen=True)
class Pack:
    file: TomlFile
    cell: CellFile
    values: dict[str, Any]  # as firmware.settings defines them

    @property
    def nodes(self) -> list[int]:
        return list(self.values["nodes"])

    @property
    def method(self) -> str:
        name: str = settings.METHODS[self.values["method"]]
        return name

    @property
    def front_end(self) -> str:
        name: str = settings.FRONT_ENDS[self.values["front_end"]]
        return name

    @property
    def has_monitor_chips(self) -> bool:
        return bool(self.values["front_end"])

    def settings_file(self, stamp: bytes = bytes(STAMP_BYTES)) -> bytes:
        """The file that goes on a board. A new stamp makes it win over settings applied by USB."""
        return stamp + settings.encode(self.values)


def load_pack(path: Path | str) -> Pack:
    return read_pack(read_toml(path))


def read_pack(file: TomlFile) -> Pack:
    _check_table_names(file)
    tables = {name: Table(file, name) for name in _TABLES}
    for name, table in tables.items():
        table.allow([key.split(".")[1] for key in _KEYS if key.startswith(f"{name}.")], _KEYS)
    pack = tables["pack"]
    if pack.integer("version", 1, 1000, PACK_FILE_VERSION) > PACK_FILE_VERSION:
        raise pack.error("version", "this file is from a later release; update bms")
    cell = named_cell(pack, file.path.parent)
    values: dict[str, Any] = {"nodes": pack.get("nodes"), "cell_model": cell.firmware_model()}

    has_dac = "front_end" not in pack or not _given(pack, "front_end", "front_end", False)

    def is_given(name: str) -> bool:
        table, key = _ROWS[name][1].split(".")
        return key in tables[table]

    def value(name: str) -> int:
        if name not in values:
            _, dotted, unit, least, most, default = _ROWS[name]
            table, key = dotted.split(".")
            if is_given(name):
                values[name] = _given(tables[table], key, name, has_dac)
            elif default is None:
                values[name] = max(least, min(round(defaults[name]() * unit), most))
            else:
                values[name] = default
        stored: int = values[name]
        return stored

    try:
        settings.check_nodes(values["nodes"], value("front_end"))
        defaults = derived_defaults(cell, values["nodes"], value, is_given)
        for name in _ROWS:
            value(name)
        settings.check(values)
    except ValueError as error:
        raise _blame(file, tables, *error.args) from None
    return Pack(file, cell, values)


def _check_table_names(file: TomlFile) -> None:
    known = [*_TABLES, *SCENARIO_TABLES]
    for name, content in file.data.items():
        if name in known:
            continue
        if isinstance(content, dict) or (isinstance(content, list) and name != "nodes"):
            raise file.error(name, None, f"unknown table; {suggestion(name, known)}")
        homes = [key.split(".")[0] for key in _KEYS if key.endswith(f".{name}")]
        raise file.error(None, name, f"put it under {f'[{homes[0]}]' if homes else 'a [table]'}")


def named_cell(table: Table, folder: Path) -> CellFile:
    name = table.text("cell")
    try:
        return load_cell(name, folder)
    except InputError as error:
        if os.path.isfile(error.source):
            raise
        raise table.error("cell", f"{name}: {error.cause}") from None


def _given(table: Table, key: str, name: str, has_dac: bool) -> int:
    _, _, unit, least, most, _ = _ROWS[name]
    if unit == (False, True):
        return int(table.flag(key, False))
    if isinstance(unit, tuple):
        return unit.index(table.choice(key, unit))
    given, most_given = table.get(key), most / unit
    ends_with_dac = key.endswith("_v") and _DAC_RANGE_V - 0.02 < most_given < _DAC_RANGE_V
    if has_dac and ends_with_dac and isinstance(given, int | float) and given > most_given:
        raise table.error(key, f"{given} V is above the {most_given:g} V that the DAC can see")
    if unit == 1:
        return table.integer(key, least, most)
    stored: int = round(table.number(key, least / unit, most / unit) * unit)
    return stored


def _blame(file: TomlFile, tables: dict[str, Table], dotted: str, cause: str) -> InputError:
    """Of two keys in conflict, point at one that the user wrote."""
    table, key = dotted.split(".")
    other = cause.removeprefix("must be below ")
    if other != cause and key not in tables[table]:
        (table, key), cause = other.split("."), f"must be above {dotted}"
    return file.error(table, key, cause)
