"""`bms sim --storage`: the boards remember between runs, and nothing else changes their files."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys

import pytest

from firmware import store as stored
from host_tools.api import Board
from host_tools.cli import main
from host_tools.errors import RunError
from sim_hal.chips.fram import FRAM_BYTES, FramModel
from sim_hal.simulation import Simulation
from tests.harness import read_rows
from tests.host_tools.emulator.support import image
from tests.release.released import CONTENTS, FOLDER

PACK = '[pack]\ncell = "ncr18650pf"\nnodes = [4, 3]\n[run]\nduration_s = {}\n'
LOCKOUT = '[[fault]]\nat_s = 3\nkind = "cell-voltage"\ncell = 6\nvoltage_v = 1.5\n'


@pytest.fixture
def boards(tmp_path):
    return tmp_path / "boards"


@pytest.fixture
def released(boards):
    boards.mkdir()
    for name in ("node1.bin", "node2.bin"):
        shutil.copy(FOLDER / name, boards)
    return contents(boards)


@pytest.fixture
def sim(tmp_path, boards):
    def run(text="", *options, duration_s=8, status=0):
        path, out = tmp_path / "pack.toml", tmp_path / "out"
        path.write_text(PACK.format(duration_s) + text)
        words = ["sim", path, "--out", out, "--storage", boards, *options]
        assert main(list(map(str, words))) == status
        return None if status else read_rows(out / "log.csv")

    return run


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def record(memory, kind):
    fram = FramModel()
    fram.write(0, memory)
    return stored.Store(fram).load(kind)


def test_a_lockout_outlasts_the_run_on_every_interpreter_alike(sim, boards):
    left = []
    for runtime in ("cpython", "micropython", "pypy"):
        assert any(row["contactor"] for row in sim(LOCKOUT, "--runtime", runtime))
        log = sim("", "--runtime", runtime)
        assert "under-voltage" in log[-1]["faults"] and not any(row["contactor"] for row in log)
        left.append(contents(boards))
        shutil.rmtree(boards)
    assert {name: len(data) for name, data in left[0].items()} == {
        "node1.bin": FRAM_BYTES,
        "node2.bin": FRAM_BYTES,
    }
    assert left[0] == left[1] == left[2]


def test_a_released_pack_is_upgraded(released, boards, tmp_path, capsys):
    out = tmp_path / "out"
    assert (
        main(["sim", str(FOLDER / "pack.toml"), "--out", str(out), "--storage", str(boards)]) == 0
    )
    assert "node1.bin holds settings from `bms config apply`" in capsys.readouterr().err
    log = read_rows(out / "log.csv")
    assert log[4]["faults"].split() == [name for name, _ in CONTENTS["latched"]]
    assert not any(row["contactor"] for row in log)
    assert log[4]["soc"] == pytest.approx(CONTENTS["soc"], abs=0.01)
    faults = json.loads((out / "summary.json").read_text())["faults"]
    assert not {"storage", "config"} & set(faults)
    after = contents(boards)
    assert after != released
    for name, memory in released.items():
        assert record(after[name], stored.CALIBRATION) == record(memory, stored.CALIBRATION)


def test_the_emulated_pico_loads_and_saves_too(sim, released, boards):
    image()
    log = sim("", "--runtime", "rp2040", duration_s=6)
    assert CONTENTS["latched"][0][0] in log[-1]["faults"]
    assert contents(boards)["node1.bin"] != released["node1.bin"]


def test_a_missing_file_is_a_new_board_and_a_spare_one_is_left_alone(sim, released, boards, capsys):
    (boards / "node1.bin").rename(boards / "node3.bin")
    assert sim()[-1]["contactor"] == 1
    assert "Warning" not in capsys.readouterr().err
    assert record(contents(boards)["node1.bin"], stored.CALIBRATION)
    assert contents(boards)["node3.bin"] == released["node1.bin"]


@pytest.mark.parametrize("size", [0, FRAM_BYTES - 1, FRAM_BYTES + 1])
def test_a_file_of_another_size_is_refused(sim, released, boards, tmp_path, capsys, size):
    (boards / "node2.bin").write_bytes(bytes(size))
    sim(status=2)
    assert f"node2.bin: has {size:,} bytes, but" in capsys.readouterr().err
    assert contents(boards) == released | {"node2.bin": bytes(size)}
    assert not (tmp_path / "out").exists()


def test_a_file_for_the_folder_or_a_folder_for_a_file_is_refused(sim, boards, capsys):
    boards.write_text("notes")
    sim(status=2)
    assert "boards: cannot be the storage folder: it is a file" in capsys.readouterr().err
    boards.unlink()
    (boards / "node1.bin").mkdir(parents=True)
    sim(status=2)
    assert "node1.bin: is not a file" in capsys.readouterr().err


@pytest.mark.parametrize("failure", [RunError("crashed"), KeyboardInterrupt()])
def test_a_run_that_stops_early_changes_nothing(sim, released, boards, monkeypatch, failure):
    run_until = Simulation.run_until

    def fail(simulation, end_us):
        run_until(simulation, end_us)
        raise failure

    monkeypatch.setattr(Simulation, "run_until", fail)
    sim(status=1)
    assert contents(boards) == released


def test_a_disk_that_fills_at_the_second_file_changes_neither(
    sim, released, boards, monkeypatch, capsys
):
    synced = []

    def fsync(descriptor):
        synced.append(descriptor)
        if len(synced) == 2:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fsync)
    sim(status=1)
    assert "could not be saved: No space left" in capsys.readouterr().err
    assert contents(boards) == released


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_a_served_pack_that_was_stopped_stays_stopped(sim, boards, tmp_path, ending):
    path = tmp_path / "served.toml"
    path.write_text(PACK.format(3600))
    command = [sys.executable, "-m", "host_tools", "sim", path, "--serve", "--speed", "10"]
    with subprocess.Popen(
        [*command, "--storage", boards],
        stdout=subprocess.PIPE,
        text=True,
        # A test run in the background would pass on that it ignores Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as served:
        try:
            with Board(served.stdout.readline().strip()) as board:
                board.read()
                board.stop()
                for _ in range(3):
                    board.read()
        finally:
            served.send_signal(ending)
    assert served.returncode == 0
    assert not any(row["contactor"] for row in sim())
