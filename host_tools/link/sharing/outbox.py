"""What waits for one reader of a shared port. Adding to it never waits, and it never grows."""

import threading

from host_tools.link.sharing.messages import Goodbye, Message, Sent

_BEHIND_BYTES = 1 << 15
MOST_BYTES = 1 << 17  # two minutes of 224 cells


class Outbox:
    def __init__(self, is_logger: bool) -> None:
        self.is_logger = is_logger
        self._changed = threading.Condition()
        self._board_bytes = bytearray()
        self._sent: Sent | None = None
        self._goodbye: Goodbye | None = None

    @property
    def is_behind(self) -> bool:
        return len(self._board_bytes) > _BEHIND_BYTES

    def put(self, message: bytes | Sent | Goodbye) -> None:
        """The oldest bytes give way. Their reader sees that as lost reports."""
        with self._changed:
            if isinstance(message, bytes):
                self._board_bytes += message
                del self._board_bytes[:-MOST_BYTES]
            elif isinstance(message, Sent):
                self._sent = message
            else:
                self._goodbye = message
            self._changed.notify()

    def take(self, wait_s: float) -> list[Message]:
        with self._changed:
            self._changed.wait_for(lambda: self._board_bytes or self._sent or self._goodbye, wait_s)
            waiting = (bytes(self._board_bytes), self._sent, self._goodbye)
            self._board_bytes.clear()
            self._sent = None
        return [message for message in waiting if message]
