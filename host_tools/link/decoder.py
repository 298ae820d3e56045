"""Turns a board's USB bytes into readings, events, replies and text."""

import re
import struct
from dataclasses import replace

from firmware.link import frame, messages, telemetry
from firmware.link.crc import crc24
from firmware.link.lines import decode_line
from firmware.pack.protect.faults import FAULTS
from firmware.pack.sense import places
from host_tools.link.causes import cause_of
from host_tools.link.items import Event as Event
from host_tools.link.items import Fault as Fault
from host_tools.link.items import Item as Item
from host_tools.link.items import NodeReading as NodeReading
from host_tools.link.items import Reading as Reading
from host_tools.link.items import Reply as Reply
from host_tools.link.items import Text as Text
from host_tools.link.power_words import EMPTY_CELL, ON_COMMAND

_LONGEST_TEXT = 16_384
_SHORTEST_TAIL = 12
_FEWEST_FIELDS = 18  # in the first release's status; a board may lack any later one
_TERMINAL_CODE = re.compile(r"\x1b\[[\d;]*[A-Za-z]")
_UNPRINTABLE = re.compile(r"[^ -~]")
_VERSIONS = (telemetry.USB_VERSION, telemetry.MONITOR_USB_VERSION)
_CELSIUS_DK = messages.ZERO_CELSIUS_DK


def place_words(place: int) -> str:
    kind, number = place & places.KIND_BITS, place & places.NUMBER_BITS
    if kind == places.AT_THERMISTOR:
        gpio = place >> places.DETAIL_SHIFT
        return f"node {number} sensor {gpio + 1}"  # sensor 3 is the chip's own
    if kind == places.AT_SENSOR:
        node, sensor = divmod(number, places.SENSORS_PER_NODE)
        return f"node {node} sensor {sensor}"
    word = {places.AT_CELL: "cell", places.AT_TAP: "tap", places.AT_NODE: "node"}.get(kind)
    return f"{word} {number}" if word else ""


def fault_name(row: int) -> str:
    return FAULTS[row].name if row < len(FAULTS) else f"fault-{row}"


def _named(names: tuple[str, ...], index: int | None) -> str:
    return names[index] if index is not None and 0 <= index < len(names) else f"unknown-{index}"


def _node(record: tuple[int, ...]) -> NodeReading:
    info, moving = record[messages.INFO_WORD], record[messages.MOVING_WORD]
    cells = record[: info & messages.CELL_COUNT_BITS]
    sensors = [
        None if word == messages.UNKNOWN else (word - _CELSIUS_DK) / 10
        for word in record[messages.SENSOR_WORD : messages.PROBLEM_WORD]
    ]
    return NodeReading(
        tuple([None if word >= messages.ABOVE_RANGE else word / 10_000 for word in cells]),
        tuple(sensors[:2]),
        sensors[2],
        moving & 0xFF,
        moving >> 8,
        not info & messages.UNCALIBRATED,
        bool(info & messages.CRASHED),
    )


def _nodes(records: list[tuple[int, ...]]) -> list[NodeReading]:
    """A node of more than seven cells takes several records. The first has its sensors."""
    nodes: list[NodeReading] = []
    is_continued = False
    for record in records:
        node = _node(record)
        if is_continued:
            lower = nodes.pop()
            node = replace(
                lower,
                cells_v=lower.cells_v + node.cells_v,
                discharging=lower.discharging | node.discharging << len(lower.cells_v),
                charging=lower.charging | node.charging << len(lower.cells_v),
            )
        nodes.append(node)
        is_continued = bool(record[messages.INFO_WORD] & messages.CONTINUED)
    return nodes[:-1] if is_continued else nodes


