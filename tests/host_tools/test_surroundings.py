"""`bms sim` where its reader has gone, or its runtime is missing."""

import os
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from host_tools import cli

ROOT = Path(__file__).parents[2]


@pytest.fixture
def sim(tmp_path):
    (tmp_path / "short.toml").write_text('[pack]\ncell="lfp"\nnodes=[3]\n[run]\nduration_s=2')
    return ["sim", str(tmp_path / "short.toml"), "--out", str(tmp_path / "out")]


def unread(words, unbuffered, streams):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as closed:
        return subprocess.run(
            [sys.executable, "-m", "host_tools", *words],
            cwd=ROOT,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
            **{"stderr": subprocess.PIPE} | dict.fromkeys(streams, closed),
        )


def test_the_report_is_written_though_nobody_reads_the_summary(sim, tmp_path):
    done = unread(sim, "1", ["stdout"])
    assert (done.returncode, done.stderr) == (0, b"")
    assert (tmp_path / "out" / "report.html").is_file()


def test_buffered_text_that_nobody_reads_is_no_error():
    done = unread(["--help"], "", ["stdout"])
    assert (done.returncode, done.stderr) == (0, b"")


def test_bad_input_keeps_its_status_though_nobody_reads_the_message():
    assert unread(["example", "none"], "", ["stdout", "stderr"]).returncode == 2


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [(["micropython"], 1, "unix port was not found"), (["rp2040", "--node=2"], 2, "from 1 to 1")],
)
def test_a_runtime_that_cannot_run_touches_no_output(
    flags, status, words, sim, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(shutil, "which", lambda *_, **__: None)
    assert cli.main([*sim, "--runtime", *flags]) == status
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_the_hint_for_a_missing_emulator_names_the_extras_packages(sim, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "rp2040py", None)
    assert cli.main([*sim, "--runtime", "rp2040", "--uf2", "pico.uf2"]) == 1
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    named = shlex.split(capsys.readouterr().err.partition("pip install")[2])
    assert named == project["optional-dependencies"]["rp2040"]
