"""Runs sim_hal.worker in another interpreter, and hands what it says to a recorder."""

import json
import subprocess
import tempfile
from array import array
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from host_tools.errors import RunError
from host_tools.scenario import Scenario
from host_tools.simulate.recorder import Recorder
from host_tools.simulate.run import Progress

_LAST_LINES = 30


def run_worker(
    interpreter: str,
    command: list[str],
    environment: dict[str, str],
    scenario: Scenario,
    recorder: Recorder,
    progress: Progress,
) -> dict[str, Any]:
    """`command` lacks only the path of the spec. Returns the totals."""
    complaints: deque[str] = deque(maxlen=_LAST_LINES)
    with tempfile.TemporaryDirectory() as folder:
        spec_path, errors_path = Path(folder) / "spec.json", Path(folder) / "errors.txt"
        spec_path.write_text(json.dumps(scenario.spec), encoding="utf-8")
        # Errors go apart, or one could land in the middle of a buffered line.
        with (
            errors_path.open("wb") as errors,
            subprocess.Popen(
                [*command, str(spec_path)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=errors,
                env=environment,
                encoding="utf-8",
                errors="replace",
            ) as worker,
        ):
            try:
                totals = _record(worker.stdout or (), recorder, progress, complaints)
            except BaseException:
                worker.kill()
                raise
        if totals is None:
            complaints += errors_path.read_text("utf-8", "replace").splitlines(keepends=True)
            cause = f"{interpreter} stopped before the end, with status {worker.returncode}"
            raise RunError(f"{cause}\n{''.join(complaints)}".rstrip())
    return totals


def _record(
    lines: Iterable[str], recorder: Recorder, progress: Progress, complaints: deque[str]
) -> dict[str, Any] | None:
    totals = None
    for line in lines:
        if line[0] != "@":
            complaints.append(line)
            continue
        if line[-1] != "\n":
            break  # the worker died while writing it
        call, number, text = line.split(" ", 2)
        time_us = int(number)
        if call == "@usb":
            recorder.usb(time_us, bytes.fromhex(text))
        elif call == "@can":
            identifier, data = text.split(" ")
            recorder.can(time_us, int(identifier), bytes.fromhex(data))
        elif call == "@truth":
            recorder.truth(time_us, array("d", bytes.fromhex(text)).tolist())
        elif call == "@bus":
            recorder.bus(time_us, array("d", bytes.fromhex(text))[0])
        elif call == "@progress":
            progress(time_us / 1e6)
        elif call == "@event":
            recorder.event(time_us, *json.loads(text))
        elif call == "@master_started":
            recorder.master_started(time_us)
        elif call == "@memory":
            recorder.memories.append(bytes.fromhex(text))
        elif call == "@totals":
            totals = json.loads(text)
    return totals
