"""A bare Pico that runs every node's firmware against a simulated pack. It drives no pin."""

import gc
import json

from firmware import store as stored
from firmware.app import start
from firmware.compat import TYPE_CHECKING, const
from firmware.link.telemetry import POWER_ON
from hal.ntc import Ntc
from hal.rp2_usb import Rp2UsbSerial
from sim_hal.chips.fram import FramModel
from sim_hal.pocket.chain import Pipe
from sim_hal.pocket.pack import PocketPack

if TYPE_CHECKING:
    from typing import Any

    from firmware import parts

PORT = "rp2"
ADD_ONS: "dict[str, str]" = {}

PLANT_FILE = "cellstack/plant.json"
_MEMORY_FILE = "cellstack/memory.bin"  # holds the master's FRAM for the length of a restart
_SAVING_MS = const(8000)
# The cells' floats would otherwise spread over the whole heap and leave no room for a buffer.
_COLLECT_EVERY_BYTES = const(24_000)


def assemble(port: "Any") -> "parts.Parts":
    if getattr(port, "is_chip", False):
        gc.threshold(_COLLECT_EVERY_BYTES)  # type: ignore[attr-defined,unused-ignore]
    with open(PLANT_FILE) as file:
        spec = json.load(file)
    pack = PocketPack(spec)
    del spec["nodes"]  # the cells hold what it said, and the heap is tight
    return _MasterParts(port, pack)


class _NodeParts:
    """All that a slave has. The master's watchdog looks after the processor that they share."""

    usb: "parts.Serial"
    monitor: "parts.Monitor"
    relays: "parts.Relays"
    signals: "parts.Signals"
    sync: "parts.Sync"

    def __init__(self, port: "Any", pack: PocketPack, index: int, lower: Pipe) -> None:
        self.is_master, self.is_top = index == 0, index == len(pack.nodes) - 1
        self.is_simulated = True
        self.crash_report = b""
        self.reset_cause = POWER_ON
        self.supply: parts.Supply | None = None
        self.time: parts.Time = port.time
        self.front_end: parts.FrontEnd = pack.nodes[index]
        self.matrix: parts.Matrix = pack.nodes[index]
        self.gate: parts.Gate = pack.nodes[index]
        self.thermistor: parts.Thermistor = Ntc()
        self.memory: parts.Memory = FramModel()
        self.pipe = Pipe()
        self.lower_uart: parts.Uart = lower
        self.upper_uart: parts.Uart = self.pipe
        self._port = port

    def add_on(self, name: str) -> "Any":
        raise ImportError(name)

    def read_settings_file(self) -> bytes:
        data: bytes = self._port.read_settings_file()
        return data

    def start_watchdog(self, timeout_ms: int) -> "parts.Watchdog":
        return self

    def feed(self) -> None:
        pass

    def restart(self) -> None:
        self._port.machine.reset()


class _MasterParts(_NodeParts):
    """The slaves run when the master writes to them, and the pack when it ends a cycle."""

    def __init__(self, port: "Any", pack: PocketPack) -> None:
        super().__init__(port, pack, 0, Pipe())
        self.usb = Rp2UsbSerial(port)
        self.monitor = self.signals = self.sync = self._pack = pack
        self.relays = pack.relays
        self.pipe.on_write = self._serve_chain
        self._slaves: list[parts.App] = []
        below: _NodeParts = self
        for index in range(1, len(pack.nodes)):
            below = _NodeParts(port, pack, index, Pipe(below.pipe))
            self._slaves.append(start(below))
        self._up_and_down = self._slaves + [slave for slave in reversed(self._slaves)][1:]
        self._slaves_due_ms = 0
        self._restore_memory()

    def start_watchdog(self, timeout_ms: int) -> "parts.Watchdog":
        self._watchdog = self._port.machine.WDT(timeout=timeout_ms)
        self._fed_ms = self.time.ticks_ms()
        return self

    def feed(self) -> None:
        self._watchdog.feed()
        now_ms = self.time.ticks_ms()
        elapsed_ms, self._fed_ms = self.time.ticks_diff(now_ms, self._fed_ms), now_ms
        self._pack.advance(elapsed_ms)
        self._slaves_due_ms -= elapsed_ms
        if self._slaves_due_ms <= 0:
            self._serve_chain()

    def restart(self) -> None:
        """Keep all but the estimate, since the simulated cells start afresh."""
        self._port.machine.WDT(timeout=_SAVING_MS)
        with open(_MEMORY_FILE, "wb") as file:
            for address in range(0, stored.slot_address(stored.ESTIMATE, 0), 256):
                file.write(self.memory.read(address, 256))
        super().restart()

    def _restore_memory(self) -> None:
        try:
            with open(_MEMORY_FILE, "rb") as file:
                address = 0
                while data := file.read(256):
                    if any(data):
                        self.memory.write(address, data)
                    address += len(data)
        except OSError:
            return
        if address:
            open(_MEMORY_FILE, "wb").close()

    def _serve_chain(self) -> None:
        wait_us = 1_000_000
        for slave in self._up_and_down:
            wait_us = min(wait_us, slave.step())
        self._slaves_due_ms = wait_us // 1000
