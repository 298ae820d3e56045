"""Runs one scenario to its end, on the chosen runtime."""

import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from host_tools.errors import InputError
from host_tools.files.marks import is_simulated
from host_tools.scenario import Scenario
from host_tools.simulate.recorder import Recorder
from host_tools.simulate.storage import Storage
from sim_hal.simulation import Simulation
from sim_hal.worker import SLICE_US

SUMMARY_VERSION = 2

Progress = Callable[[float], None]  # gets the simulated seconds so far
Runtime = Callable[[Scenario, Recorder, Progress], dict[str, Any]]  # returns the totals


def run_on_cpython(scenario: Scenario, recorder: Recorder, progress: Progress) -> dict[str, Any]:
    simulation = Simulation(scenario.spec, recorder)
    end_us = scenario.spec["duration_us"]
    while simulation.now_us < end_us:
        simulation.run_until(min(simulation.now_us + SLICE_US, end_us))
        progress(simulation.now_us / 1e6)
    recorder.memories = simulation.memories()
    return simulation.totals()


def run_scenario(
    scenario: Scenario,
    folder: Path,
    runtime: Runtime = run_on_cpython,
    progress: Progress = lambda time_s: None,
    storage: Storage | None = None,
) -> dict[str, Any]:
    """Write the run's CSV files and summary.json, and return that summary."""
    _prepare(folder)
    if storage:
        scenario = storage.loaded_into(scenario)
    started_s = time.perf_counter()
    with Recorder(scenario, folder) as recorder:
        totals = runtime(scenario, recorder, progress)
    voltages_v = recorder.last_truth[2 : 2 + sum(scenario.spec["nodes"])]
    summary = {
        "version": SUMMARY_VERSION,
        "duration_s": scenario.spec["duration_us"] / 1e6,
        "wall_s": round(time.perf_counter() - started_s, 3),
        **totals,
        **recorder.summary(),
        "final_spread_mv": round(1000 * (max(voltages_v) - min(voltages_v)), 2),
    }
    (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
    if storage:
        storage.save(recorder.memories)  # last, so that a run that fails can be run again
    return summary


def _prepare(folder: Path) -> None:
    """An earlier simulation can be run again, but a real pack's log cannot."""
    if (folder / "log.csv").exists() and not (folder / "truth.csv").exists():
        raise InputError(folder, "", "holds a log that is not a simulation's; choose another --out")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if (frames := folder / "candump.log").is_file() and is_simulated(frames):
            frames.unlink()
        for stale in ("summary.json", "report.html"):
            (folder / stale).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(folder, "", f"cannot be the output folder: {error.strerror}") from None