class Decoder:
    """Feed it bytes as they come, from anywhere in the stream."""

    def __init__(self) -> None:
        self._data = bytearray()
        self._needed = 0
        self._text = bytearray()
        self._records: list[tuple[int, ...]] = []
        self._nodes_sequence = -1
        self._warned_version = telemetry.USB_VERSION

    def feed(self, data: bytes) -> list[Item]:
        buffer = self._data
        buffer += data
        items: list[Item] = []
        if len(buffer) < self._needed:
            return items
        at = self._needed = 0
        while (start := buffer.find(frame.START, at)) >= 0:
            self._take_text(buffer[at:start], items)
            at = start
            size = self._frame_size(start)
            if size > len(buffer) - start:
                self._needed = size
                break
            if size and not crc24(buffer, start + 1, start + size):
                self._take_frame(start, items)
                at += size
            else:
                at += 1
        else:
            self._take_text(buffer[at:], items)
            at = len(buffer)
        del buffer[:at]
        return items

    def flush(self) -> list[Item]:
        """The stream has paused or ended: what looked like the start of a frame was not one."""
        items: list[Item] = []
        while self._data:
            del self._data[0]
            self._needed = 0
            items += self.feed(b"")
        self._take_text(b"\n", items)
        return items

    def _frame_size(self, start: int) -> int:
        """0 if no frame starts here."""
        if len(self._data) - start < 3:
            return 3
        count, kind = self._data[start + 1], self._data[start + 2]
        expected = telemetry.COUNTS[kind] if kind < len(telemetry.COUNTS) else frame.UNUSED
        if count <= frame.MAX_WORDS and expected in (count, frame.ANY_COUNT):
            return frame.OVERHEAD_BYTES + 2 * count
        return 0

    def _take_text(self, data: bytes | bytearray, items: list[Item]) -> None:
        if not data:
            return
        *lines, rest = (self._text + data).split(b"\n")
        self._text = rest[-_LONGEST_TEXT:]
        for raw in lines:
            line = bytes(raw).rstrip(b"\r")
            if line.startswith(b"!") and (message := decode_line(line[1:])) is not None:
                items.append(Reply(message))
            elif text := _readable_part(line.decode(errors="replace")):
                items.append(Text(text))

    def _take_frame(self, start: int, items: list[Item]) -> None:
        count, kind, version, sequence = self._data[start + 1 : start + 5]
        words = struct.unpack_from(f"<{count}H", self._data, start + 5)
        # What precedes a frame without a line end is the tail of a frame that was cut off.
        self._text.clear()
        if version not in _VERSIONS:
            if version != self._warned_version:
                self._warned_version = version
                items.append(Text(f"The board speaks version {version}; update bms to read it."))
        elif kind == telemetry.EVENT:
            items.append(_event(words, sequence))
        elif kind == telemetry.NODES and words:
            if sequence != self._nodes_sequence or words[0] == 0:
                self._records, self._nodes_sequence = [], sequence
            size = messages.RECORD_WORDS
            if words[0] == len(self._records):
                self._records += [words[k : k + size] for k in range(1, count - size + 1, size)]
        elif words and _FEWEST_FIELDS <= words[0] <= (count - 1) // 2:
            nodes = _nodes(self._records if sequence == self._nodes_sequence else [])
            self._records = []
            if reading := _reading(words, sequence, nodes, version):
                items.append(reading)


def _readable_part(text: str) -> str:
    """Nothing for scraps of frames. A traceback can start right behind one that was cut off."""
    text = _TERMINAL_CODE.sub("", text).rstrip()
    if "\ufffd" not in text and text.replace("\t", " ").isprintable():
        return text if len(text) > 2 else ""
    tail = _UNPRINTABLE.split(text)[-1]
    return tail if len(tail) >= _SHORTEST_TAIL and " " in tail else ""


def _event(words: tuple[int, ...], sequence: int) -> Event:
    low, high, milliseconds, event, row, place = words
    is_fault = event in (telemetry.FAULT_EVENT, telemetry.CLEAR_EVENT)
    return Event(
        (low | high << 16) + milliseconds / 1000,
        sequence,
        _named(telemetry.EVENTS, event),
        fault_name(row) if is_fault else _cause(event, row, place),
        place_words(place),
        row if is_fault else None,
        cause_of(place) if event == telemetry.FAULT_EVENT else "",
    )


