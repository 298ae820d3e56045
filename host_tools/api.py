"""What a script needs to read and command a pack. docs/host-tools.md has examples."""

from host_tools.errors import InputError, RunError
from host_tools.link.board import Board
from host_tools.link.continuity import Notice
from host_tools.link.items import Event, Fault, NodeReading, Reading, Text

__all__ = [
    "Board",
    "Event",
    "Fault",
    "InputError",
    "NodeReading",
    "Notice",
    "Reading",
    "RunError",
    "Text",
]
