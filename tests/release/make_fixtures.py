"""Pins a release: writes what it stores, sends and offers, and what it reads back from those.

Copy this folder into a checkout of the release, and run there:

    python -m tests.release.make_fixtures FOLDER
"""

import json
import shutil
import subprocess
import sys
import tarfile
from dataclasses import asdict
from pathlib import Path

from firmware.link import messages
from firmware.link.frame import Receiver
from host_tools.cells import load_cell
from host_tools.config.history import fetch_history
from host_tools.link.decoder import Decoder
from host_tools.monitor.history import WINDOWS
from host_tools.monitor.live import COMMANDS
from host_tools.pack_file import load_pack
from host_tools.scenario import load_scenario
from host_tools.simulate.run import run_scenario
from tests.harness import Bench
from tests.release import surface
from tests.rigs import frames_in

ROOT = Path(__file__).parents[2]

PACK = """\
[pack]
cell = "ncr18650pf"
nodes = [4, 3]

[run]
duration_s = 20

[plant]
soc = [0.62, 0.6, 0.61, 0.6, 0.6, 0.63, 0.6]

[[load]]
at_s = 10
current_a = -2.5

[[fault]]
at_s = 13
until_s = 15
kind = "temperature"
node = 2
sensor = 1
temperature_c = 50
"""
BROKEN_WIRE = '[[fault]]\nat_s = 150\nkind = "open-wire"\ntap = 5\n'


class Tapped(Bench):
    def __init__(self, text):
        self.sent = {"usb": b"", "chain_up": b"", "chain_down": b""}
        super().__init__(text)
        self._tap("chain_up", self.sim.links[0].up)
        self._tap("chain_down", self.sim.links[0].down)

    def _tap(self, name, wire):
        send = wire.send

        def note(now_us, data, byte_us):
            self.sent[name] += bytes(data) * (now_us < 14e6)
            send(now_us, data, byte_us)

        wire.send = note

    def usb(self, time_us, data):
        self.sent["usb"] += data * (time_us < 20e6 or time_us > 148e6)
        super().usb(time_us, data)

    def request(self, verb):
        return self.ask(verb)


def pin_board(folder):
    """A pack that was given new settings, warned of heat, ran, and latched a fault."""
    bench = Tapped(PACK + BROKEN_WIRE).run_to(2)
    applied = bench.scenario.pack.values | {"cell_min_mv": 2600}
    bench.ask("stop")
    assert "error" not in bench.run_for(1).ask("apply", values=applied)
    bench.run_for(2).ask("start")
    bench.ask("calibration", node=2)
    bench.run_to(152)
    facts = {
        "applied": applied,
        "calibrations": [bench.ask("calibration", node=node)["words"] for node in (1, 2)],
        "history": [asdict(fault) for fault in fetch_history(bench)],
        "latched": [[f.name, f.where] for f in bench.reading.faults if f.latched],
        "soc": bench.reading.soc,
        "true_soc": [cell.soc for cell in bench.plant.cells],
        "flashed": bench.scenario.pack.values,
        "usb": [[type(item).__name__, asdict(item)] for item in Decoder().feed(bench.sent["usb"])],
        "chain_up": frames_in(Receiver(messages.COMMAND_COUNTS), bench.sent["chain_up"]),
        "chain_down": frames_in(Receiver(messages.REPLY_COUNTS), bench.sent["chain_down"]),
        "master_attributes": [name for name in vars(bench.master) if name[0] != "_"],
    }
    for name, data in bench.sent.items():
        (folder / f"{name}.bin").write_bytes(data)
    for number, circuit in enumerate(bench.sim.circuits, 1):
        (folder / f"node{number}.bin").write_bytes(circuit.fram.read(0, 32_768))
    (folder / "settings").write_bytes(bench.scenario.pack.settings_file())
    return facts


def pin_logs(folder):
    (folder / "pack.toml").write_text(PACK)
    run_scenario(load_scenario(folder / "pack.toml"), folder / "simulated")
    bms = [sys.executable, "-m", "host_tools"]
    serve = [*bms, "sim", folder / "pack.toml", "--serve"]
    with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as board:
        port = board.stdout.readline().strip()
        log = ["log", "--port", port, "--out", folder / "logged", "--duration", "18"]
        subprocess.run([*bms, *log], check=True)


def pin_files(folder):
    shutil.copytree(ROOT / "examples", folder / "examples")
    shutil.copy(ROOT / "host_tools/cells/lfp.toml", folder / "examples/cells/fitted.toml")
    packs, cells = (sorted(folder.glob(f"examples/{part}*.toml")) for part in ("", "cells/"))
    return {
        "packs": {path.name: load_pack(path).values for path in packs},
        "cells": {path.name: asdict(load_cell(path.name, path.parent)) for path in cells},
    }


def pin_board_code(folder):
    with tarfile.open(folder / "board_code.tar.xz", "w:xz") as archive:
        for package in ("firmware", "hal", "boards"):
            for path in sorted((ROOT / package).rglob("*.py")):
                archive.add(path, path.relative_to(ROOT))


def write_json(path, content):
    """A line for each entry of each section."""
    sections = []
    for name, section in content.items():
        text = json.dumps(section)
        if isinstance(section, dict) and name in ("commands", "python", "packs", "cells"):
            lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in section.items())
            text = "{\n" + ",\n".join(lines) + "\n}"
        sections.append(f'"{name}": {text}')
    path.write_text("{\n" + ",\n".join(sections) + "\n}\n")


def main(folder):
    folder.mkdir()
    write_json(folder / "contents.json", pin_board(folder) | pin_files(folder))
    pin_logs(folder)
    pin_board_code(folder)
    routes = ["GET /", "GET /state", *(f"GET /history?window_s={window}" for window in WINDOWS)]
    routes += [f"POST /command/{command}" for command in COMMANDS]
    names = surface.python_names(ROOT)
    write_json(
        folder / "surface.json", {"commands": surface.commands(), "routes": routes, "python": names}
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
