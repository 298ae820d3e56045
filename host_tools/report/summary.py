"""Reads summary.json. It may be old or edited by hand, so a value of the wrong type is unknown."""

import json
from pathlib import Path
from typing import Any

from host_tools.errors import InputError
from host_tools.files.text import read_text

_MAX_MAGNITUDE = 1e12


def read_summary(path: Path) -> dict[str, Any]:
    try:
        summary = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(path, f"line {error.lineno}", f"not valid JSON: {error.msg}") from None
    except (ValueError, RecursionError):
        summary = None
    if not isinstance(summary, dict):
        raise InputError(path, "line 1", "expected an object with names and values")
    return summary


def number(value: object) -> float | None:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return float(value) if abs(value) <= _MAX_MAGNITUDE else None


def amount(value: object) -> float | None:
    """A number that cannot be negative, such as a time or a count."""
    found = number(value)
    return found if found is not None and found >= 0 else None


def per_cell(value: object, cells: int) -> list[float | None] | None:
    if not isinstance(value, list) or len(value) != cells:
        return None
    numbers = [number(item) for item in value]
    return numbers if any(item is not None for item in numbers) else None
