"""What must outlive a reset: latched faults, the user's stop, and the recent faults."""

from array import array

from firmware import store as stored
from firmware.compat import TYPE_CHECKING, const
from firmware.link.frame import new_words
from firmware.link.messages import UNKNOWN, ZERO_CELSIUS_DK
from firmware.link.telemetry import put_number
from firmware.pack.protect.faults import FAULTS, JOURNAL_DAMAGED

if TYPE_CHECKING:
    from firmware.pack.protect.protection import Protection
    from firmware.pack.sense.readings import Readings

JOURNAL_VERSION = const(1)
# Version 2 is the same record, followed by the row and place of each latched row from 30 up.
# It is written only while there is one, so that older firmware can otherwise read the journal.
_EXTENDED_VERSION = const(2)
_FIRST_ROWS = const(30)
_ROWS_PER_WORD = const(15)
_MOST_LATER_ROWS = const(20)  # the slot is then full

# Words of the record
_VERSION = const(0)
BOOTS = const(1)
_STOPPED = const(2)
_LATCHED = const(3)  # two words, with a bit for each of the first rows
NEXT_ENTRY = const(5)
_PLACES = const(6)  # of the first rows
HISTORY = const(36)
ENTRIES = const(16)
# An entry: boot (0 if unused), row, place, uptime in seconds and current in mA (two words each),
# lowest and highest cell in mV, coldest and hottest sensor in 0.1 K.
ENTRY_WORDS = const(11)
_WORDS = const(HISTORY + ENTRIES * ENTRY_WORDS)


class Journal:
    def __init__(self, store: stored.Store, readings: "Readings") -> None:
        self.words = new_words(_WORDS)
        self._store = store
        self._readings = readings
        self._was_latched = bytearray(len(FAULTS))  # as last stored
        self._changed = True

    def restore(self, protection: "Protection") -> bool:
        """Raise the latched faults again. Returns whether the user had stopped the pack."""
        try:
            latched = self._load()
        except (ValueError, OSError):
            latched = None
        words = self.words
        words[_VERSION], words[BOOTS] = JOURNAL_VERSION, words[BOOTS] % 0xFFFF + 1
        for row, place in latched or ():
            if row < len(FAULTS):
                self._was_latched[row] = True
                protection.trip(row, place)
                protection.latch_row(row)
        # A fault that later firmware latched must not be lost either.
        if latched is None or any([row >= len(FAULTS) for row, _ in latched]):
            protection.trip(JOURNAL_DAMAGED)
        return words[_STOPPED] != 0

    def note_fault(self, row: int, place: int, uptime_s: int) -> None:
        if self._was_latched[row]:
            return  # raised again after a reset, and already in the history
        words, r = self.words, self._readings
        entry = words[NEXT_ENTRY] % ENTRIES
        words[NEXT_ENTRY] = (entry + 1) % ENTRIES
        at = HISTORY + entry * ENTRY_WORDS
        words[at], words[at + 1], words[at + 2] = words[BOOTS], row, place
        put_number(words, at + 3, uptime_s)
        put_number(words, at + 5, r.current_ma)
        words[at + 7] = r.lowest_uv // 1000 if r.any_cell else UNKNOWN
        words[at + 8] = r.highest_uv // 1000 if r.any_cell else UNKNOWN
        words[at + 9] = r.coldest_dc + ZERO_CELSIUS_DK if r.any_sensor else UNKNOWN
        words[at + 10] = r.hottest_dc + ZERO_CELSIUS_DK if r.any_sensor else UNKNOWN
        self._changed = True

    def save_changes(self, protection: "Protection", stopped: bool) -> None:
        words, is_latched = self.words, protection.is_latched
        if not self._changed and is_latched == self._was_latched and words[_STOPPED] == stopped:
            return
        self._changed, self._was_latched = False, bytearray(is_latched)
        words[_STOPPED], words[_LATCHED], words[_LATCHED + 1] = stopped, 0, 0
        later = array("H")
        for row in range(len(FAULTS)):
            if row < _FIRST_ROWS:
                words[_LATCHED + row // _ROWS_PER_WORD] |= is_latched[row] << row % _ROWS_PER_WORD
                words[_PLACES + row] = protection.places[row]
            elif is_latched[row] and len(later) < 2 * _MOST_LATER_ROWS:
                later.append(row)
                later.append(protection.places[row])
        record = words + later
        if later:
            record[_VERSION] = _EXTENDED_VERSION
        self._store.save(stored.JOURNAL, bytes(record))

    def _load(self) -> "list[tuple[int, int]]":
        """Take the stored words. Returns the row and place of each latched fault."""
        data = self._store.load(stored.JOURNAL)
        if data is None:
            return []
        later_bytes = len(data) - 2 * _WORDS
        version = _EXTENDED_VERSION if later_bytes else JOURNAL_VERSION
        if later_bytes < 0 or later_bytes % 4 or data[_VERSION] != version:
            raise ValueError("journal")
        record = array("H", data)
        self.words = words = record[:_WORDS]
        latched = [
            (row, words[_PLACES + row])
            for row in range(_FIRST_ROWS)
            if words[_LATCHED + row // _ROWS_PER_WORD] >> row % _ROWS_PER_WORD & 1
        ]
        return latched + [(record[at], record[at + 1]) for at in range(_WORDS, len(record), 2)]
