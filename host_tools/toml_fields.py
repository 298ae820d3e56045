"""Reads typed values out of a TOML file's tables, with errors that name their place."""

import difflib
import math
import reprlib
from collections.abc import Collection, Sequence
from typing import Any, Self

from host_tools.errors import InputError
from host_tools.files.toml import TomlFile


def suggestion(word: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(word[:100].lower(), known, n=1, cutoff=0.65)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"


def _shown(value: object) -> str:
    return repr(value) if len(repr(value)) < 100 else reprlib.repr(value)


class Table:
    """One `[table]`, or one entry of a `[[table]]`. With no name, the file's top level."""

    MISSING = "is missing"
    OUT_OF_RANGE = "{value} is outside {least:.10g} to {most:.10g}"

    def __init__(self, file: TomlFile, name: str, index: int | None = None) -> None:
        self._file, self._name, self._index = file, name, index
        values: Any = file.data.get(name, {}) if name else file.data
        values = values if index is None else values[index]
        if not isinstance(values, dict):
            raise file.error(name, None, f"must be a table, written [{name}]", index)
        self.values: dict[str, Any] = values

    @classmethod
    def entries(cls, file: TomlFile, name: str) -> list[Self]:
        entries = file.data.get(name, [])
        if not isinstance(entries, list):
            raise file.error(name, None, f"must be written [[{name}]], once for each entry")
        return [cls(file, name, index) for index in range(len(entries))]

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def error(self, key: str | None, cause: str) -> InputError:
        return self._file.error(self._name, key, cause, self._index)

    def allow(self, known: Collection[str], elsewhere: Collection[str] = ()) -> None:
        """`elsewhere` lists the dotted keys of other tables, for a key that is in the wrong one."""
        for key in self.values:
            if key not in known:
                homes = [dotted.split(".")[0] for dotted in elsewhere if dotted.endswith(f".{key}")]
                hint = f"it belongs in [{homes[0]}]" if homes else suggestion(key, known)
                raise self.error(key, f"unknown key; {hint}")

    def get(self, key: str, default: Any = None) -> Any:
        """A key without a default is required."""
        if key not in self.values and default is None:
            raise self.error(key, self.MISSING)
        return self.values.get(key, default)

    def number(self, key: str, least: float, most: float, default: float | None = None) -> float:
        return self._checked(key, self.get(key, default), least, most)

    def integer(self, key: str, least: int, most: int, default: int | None = None) -> int:
        value = self.number(key, least, most, default)
        if value != int(value):
            raise self.error(key, f"{value} must be a whole number")
        return int(value)

    def numbers(
        self, key: str, least: float, most: float, count: int, default: float | None = None
    ) -> list[float]:
        """A list of any length, or one number that stands for `count`."""
        values = self.get(key, default)
        values = values if isinstance(values, list) else [values] * count
        return [float(self._checked(key, value, least, most)) for value in values]

    def per_cell(
        self, key: str, count: int, least: float, most: float, default: float | None = None
    ) -> list[float]:
        values = self.numbers(key, least, most, count, default)
        if len(values) != count:
            raise self.error(key, f"has {len(values)} values, but the pack has {count} cells")
        return values

    def flag(self, key: str, default: bool) -> bool:
        value = self.get(key, default)
        if not isinstance(value, bool):
            raise self.error(key, f"must be true or false, not {_shown(value)}")
        return value

    def text(self, key: str, default: str | None = None) -> str:
        value = self.get(key, default)
        if not isinstance(value, str) or not value.strip() or "\0" in value:
            raise self.error(key, f"must be text in quotes, not {_shown(value)}")
        return value.strip()

    def choice(self, key: str, choices: Sequence[str], default: str | None = None) -> str:
        value = self.text(key, default).lower()
        if value not in choices:
            raise self.error(key, f"{_shown(value)} is not known; {suggestion(value, choices)}")
        return value

    def _checked(self, key: str, value: Any, least: float, most: float) -> float:
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        if not is_number or (isinstance(value, float) and not math.isfinite(value)):
            is_quoted = isinstance(value, str) and value.lstrip("-").replace(".", "").isdigit()
            hint = "; leave out the quotes" if is_quoted else ""
            raise self.error(key, f"must be a number, not {_shown(value)}{hint}")
        if not least <= value <= most:
            raise self.error(key, self.OUT_OF_RANGE.format(value=value, least=least, most=most))
        number: float = value
        return number
