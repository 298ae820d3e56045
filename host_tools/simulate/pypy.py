"""Runs a scenario, firmware and plant alike, on PyPy, which is the fastest on a long run."""

import os
import shutil
from typing import Any

from host_tools.errors import RunError
from host_tools.installation import ROOT
from host_tools.scenario import Scenario
from host_tools.simulate.recorder import Recorder
from host_tools.simulate.run import Progress
from host_tools.simulate.worker_process import run_worker

# ROOT may be CPython's site-packages, so it goes behind PyPy's own library.
_START = "import sys; sys.path.append(sys.argv.pop(1)); from sim_hal.worker import main; main()"
# PyPy would size this from the processor's cache, which on a server can mean hundreds of MB.
_COLLECTOR = {"PYPY_GC_NURSERY": "4MB"}


def find_pypy() -> str:
    program = shutil.which("pypy3")
    if program is None:
        raise RunError(
            "PyPy was not found. Put `pypy3`, for Python 3.9 or later, on PATH: "
            "`sudo apt install pypy3` on Debian or Ubuntu, `brew install pypy3` on macOS, "
            "or from pypy.org/download.html. It needs no packages."
        )
    return program


def run_on_pypy(scenario: Scenario, recorder: Recorder, progress: Progress) -> dict[str, Any]:
    # -I and -S: a `firmware` or `hal` in the current folder, or installed for PyPy, is not ours.
    command = [find_pypy(), "-I", "-S", "-c", _START, str(ROOT)]
    return run_worker("PyPy", command, _COLLECTOR | os.environ, scenario, recorder, progress)
