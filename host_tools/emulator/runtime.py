"""`bms sim --runtime rp2040`: one node is an emulated Pico that runs what `bms build` makes."""

import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from host_tools.deploy.build import build
from host_tools.errors import InputError, RunError
from host_tools.scenario import Scenario
from host_tools.simulate.recorder import Recorder
from host_tools.simulate.run import Progress, Runtime
from sim_hal.simulation import Simulation

if TYPE_CHECKING:
    from host_tools.emulator.image import Image

# The `rp2040` extra, spelled out, since naming it would take a checkout.
_PACKAGES = '"littlefs-python>=0.18,<0.20" "rp2040py==0.3.6"'
_SLICE_US = 100_000


def find_image(uf2: Path | None) -> "Image":
    """The image at `uf2`, or else at $MICROPYTHON_UF2."""
    path = uf2 or os.environ.get("MICROPYTHON_UF2")
    if not path:
        raise InputError(
            "--uf2",
            "",
            "the emulator needs MicroPython's RPI_PICO image, 1.28 or later, from "
            "micropython.org/download/RPI_PICO; give its path here or in $MICROPYTHON_UF2",
        )
    try:
        import rp2040py  # noqa: F401

        from host_tools.emulator.image import read_image
    except ImportError:
        raise RunError(f"the emulator is not installed; run: pip install {_PACKAGES}") from None
    return read_image(Path(path))


def check_emulable(scenario: Scenario, node: int) -> None:
    spec = scenario.spec
    if node != 1 and spec["hardware"]["monitor_boards"]:
        raise InputError("--node", "", "must be 1: monitor chips run no firmware")
    if not 1 <= node <= len(spec["nodes"]):
        raise InputError("--node", "", f"must be from 1 to {len(spec['nodes'])} for this pack")
    if spec["board"] != "pico":
        raise scenario.pack.file.error("run", "board", "the emulator runs only the pico board")


def make_runtime(uf2: Path | None, node: int = 1) -> Runtime:
    """`node` counts from 1. The other nodes are simulated."""
    return partial(_run, find_image(uf2), node)


def _run(
    image: "Image", node: int, scenario: Scenario, recorder: Recorder, progress: Progress
) -> dict[str, Any]:
    from host_tools.emulator.processor import EmulatedProcessor

    spec = scenario.spec
    check_emulable(scenario, node)
    kind = partial(EmulatedProcessor, image, build(scenario.pack, "pico"))
    simulation = Simulation(spec, recorder, {node - 1: kind})
    emulated: Any = simulation.processors[node - 1]
    while simulation.now_us < spec["duration_us"]:
        simulation.run_until(min(simulation.now_us + _SLICE_US, spec["duration_us"]))
        progress(simulation.now_us / 1e6)
        _, crashed, trace = emulated.printed.partition(b"Traceback (most recent call last)")
        if crashed:
            text = (crashed + trace).decode(errors="replace").strip()
            raise RunError(f"the firmware crashed on the emulated Pico:\n{text}")
    recorder.memories = simulation.memories()
    return simulation.totals() | {"interpreter": f"micropython {image.version} (emulated RP2040)"}
