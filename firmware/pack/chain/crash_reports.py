"""Fetches the traceback of a slave that has crashed, one piece each tick."""

from firmware.compat import TYPE_CHECKING, const
from firmware.link import messages as m
from firmware.link.frame import new_words

if TYPE_CHECKING:
    from firmware.pack.chain.records import ChainReadings
    from firmware.pack.chain.survey import Survey

_FIRST_SLAVE = const(1)
_LONGEST_BYTES = const(600)  # more than a node can store


class CrashReports:
    def __init__(self, survey: "Survey", readings: "ChainReadings") -> None:
        self._survey = survey
        self._readings = readings
        self._node = _FIRST_SLAVE  # those below it have been seen to
        self._offset = new_words(1)
        self._text = b""
        self._asked = False

    def look_again(self) -> None:
        """A node that crashes has to join again. It gives up each report only once."""
        self._node, self._text, self._asked = _FIRST_SLAVE, b"", False

    def step(self) -> "tuple[int, bytes] | None":
        survey, readings = self._survey, self._readings
        if not readings.flags & m.CRASHED or readings.silent_place or survey.posted:
            return None
        if self._asked:
            self._asked = False
            if survey.crash_count > 0 and len(self._text) < _LONGEST_BYTES:
                self._text += bytes(survey.crash_words[: survey.crash_count])
            else:
                # The end; or no answer, as from firmware that does not know this command.
                node, text = self._node, self._text.rstrip(b"\0")
                self._node, self._text = node + 1, b""
                return (node, text) if text else None
        while self._node < len(readings.nodes):
            if readings.word(self._node, m.INFO_WORD) & m.CRASHED:
                self._offset[0] = len(self._text)
                self._asked = survey.post(m.TRACEBACK, self._node + 1, self._offset, 1)
                break
            self._node += 1
        return None
