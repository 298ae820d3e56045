import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

from host_tools.cli import main
from host_tools.errors import RunError
from host_tools.simulate.pypy import run_on_pypy
from host_tools.simulate.run import run_scenario
from host_tools.simulate.unix_port import run_on_micropython
from host_tools.simulate.worker_process import run_worker
from tests.harness import cell_values, read_rows, scenario, simulate

ROOT = Path(__file__).parents[2]

STORY = """
[run]
duration_s = 45
uptime_s = 1060
[plant]
soc = [0.6, 0.62, 0.61, 0.6, 0.63, 0.6, 0.6, 0.62]
[[load]]
at_s = 20
current_a = -2.5
[[fault]]
at_s = 5
kind = "chain-noise"
bit_error_rate = 1e-4
[[fault]]
at_s = 25
kind = "node-reset"
node = 2
[[fault]]
at_s = 40
kind = "open-wire"
tap = 5
"""


@pytest.mark.parametrize("method", ["passive", "flyback"])
def test_micropython_gives_the_same_files_as_cpython(tmp_path, method):
    tables = {"nodes": [5, 3], "balancing": {"method": method}}
    desktop = simulate(tmp_path / "a", STORY, **tables)
    real = simulate(tmp_path / "b", STORY, runtime=run_on_micropython, **tables)
    assert real.summary["interpreter"].startswith("micropython")
    assert desktop.summary["interpreter"].startswith("cpython")
    assert real.summary["faults"] == ["chain", "open-wire"]
    for name in ("log.csv", "events.csv", "truth.csv"):
        assert (tmp_path / "a" / name).read_text() == (tmp_path / "b" / name).read_text()


@pytest.mark.parametrize("method", ["passive", "flyback", "inductor", "smart-cell"])
def test_pypy_gives_the_same_files_as_cpython(tmp_path, method):
    tables = {"nodes": [5, 3], "balancing": {"method": method}}
    tables["inverter"] = {"protocol": "pylontech"}
    desktop = simulate(tmp_path / "a", STORY, **tables).summary
    fast = simulate(tmp_path / "b", STORY, runtime=run_on_pypy, **tables).summary
    assert fast["interpreter"].startswith("pypy")
    assert desktop | {key: fast[key] for key in ("interpreter", "wall_s")} == fast
    for name in ("log.csv", "events.csv", "truth.csv", "candump.log"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()


def test_pypy_ignores_another_firmware_package(tmp_path, monkeypatch):
    (tmp_path / "firmware.py").write_text("raise SystemExit('not ours')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    run = simulate(tmp_path / "out", runtime=run_on_pypy, run={"duration_s": 5})
    assert run.log[-1]["contactor"] == 1


def test_without_pypy_it_says_how_to_get_it(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert main(["sim", "demo", "--out", str(tmp_path / "out"), "--runtime", "pypy"]) == 1
    assert "apt install pypy3" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_worker_that_dies_in_mid_line_fails_the_run_with_its_last_words(tmp_path):
    command = [sys.executable, "-c", "print('@truth 0 abc', end=''); raise MemoryError"]
    runtime = partial(run_worker, "Python", command, dict(os.environ))
    with pytest.raises(RunError, match=r"(?s)stopped before the end, with status 1.*MemoryError"):
        run_scenario(scenario(), tmp_path, runtime)


def test_a_seed_repeats_a_run_and_another_changes_it(tmp_path):
    logs = [
        simulate(tmp_path / str(k), run={"duration_s": 5, "seed": seed}).log
        for k, seed in enumerate((1, 1, 2))
    ]
    assert logs[0] == logs[1] != logs[2]


def test_a_real_packs_log_is_not_overwritten(tmp_path, capsys):
    (tmp_path / "log.csv").write_text("months of readings")
    assert main(["sim", "demo", "--out", str(tmp_path)]) == 2
    assert (tmp_path / "log.csv").read_text() == "months of readings"


def test_the_demo_runs_from_a_wheel_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site, (wheel,) = tmp_path / "site", tmp_path.glob("*.whl")
    install = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--target", site]
    subprocess.run([*install, wheel], check=True, capture_output=True)
    # In the folder that Python searches first, so that the checkout is not used.
    demo = [sys.executable, "-m", "host_tools", "sim", "demo", "--out", tmp_path / "out"]
    subprocess.run(demo, cwd=site, check=True, capture_output=True)
    assert (site / "host_tools" / "examples" / "demo.toml").exists()

    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    truth = read_rows(tmp_path / "out" / "truth.csv")
    assert summary["faults"] == summary["violations"] == []
    assert summary["balance_done_s"] is not None
    assert min(row["current_a"] for row in truth) < -1
    assert max(cell_values(truth[-1])) - min(cell_values(truth[-1])) < 0.0045
    assert (tmp_path / "out" / "report.html").stat().st_size > 10_000
