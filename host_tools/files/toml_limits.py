"""What no pack, scenario or cell file needs, and the TOML parser would take for ever over."""

import re
from pathlib import Path

from host_tools.errors import InputError

MAX_DEPTH = 16
MAX_WORD_CHARACTERS = 1000

# A closing quote is optional, so that one that is missing costs no second search.
_TEXT_OR_COMMENT = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?'''
    r"""|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)
_BRACKET_OR_WORD = re.compile(r"[\[\]{}]|[^\[\]{}=,\s][^\[\]{}=,\n]*+")


def check_limits(path: Path, text: str) -> None:
    code = _TEXT_OR_COMMENT.sub(lambda match: "_" + "\n" * match[0].count("\n"), text)
    depth = 0
    for match in _BRACKET_OR_WORD.finditer(code):
        word = match[0]
        depth += (word in "[{") - (word in "]}")
        if depth > MAX_DEPTH:
            cause = f"lists or tables are nested too deeply; the limit is {MAX_DEPTH}"
        elif word.count(".") >= MAX_DEPTH:
            cause = f"a dotted key has {word.count('.') + 1} parts; the limit is {MAX_DEPTH}"
        elif len(word) > MAX_WORD_CHARACTERS and len("".join(word.split())) > MAX_WORD_CHARACTERS:
            cause = f"a key or number is longer than the limit of {MAX_WORD_CHARACTERS} characters"
        else:
            continue
        line = code.count("\n", 0, match.start()) + 1
        raise InputError(path, f"line {line}", cause)
