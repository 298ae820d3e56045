"""The plant's installation: its cost beside the first release, its speed on PyPy, its accuracy."""

import io
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

from benchmarks._experiments.spice_installation import worst_differences

FIRST_RELEASE = "e4415d6"

_ROOT = Path(__file__).parents[1]
_ROUNDS = 5
# Runs in either tree, so it uses only what the first release has.
_CPU_SECONDS = """
import sys, tempfile, time, pathlib
from host_tools.simulate.run import run_scenario
from tests.harness import scenario
{prelude}
case = scenario(run={{"duration_s": 600}}, {tables})
with tempfile.TemporaryDirectory() as folder:
    started_s = time.process_time()
    run_scenario(case, pathlib.Path(folder))
    print(time.process_time() - started_s)
"""
_OLD_FIRMWARE = """
import sim_hal.simulation, tests.release.released
sim_hal.simulation.Processor = tests.release.released.ReleasedProcessor
"""
_PLAIN_RUNS = {
    "14 cells under load": 'load=[{"current_a": -1.5}]',
    "14 cells balancing": 'plant={"soc": [0.6 + 0.01 * (k % 4) for k in range(14)]}',
}
_HOME = """
[pack]
cell = "lfp-prismatic"
nodes = [6, 5, 5]
[run]
duration_s = {duration_s}
[plant]
soc = 0.3
[installation]
ripple = 0.9
charger = "voltage"
[[load]]
power_w = 2000
"""


def _cpu_s(tree: Path, tables: str, prelude: str = "") -> float:
    script = _CPU_SECONDS.format(prelude=prelude, tables=tables)
    return float(subprocess.check_output([sys.executable, "-c", script], cwd=tree))


def _beside_the_release(folder: Path) -> None:
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=_ROOT, capture_output=True)
    if archive.returncode:
        print(f"Beside the first release: skipped, since git does not have {FIRST_RELEASE} here")
        return
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    print(f"Times real time with no installation, best of {_ROUNDS} (target: at most 15 % lost)")
    print("                         release   today's plant, its firmware   today")
    for name, tables in _PLAIN_RUNS.items():
        ways = ((folder, tables), (_ROOT, tables, _OLD_FIRMWARE), (_ROOT, tables))
        rounds = [[_cpu_s(*way) for way in ways] for _ in range(_ROUNDS)]
        old, plant, new = (600 / min(times_s) for times_s in zip(*rounds, strict=True))
        print(
            f"  {name:22} {old:7.0f} {plant:21.0f} ({plant / old - 1:+4.0%})"
            f" {new:6.0f} ({new / old - 1:+4.0%})"
        )


def _on_pypy(folder: Path, duration_s: int = 30_000) -> None:
    (folder / "home.toml").write_text(_HOME.format(duration_s=duration_s))
    command = ["sim", folder / "home.toml", "--runtime", "pypy", "--out", folder / "out"]
    started_s = time.perf_counter()
    subprocess.run([sys.executable, "-m", "host_tools", *map(str, command)], check=True)
    speed = duration_s / (time.perf_counter() - started_s)
    print(f"16 cells, ripple, a voltage-following charger, on PyPy: {speed:.0f} (target 1000)")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        _beside_the_release(Path(folder))
        if shutil.which("pypy3"):
            _on_pypy(Path(folder))
    if shutil.which("ngspice"):
        precharge, peak, phase = worst_differences()
        print(f"From ngspice: precharge {precharge:.2%}, ripple {peak:.2%}, {phase:.2%} of a turn")
