"""What `old_names` needs beyond a new name: the first release kept a set of faults as a mask."""

from firmware.compat import TYPE_CHECKING
from firmware.inverter_ranges import check_pack
from firmware.pack.protect.faults import FAULTS
from firmware.pack.talk.inverter_frames import put_flags, put_pairs

if TYPE_CHECKING:
    from collections.abc import Iterable

    from firmware.pack.protect.protection import Protection

__all__ = ["check_pack"]

TABLE = tuple([(fault.name, fault.effects, fault.trip_ms, fault.clear_ms) for fault in FAULTS])


def _mask(flags: "Iterable[int]") -> int:
    return sum([1 << row for row, flag in enumerate(flags) if flag])


def _rows(mask: int) -> "list[int]":
    return [row for row in range(len(FAULTS)) if mask >> row & 1]


def _alarms(mask: int) -> int:
    return sum({FAULTS[row].alarm for row in _rows(mask)})


active = property(lambda self: _mask(self.is_active))
latched = property(lambda self: _mask(self.is_latched))
pending = property(lambda self: _mask(self.is_pending))


def latch(self: "Protection", rows: int) -> None:
    for row in _rows(rows):
        self.latch_row(row)


def causes(self: "Protection", effects: int) -> int:
    return _mask([self.effects_of(row) & effects for row in range(len(FAULTS))])


def put_pylontech_flags(data: bytearray, field: int, faults: int) -> None:
    put_flags(data, field, _alarms(faults))


def put_alarms(data: bytearray, start: int, faults: int) -> None:
    put_pairs(data, start, _alarms(faults))
