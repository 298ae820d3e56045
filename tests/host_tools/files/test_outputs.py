"""A command may replace its own unedited output, and anything else needs --force."""

import json
import os
import re
import shutil
from pathlib import Path

import pytest

from host_tools.cli import main
from host_tools.deploy.layout import NODE_CODE
from host_tools.errors import InputError
from host_tools.files.manifest import MANIFEST_NAME
from host_tools.files.outputs import writing
from host_tools.logger.files import LogFiles
from tests.release import released

CLEAN = str(Path(__file__).with_name("cases") / "clean.csv")
SCENARIO = '[pack]\ncell = "lfp"\nnodes = [3]\n[run]\nduration_s = 1\n'
SIM = "sim run.toml --out out"
REPLAY = "replay clean.csv --cell ncr18650pf --out out"
BUILD = "build run.toml --board pico --out out"
COMPARE = "compare run.toml --method off --out out"
OUT = Path("out")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch, no_plots):
    monkeypatch.chdir(tmp_path)
    Path("run.toml").write_text(SCENARIO)
    shutil.copy(CLEAN, tmp_path)
    # Compiling takes seconds, and has tests of its own.
    monkeypatch.setattr("host_tools.deploy.build._compiled", lambda _: {NODE_CODE: b"M"})
    monkeypatch.setattr("host_tools.deploy.build.function_names", lambda *_: "a Node.step\n")


def bms(line):
    return main(line.split())


def contents(folder=OUT):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def write(names, force=False, command="test", text="ours"):
    with writing(OUT, names, force, command=command):
        for name in names:
            (OUT / name).write_text(text)


def assert_refused(capsys, line, name):
    before = contents()
    capsys.readouterr()
    assert bms(line) == 2
    assert re.search(f"{re.escape(name)}: .*--force", capsys.readouterr().err)
    assert contents() == before


@pytest.mark.parametrize(
    ("line", "name"),
    [
        (SIM, "events.csv"),
        (SIM, "report.html"),
        (REPLAY, "log.csv"),
        (BUILD, "main.py"),
        (f"{BUILD} --names out/names.txt", "names.txt"),
    ],
)
def test_a_command_replaces_its_own_output_until_that_is_edited(capsys, line, name):
    assert bms(line) == bms(line) == 0
    with (OUT / name).open("a") as file:
        file.write("# my note\n")
    assert_refused(capsys, line, name)
    assert bms(f"{line} --force") == 0
    assert "my note" not in (OUT / name).read_text()


@pytest.mark.parametrize(
    ("line", "name"),
    [
        (SIM, "summary.json"),
        (SIM, "truth.csv"),
        (REPLAY, "replay.png"),
        (BUILD, "cellstack/settings"),
        (COMPARE, "comparison.csv"),
        (COMPARE, "off/events.csv"),
        ("report out", "report.html"),
        ("fit slow.csv --out out", "cell.toml"),
        ("config new out/pack.toml", "pack.toml"),
    ],
)
def test_a_users_file_is_refused_before_anything_is_written(capsys, line, name):
    rows = "".join(f"{600 * n},-1,{4.2 - n / 20}\n" for n in range(20))
    Path("slow.csv").write_text("time_s,current_a,voltage_v\n" + rows)
    (OUT / name).parent.mkdir(parents=True)
    (OUT / name).write_text("mine")
    assert_refused(capsys, line, name)


def test_sim_and_report_share_the_report_but_replay_is_another_command(capsys):
    assert bms(SIM) == bms("report out") == bms(SIM) == 0
    assert_refused(capsys, REPLAY, "log.csv")


def test_equal_runs_differ_only_where_the_wall_time_shows():
    assert bms(SIM) == 0
    first = contents()
    assert bms(SIM) == 0
    differing = {name for name, content in contents().items() if content != first[name]}
    assert differing <= {"summary.json", "report.html"}


@pytest.mark.parametrize("line", [SIM, REPLAY])
def test_a_real_packs_log_survives_even_force(capsys, line):
    shutil.copytree(released.FOLDER / "logged", OUT)
    log = (OUT / "log.csv").read_bytes()
    assert_refused(capsys, line, "log.csv")
    assert bms(f"{line} --force") == 0
    assert (OUT / "log.csv.kept-1").read_bytes() == log


