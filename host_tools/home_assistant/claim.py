"""Lets one publisher at a time use a name on a broker, on whichever computers they run."""

import math
import time

from host_tools.home_assistant.notices import Notices
from host_tools.home_assistant.topics import decode, encode

REPEAT_S = 2.0
_MISSED_REPEATS = 3


class Claim:
    """A publisher that has readings repeats its claim. Others keep quiet until that stops."""

    def __init__(self, publisher_id: str, notices: Notices) -> None:
        self._publisher_id = publisher_id
        self._notices = notices
        self._made_s = self._rival_s = -math.inf

    def is_free(self) -> bool:
        return not _is_recent(self._rival_s)

    def suspect_rival(self) -> None:
        self._rival_s = time.monotonic()

    def hear(self, payload: bytes) -> None:
        rival_id = decode(payload).get("publisher")
        if not isinstance(rival_id, str) or rival_id == self._publisher_id:
            return
        # If both have begun, both come to the same verdict.
        if not _is_recent(self._made_s) or rival_id < self._publisher_id:
            self._made_s = -math.inf
            self.suspect_rival()
            self._notices.problem(
                "rival",
                "another bms publishes under this name, so this one waits until it stops. "
                "If that is another pack, give --mqtt-name",
            )

    def renew(self) -> str | None:
        """The message to send, if one is due."""
        if time.monotonic() - self._made_s < REPEAT_S:
            return None
        self._made_s = time.monotonic()
        self._notices.mended("rival")
        return encode({"publisher": self._publisher_id})


def _is_recent(time_s: float) -> bool:
    return time.monotonic() - time_s < _MISSED_REPEATS * REPEAT_S