def _cause(event: int, row: int, place: int) -> str:
    if event == telemetry.POWER_OFF_EVENT:
        return EMPTY_CELL if place else ON_COMMAND
    if event == telemetry.BOOT_EVENT and row:  # an earlier firmware sends 0
        return _named(telemetry.RESET_CAUSES, row - 1)
    return ""


def _fault(row_word: int, place: int, latched_rows: int) -> Fault:
    row = row_word & ~telemetry.LATCHED_ROW
    latched = bool(row_word & telemetry.LATCHED_ROW or latched_rows >> row & 1)
    return Fault(fault_name(row), place_words(place), latched, row, cause_of(place))


def _reading(
    words: tuple[int, ...], sequence: int, nodes: list[NodeReading], version: int
) -> Reading | None:
    """None if part of the report was lost."""
    sent, tail = words[1 : 1 + 2 * words[0]], words[1 + 2 * words[0] :]
    numbers = map(telemetry.number, sent[::2], sent[1::2])
    field = dict.fromkeys(telemetry.FIELDS) | dict(zip(telemetry.FIELDS, numbers, strict=False))
    if field["node_count"] != len(nodes):
        return None

    def scaled(name: str, per_unit: int) -> float | None:
        value = field[name]
        return None if value is None else value / per_unit

    why_off, stage, cause = field["why_off"], field["charge_stage"], field["reset_cause"]
    flags, latched = field["flags"] or 0, field["latched"] or 0
    return Reading(
        uptime_s=(field["uptime_s"] or 0) + (field["uptime_ms"] or 0) / 1000,
        sequence=sequence,
        state=_named(telemetry.STATES, field["state"]),
        contactor=bool(flags & telemetry.CONTACTOR),
        balance_done=bool(flags & telemetry.BALANCE_DONE),
        heater=bool(flags & telemetry.HEATER),
        cooler=bool(flags & telemetry.COOLER),
        simulated=bool(flags & telemetry.SIMULATED),
        current_a=scaled("current_ma", 1000),
        pack_v=scaled("pack_mv", 1000),
        bus_v=scaled("bus_mv", 1000),
        charge_limit_a=scaled("charge_limit_ma", 1000),
        discharge_limit_a=scaled("discharge_limit_ma", 1000),
        charge_voltage_v=scaled("charge_mv", 1000),
        reference_v=scaled("reference_uv", 1_000_000),
        soc=scaled("soc", 10_000),
        soc_sigma=scaled("soc_sigma", 10_000),
        soh=scaled("soh", 10_000),
        cell_min_v=scaled("cell_min_mv", 1000),
        cell_max_v=scaled("cell_max_mv", 1000),
        faults=tuple(
            _fault(word, place, latched) for word, place in zip(tail[::2], tail[1::2], strict=False)
        ),
        nodes=tuple(nodes),
        why_off=None if why_off is None else _named(telemetry.REASONS, why_off),
        retry_s=field["retry_s"],
        charge_stage=None if stage is None else _named(telemetry.CHARGE_STAGES, stage),
        force_charge=bool(flags & telemetry.FORCE_CHARGE),
        full_charge=bool(flags & telemetry.FULL_CHARGE),
        resting=bool(flags & telemetry.RESTING),
        longest_cycle_us=field["longest_cycle_us"],
        search_us=field["search_us"],
        free_heap_bytes=field["free_heap_bytes"],
        chain_retries=field["chain_retries"],
        resets=field["resets"],
        crashes=field["crashes"],
        reset_cause=None if cause is None else _named(telemetry.RESET_CAUSES, cause),
        has_monitor_chips=version == telemetry.MONITOR_USB_VERSION,
        has_charge_ceiling=bool(flags & telemetry.CHARGE_CEILING),
        has_discharge_ceiling=bool(flags & telemetry.DISCHARGE_CEILING),
    )
