"""Lets a command finish its work after its reader has gone, as in `bms sim ... | head -1`."""

import io
import os
import sys
from typing import Any, TextIO


class _Droppable:
    """A stream that discards its text once the pipe behind it has closed."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
        except BrokenPipeError:
            self._discard()
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except BrokenPipeError:
            self._discard()

    def _discard(self) -> None:
        # What is still buffered needs somewhere to go too.
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), self._stream.fileno())


def prepare_streams() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every terminal has ° and Ω
    for name, own in (("stdout", sys.__stdout__), ("stderr", sys.__stderr__)):
        # A stream that the caller has put there is the caller's business.
        if own is not None and getattr(sys, name) is own and not own.isatty():
            setattr(sys, name, _Droppable(own))
