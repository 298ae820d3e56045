"""The largest pico-demo on the emulated Pico: processor, heap and pace. Needs $MICROPYTHON_UF2."""

import os
import re
from pathlib import Path

from benchmarks.rp2040 import HEAP_PROBE, at_most, show
from host_tools.deploy.build import build
from host_tools.deploy.demo_pack import MOST_NODES
from host_tools.deploy.layout import MAIN
from host_tools.emulator.pico import Pico
from host_tools.emulator.runtime import find_image
from host_tools.files.toml import TomlFile
from host_tools.link.decoder import Decoder
from host_tools.link.items import Reading
from host_tools.pack_file import read_pack

LOADED_FROM_S = 7
MEASURED_S = 3


def main() -> None:
    if not os.environ.get("MICROPYTHON_UF2"):
        print("skipped: set MICROPYTHON_UF2 to a Pico MicroPython image")
        return
    tables = {"pack": {"cell": "ncr18650pf", "nodes": [7] * MOST_NODES}}
    files = build(read_pack(TomlFile(Path("demo.toml"), "", tables)), "pico-demo")
    probe = HEAP_PROBE % (1000 * (LOADED_FROM_S + MEASURED_S))
    probe = probe.replace("\nmachine.", "\nkept = machine.")  # or the demo would collect the timer
    pico = Pico(find_image(None), files | {MAIN: probe.encode() + files[MAIN]})
    printed = bytearray()
    pico.usb.on_data = printed.extend
    pico.run_for(LOADED_FROM_S * 1e6)
    busy_us, before = pico.busy_us, len(printed)
    pico.run_for(MEASURED_S * 1e6)
    busy_percent = (pico.busy_us - busy_us) / MEASURED_S / 1e4
    items = Decoder().feed(bytes(printed[before:]))
    readings = [item for item in items if isinstance(item, Reading)]
    pico.run_for(500_000)
    at_most(f"Emulated pico-demo, {7 * MOST_NODES} cells under load: CPU", busy_percent, 100, "%")
    used_bytes, free_bytes = re.findall(rb"heap \d+ (\d+) (\d+) end", printed)[0]
    show(
        "  heap in use, and free", f"{int(used_bytes) / 1000:.1f}, {int(free_bytes) / 1000:.1f} kB"
    )
    sound = sum(reading.contactor and not reading.faults for reading in readings)
    show(f"  sound reports in {MEASURED_S} s", str(sound), f">= {MEASURED_S}", sound >= MEASURED_S)