def test_a_real_logs_older_parts_are_kept_too_and_not_joined_to_the_new_run(capsys):
    shutil.copytree(released.FOLDER / "logged", OUT)
    part = Path(shutil.copy(OUT / "log.csv", OUT / "log-0007.csv")).read_bytes()
    assert bms(f"{REPLAY} --force") == 0
    assert (OUT / "log-0007.csv.kept-1").read_bytes() == part
    assert "older parts likewise" in capsys.readouterr().err
    assert not list(OUT.glob("*-*.csv"))


def test_an_input_survives_even_force(capsys):
    assert bms(SIM) == 0
    before = contents()
    Path("run.toml").write_text(SCENARIO + '[[load]]\nprofile = "out/truth.csv"\n')
    assert bms(f"{SIM} --force") == 2
    assert "truth.csv: is an input" in capsys.readouterr().err and contents() == before


def test_the_first_releases_simulation_is_known_by_its_marks(capsys):
    shutil.copytree(released.FOLDER / "simulated", OUT)
    assert bms("report out") == 0
    (OUT / MANIFEST_NAME).unlink()
    log = (OUT / "log.csv").read_text()
    (OUT / "log.csv").write_text(log + "my note\n")
    assert_refused(capsys, SIM, "log.csv")
    (OUT / "log.csv").write_text(log)
    assert bms(SIM) == 0


def test_sim_removes_its_own_stale_bus_log_and_leaves_a_real_one():
    Path("can.toml").write_text(SCENARIO + '[inverter]\nprotocol = "pylontech"\n')
    assert bms("sim can.toml --out out") == 0 and (OUT / "candump.log").exists()
    assert bms(SIM) == 0 and not (OUT / "candump.log").exists()
    (OUT / "candump.log").write_text("(1736931600.000000) can0 351#00\n")
    assert bms(SIM) == 0 and (OUT / "candump.log").exists()


def test_stale_files_go_unless_edited():
    write(["a", "b", "c"])
    (OUT / "c").write_text("mine")
    write(["a"])
    assert contents().keys() == {"a", "c", MANIFEST_NAME}


def test_an_interrupted_run_owns_what_it_wrote_and_nothing_that_it_never_reached():
    OUT.mkdir()
    (OUT / "b").write_text("mine")
    with pytest.raises(KeyboardInterrupt), writing(OUT, ["a", "b"], True, command="test"):
        (OUT / "a").write_text("half")
        raise KeyboardInterrupt
    write(["a"])
    with pytest.raises(InputError, match="b: is not known"):
        write(["b"])


@pytest.mark.parametrize("damage", ["{", "[]", '{"version": 2}', '{"version": 1, "files": [1]}'])
def test_a_damaged_manifest_vouches_for_nothing(damage):
    write(["a"])
    (OUT / MANIFEST_NAME).write_text(damage)
    with pytest.raises(InputError, match=r"is damaged.*--force"):
        write(["a"])
    write(["a"], force=True)
    write(["a"])


def test_a_manifest_cannot_reach_outside_its_folder():
    write(["a"])
    Path("a").write_text("ours")
    manifest = json.loads((OUT / MANIFEST_NAME).read_text())
    manifest["files"]["../a"] = manifest["files"]["a"]
    (OUT / MANIFEST_NAME).write_text(json.dumps(manifest))
    write(["b"])
    assert Path("a").exists()


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_nothing_is_written_through_a_link(link):
    OUT.mkdir()
    link(Path("run.toml").resolve(), OUT / "a")
    with pytest.raises(InputError, match="--force"):
        write(["a"])
    write(["a"], force=True)
    assert (Path("run.toml").read_text(), (OUT / "a").read_text()) == (SCENARIO, "ours")


def test_a_read_only_file_or_folder_and_a_folder_in_the_way_are_named(monkeypatch):
    write(["a"])
    (OUT / "a").chmod(0o444)
    with pytest.raises(InputError, match="a: is read-only"):
        write(["a"])
    (OUT / "b").mkdir()
    with pytest.raises(InputError, match="b: is not a plain file"):
        write(["b"], force=True)
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write anywhere
    with pytest.raises(InputError, match="output folder: it is read-only"):
        write(["c"])


def test_the_logger_keeps_a_foreign_log_as_a_part():
    OUT.mkdir()
    (OUT / "log.csv").write_bytes(b"\xff mine,2025-01-01\n\n")
    LogFiles(OUT, 1e6, lambda: 0.0).close()
    assert (OUT / "log-0001.csv").read_bytes() == b"\xff mine,2025-01-01\n\n"
