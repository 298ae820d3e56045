"""TOML files, with errors that name the line of the key at fault."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from host_tools.errors import InputError
from host_tools.files.text import read_text
from host_tools.files.toml_limits import check_limits

_SHOWN_CHARACTERS = 250
_HEADER = re.compile(r"\s*\[\[?([^\[\]=,]+)\]\]?\s*(#.*)?$")
_ASSIGNMENT = re.compile(r"\s*([^=#\[{]+?)\s*=")
_POSITION = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)$")

# What people type by mistake, and the cure.
_HINTS = (
    (r"[“”„‘’]", 'use straight quotes (")'),
    (r"[−–—]\s*\d", "use a plain hyphen (-) for minus"),
    (r"=\s*[-+]?\d+,\d", "write decimals with a point and no thousands mark, or a list in [ ]"),
    (r'=\s*"[^"]*\\', "write the path with / or put it in single quotes"),
    (r"=\s*(True|TRUE|False|FALSE|[Yy]es|[Nn]o)\s*$", "write true or false, in lower case"),
    (r"=\s*[-+]?\.\d", "put a 0 before the decimal point"),
    (r"=\s*[-+]?[\d.]+\s*[A-Za-z°%]+\s*$", "leave out the unit; the key's name gives it"),
    (r"=\s*[A-Za-z]", "put text in double quotes"),
    (r"^```", "remove the ``` lines that were copied with it"),
    (r"^\s*(;|//)", "start a comment with #"),
    (r"^\s*\w+\s*:", "write key = value"),
)


@dataclass(frozen=True)
class TomlFile:
    path: Path
    text: str
    data: dict[str, Any]

    def error(
        self, table: str | None, key: str | None, cause: str, index: int | None = None
    ) -> InputError:
        """An error at `key` of `[table]`. `index` counts the entries of a `[[table]]` from 0.

        Leave `table` empty for the top level, or `key` to blame the table as a whole.
        """
        line = self.line_of(table or "", key or "", index)
        entry = table if index is None else f"{table}[{index + 1}]"
        name = ".".join(part for part in (entry, key) if part)[:_SHOWN_CHARACTERS]
        place = ", ".join(part for part in (line and f"line {line}", name) if part)
        return InputError(self.path, place, cause)

    def line_of(self, table: str, key: str, index: int | None = None) -> int | None:
        """The line that sets the key, or failing that the line that opens its table."""
        wanted = ".".join(part for part in (table, key) if part)
        current, entries_seen, table_line = "", 0, None
        for number, line in enumerate(self.text.split("\n"), 1):
            line = _start_of(line)
            if header := _HEADER.match(line):
                name = current = _bare(header[1])
                entries_seen += current == table
            elif assignment := _ASSIGNMENT.match(line):
                name = f"{current}.{_bare(assignment[1])}".lstrip(".")
            else:
                continue
            if index is not None and current == table and entries_seen != index + 1:
                continue
            if name == wanted or name.startswith(wanted + "."):
                return number
            if name == table:
                table_line = table_line or number
        return table_line


def _start_of(line: str) -> str:
    """Enough to find a key or a slip in, and too little to keep a pattern busy."""
    return " ".join(line.split(maxsplit=_SHOWN_CHARACTERS))[:_SHOWN_CHARACTERS]


def _bare(dotted_key: str) -> str:
    return ".".join(part.strip(" \t\"'") for part in dotted_key.split("."))


def _syntax_error(path: Path, text: str, message: str) -> InputError:
    lines = text.rstrip("\n").split("\n")
    position = _POSITION.search(message)
    number = min(int(position[1]), len(lines)) if position and position[1] else len(lines)
    line = _start_of(lines[number - 1])
    problem = _POSITION.sub("", message)[:_SHOWN_CHARACTERS]
    cause = f"not valid TOML ({problem[:1].lower()}{problem[1:]}): {line[:80]}"
    if "overwrite" in problem or "twice" in problem:
        return InputError(path, f"line {number}", f"{cause}; it is set twice, so remove one")
    code = line.partition("#")[0]
    hint = next((f"; {hint}" for pattern, hint in _HINTS if re.search(pattern, code)), "")
    return InputError(path, f"line {number}", cause + hint)


def read_toml(path: Path | str) -> TomlFile:
    path = Path(path)
    # Text copied from a web page is indented and spaced with no-break spaces.
    text = re.sub(
        r"""("[^"\n]*"|'[^'\n]*')|[\u00a0\u202f\u200b]""",
        lambda match: match[1] or " ",
        read_text(path),
    )
    check_limits(path, text)
    try:
        return TomlFile(path, text, tomllib.loads(text))
    except ValueError as error:
        raise _syntax_error(path, text, str(error)) from None
