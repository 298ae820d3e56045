"""Simulations with emulated Picos in them, for the benchmark and for tests."""

from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from firmware.link.lines import encode_line
from host_tools.deploy.build import build, link_firmware
from host_tools.deploy.compiler import compile_program
from host_tools.deploy.layout import MAIN
from host_tools.emulator.image import Image
from host_tools.emulator.processor import EmulatedProcessor
from host_tools.files.toml import TomlFile
from host_tools.link.decoder import Decoder
from host_tools.link.items import Event, Reading, Reply
from host_tools.scenario import read_scenario
from sim_hal.simulation import Simulation


class Rig:
    """`tables` are a scenario's. The nodes in `emulated`, counted from 0, are Picos.

    They run the build, or else `probe`, a function of `_on_pico` or `_on_monitor_pico`.
    `prelude` goes before main.py.
    """

    def __init__(
        self,
        image: Image,
        nodes: list[int],
        emulated: tuple[int, ...] = (0,),
        probe: str = "",
        prelude: str = "",
        slowdown: float = 1.0,
        **tables: Any,
    ) -> None:
        self.readings: list[Reading] = []
        self.replies: list[dict[str, Any]] = []
        self.events: list[tuple[str, str]] = []  # the firmware's and the plant's
        self.can_frames = 0
        self._decoder = Decoder()
        tables["pack"] = {"cell": "ncr18650pf", "nodes": nodes} | tables.get("pack", {})
        scenario = read_scenario(TomlFile(Path("rig.toml"), "", tables))
        self.pack = pack = scenario.pack
        self.files = files = build(pack, "pico")
        if probe:
            has_chips, has_inverter = pack.has_monitor_chips, bool(pack.values["inverter"])
            module = "_on_monitor_pico" if has_chips else "_on_pico"
            exports = {"probe": f"benchmarks.{module}:{probe}"}
            program = link_firmware("pico", pack.method, has_inverter, exports, has_chips)
            files |= compile_program(program)
            files[MAIN] = b"from cellstack import node\nnode.probe()"
        kind = partial(EmulatedProcessor, image, files | {MAIN: prelude.encode() + files[MAIN]})
        self.sim = Simulation(scenario.spec, self, dict.fromkeys(emulated, kind))
        processors: list[Any] = self.sim.processors
        for index in emulated:
            processors[index].pico.slowdown = slowdown
        self.node: Any = self.sim.processors[min(emulated, default=0)]

    def run_for(self, duration_s: float) -> None:
        self.sim.run_until(self.sim.now_us + round(duration_s * 1e6))

    def run_until(self, condition: Any, timeout_s: float = 5, step_s: float = 0.01) -> None:
        end_us = self.sim.now_us + timeout_s * 1e6
        while not condition():
            if self.sim.now_us > end_us:
                raise TimeoutError(
                    f"{self.events}; the Pico last printed {self.node.printed[-400:]}"
                )
            self.run_for(step_s)

    def close_contactors(self) -> None:
        self.run_until(lambda: ("contactor-close", "") in self.events, 15)

    def cycle_gaps_ms(self, duration_s: float) -> list[float]:
        """Run on, and time the watchdog's feeds, each of which ends a whole cycle."""
        pico, ended_us = self.node.pico, []
        self.node.on_cycle = lambda: ended_us.append(pico.now_us)
        self.run_for(duration_s)
        ended_us.append(pico.now_us)
        return [(later - earlier) / 1000 for earlier, later in pairwise(ended_us)]

    def ask_console(self, request: dict[str, Any]) -> dict[str, Any]:
        self.replies.clear()
        self.node.usb.from_host += encode_line(request)
        self.run_until(lambda: self.replies, 10)
        return self.replies[0]

    def ask_probe(self, request: str) -> list[int]:
        self.node.printed = b""
        self.node.usb.from_host += request.encode()
        self.run_until(lambda: self.node.printed.endswith(b"\n"), step_s=0.002)
        return [int(word) for word in self.node.printed.split()]

    # What a simulation asks of its sink:

    def usb(self, time_us: int, data: bytes) -> None:
        for item in self._decoder.feed(data):
            if isinstance(item, Reading):
                self.readings.append(item)
            elif isinstance(item, Event):
                self.events.append((item.event, item.name))
            elif isinstance(item, Reply):
                self.replies.append(item.message)

    def master_started(self, time_us: int) -> None:
        self._decoder = Decoder()

    def truth(self, time_us: int, values: list[float]) -> None:
        pass

    def event(self, time_us: int, event: str, name: str, where: str) -> None:
        self.events.append((event, name))

    def can(self, time_us: int, identifier: int, data: bytes) -> None:
        self.can_frames += 1
