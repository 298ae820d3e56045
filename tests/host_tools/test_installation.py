"""`bms` from a wheel, and beside another distribution that also has a `hal` or `boards`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from host_tools import cli
from host_tools.deploy.build import build
from host_tools.pack_file import load_pack
from host_tools.scenario import find_scenario

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    wheel = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(wheel, cwd=ROOT, check=True, capture_output=True)
    install = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--no-compile"]
    target = ["--target", folder / "site", *folder.glob("*.whl")]
    subprocess.run([*install, *target], check=True, capture_output=True)
    return folder / "site"


@pytest.fixture
def site(installed, tmp_path):
    return shutil.copytree(installed, tmp_path / "site")


def put(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("THEIRS = True\n")


def python(path, *arguments):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, path))}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=path[0], env=environment, capture_output=True, text=True)


def bms_build(path, out):
    return python(
        path, "-m", "host_tools", "build", find_scenario("demo"), "--board=pico", "--out", out
    )


def test_packages_that_come_first_on_the_path_change_nothing(site, tmp_path):
    other, out = tmp_path / "other", tmp_path / "out"
    put(other, "hal/__init__.py", "hal/fram.py", "boards/__init__.py", "boards/pico.py")
    assert bms_build([other, site], out).returncode == 0
    files = build(load_pack(find_scenario("demo")), "pico")
    assert {name: (out / name).read_bytes() for name in files} == files
    (tmp_path / "short.toml").write_text('[pack]\ncell="lfp"\nnodes=[3]\n[run]\nduration_s=3')
    done = python([other, site], "-m", "host_tools", "sim", tmp_path / "short.toml", "--out", out)
    assert done.returncode == 0, done.stderr


def test_a_wheel_offers_every_example_that_a_checkout_does(site, capsys):
    assert cli.main(["example"]) == 0
    assert python([site], "-m", "host_tools", "example").stdout == capsys.readouterr().out


def test_a_script_gets_our_api_and_the_other_hal(site, tmp_path):
    put(tmp_path / "other", "hal/__init__.py")
    script = (
        "import cellstack, hal; print(cellstack.Board.__name__, hal.THEIRS, cellstack.__file__)"
    )
    words = python([tmp_path / "other", site], "-c", script).stdout.split()
    assert words == ["Board", "True", str(site / "cellstack.py")]


@pytest.mark.parametrize("name", ["hal/fram.py", "boards/__init__.py", "hal/ntc/__init__.py"])
def test_a_file_installed_over_ours_is_named_with_its_distribution(site, tmp_path, name):
    put(site, name, "robot-1.0.dist-info/RECORD")
    (site / "robot-1.0.dist-info/RECORD").write_text(f"{name},sha256=abc,14\n")
    done = bms_build([site], tmp_path / "out")
    assert done.returncode == 1 and not (tmp_path / "out").exists()
    assert name in done.stderr and "the distribution robot" in done.stderr


def test_a_file_that_was_uninstalled_with_the_other_is_named(site, tmp_path):
    (site / "hal/__init__.py").unlink()
    assert "hal/__init__.py is not Cellstack's" in bms_build([site], tmp_path / "out").stderr


def test_their_other_files_in_our_folders_do_no_harm(site, tmp_path):
    put(site, "hal/motors.py", "boards/arduino.py")
    assert bms_build([site], tmp_path / "out").returncode == 0
