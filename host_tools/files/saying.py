"""Remarks on a command's input. Standard output is left to results that a script may read."""

import sys


def say(line: str) -> None:
    """As one line, whatever a heading or a file's name holds."""
    print("".join(c if c.isprintable() else " " for c in line), file=sys.stderr)
