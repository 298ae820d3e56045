"""The first release's fixtures, and its firmware running beside today's in the simulator.

`python -m tests.release.released SCENARIO` serves a pack of such boards, as `bms sim --serve` does.
"""

import functools
import importlib
import json
import re
import sys
import tarfile
from importlib.util import spec_from_loader
from pathlib import Path

from host_tools.scenario import load_scenario
from host_tools.simulate.serve import serve
from sim_hal import simulation
from sim_hal.processor import Processor

FOLDER = Path(__file__).with_name("v1")
CONTENTS = json.loads((FOLDER / "contents.json").read_text())
PACK = (FOLDER / "pack.toml").read_text().partition("[run]")[0]

_PACKAGE = re.compile(r"\b(firmware|hal|boards)(?=\.\w| import)")


@functools.cache
def sources():
    """The text of each file that the release put on a board, by its path."""
    with tarfile.open(FOLDER / "board_code.tar.xz") as archive:
        return {file.name: archive.extractfile(file).read().decode() for file in archive}


class _Importer:
    """Gives those files the package names v1_firmware, v1_hal and v1_boards."""

    def find_spec(self, name, path=None, target=None):
        if name.startswith("v1_") and (file := self._file(name)):
            return spec_from_loader(name, self, is_package=file.endswith("__init__.py"))
        return None

    def create_module(self, spec):
        return None

    def exec_module(self, module):
        file = self._file(module.__name__)
        exec(compile(_PACKAGE.sub(r"v1_\1", sources()[file]), f"v1/{file}", "exec"), vars(module))

    def _file(self, name):
        stem = name.removeprefix("v1_").replace(".", "/")
        return next((f for f in (f"{stem}.py", f"{stem}/__init__.py") if f in sources()), None)


sys.meta_path.append(_Importer())


def module(name):
    return importlib.import_module(f"v1_{name}")


class ReleasedProcessor(Processor):
    def __init__(self, circuit, timeline, board, wires, settings_file):
        super().__init__(circuit, timeline, module(board.__name__), wires, settings_file)
        self.start_app = module("firmware.app").start


def load_fram(bench):
    for number, circuit in enumerate(bench.sim.circuits, 1):
        circuit.fram.write(0, (FOLDER / f"node{number}.bin").read_bytes())


def as_json(value):
    return json.loads(json.dumps(value))


def assert_holds(today, released):
    """All that the release had is still there and equal. Tables may have gained entries."""
    if isinstance(released, dict):
        assert released.keys() <= today.keys()
        for key in released:
            assert_holds(today[key], released[key])
    elif isinstance(released, list):
        assert len(today) == len(released)
        for ours, theirs in zip(today, released, strict=True):
            assert_holds(ours, theirs)
    else:
        assert today == released


if __name__ == "__main__":
    simulation.Processor = ReleasedProcessor
    serve(load_scenario(sys.argv[1]), lambda port: print(port, flush=True), speed=15)
