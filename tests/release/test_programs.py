"""A program written against the first release still finds every name."""

import importlib
import json
import operator

import pytest

import cellstack
from host_tools import api
from host_tools.deploy.build import link_firmware
from tests.harness import Bench
from tests.release import released, surface
from tests.rigs import run_micropython

SURFACE = json.loads((released.FOLDER / "surface.json").read_text())
# These could only be built from a whole Master, and now take less.
REBUILT = {
    "firmware.pack.balancing": "Planner",
    "firmware.pack.charge_balancing": "Planner",
    "firmware.pack.inductor_balancing": "Planner",
    "firmware.pack.smart_cell_balancing": "Planner",
    "firmware.pack.chores": "Chores",
    "firmware.pack.console": "Console",
    "firmware.pack.inverter": "Inverter",
    "firmware.pack.reporter": "Reporter",
}


def accepts_the_same_calls(today, before):
    """The old parameters keep their names and places, and new ones have defaults."""
    kept = zip(today, before, strict=False)
    return (
        len(today) >= len(before)
        and all(ours in (theirs, f"{theirs}=") for ours, theirs in kept)
        and all(new.endswith("=") or new.startswith("*") for new in today[len(before) :])
    )


def test_the_comparison_of_parameters_is_strict():
    assert accepts_the_same_calls(["a=", "b", "c="], ["a", "b"])
    for today in (["a"], ["b", "a="], ["a", "b=", "c"], ["a", "b"]):
        assert not accepts_the_same_calls(today, ["a", "b="])


def test_every_command_keeps_its_arguments():
    today = surface.commands()
    for command, arguments in SURFACE["commands"].items():
        for name, before in arguments.items():
            ours = today[command][name]
            assert ours["values"] == before["values"], (command, name)
            assert ours["required"] <= before["required"], (command, name)
            assert not ours["choices"] or set(before["choices"]) <= set(ours["choices"])
        new = today[command].keys() - arguments.keys()
        assert not [name for name in new if today[command][name]["required"]]


@pytest.mark.parametrize("name", SURFACE["python"])
def test_a_module_keeps_its_public_names_and_their_parameters(name):
    module = importlib.import_module(name)
    for path, before in SURFACE["python"][name].items():
        value = operator.attrgetter(path)(module)
        is_rebuilt = path.partition(".")[0] == REBUILT.get(name)
        if before is not None and not is_rebuilt and not isinstance(value, property):
            assert accepts_the_same_calls(surface.parameters(value), before.split()), path


def test_the_old_names_work_on_micropython_too(tmp_path):
    script = tmp_path / "old.py"
    script.write_text(
        "from firmware.pack.balancing import Planner\nfrom firmware.pack import faults\n"
        "import firmware.pack.survey\n"
        "print(Planner.__name__, faults.TABLE[15][0], faults.AT_TAP, firmware.pack.survey.READ)"
    )
    assert run_micropython(script).split() == ["ByVoltage", "chain", "512", "16"]


def test_no_build_holds_the_old_names():
    assert not [name for name in link_firmware("pico", "inductor", True).modules if ".old_" in name]


def test_a_master_keeps_its_members():
    bench = Bench(nodes=[3], fault=[{"at_s": 2, "until_s": 12, "kind": "open-wire", "tap": 1}])
    master = bench.run_to(13).master
    assert [
        name for name in released.CONTENTS["master_attributes"] if not hasattr(master, name)
    ] == []
    assert master.protection.active == master.protection.latched == 1 << 11
    assert master.protection.causes(4) == 1 << 11
    master.clearing = True
    master.set_stopped(True)
    assert bench.run_to(15).reading.state == "off"


def test_the_fault_table_and_its_alarms_are_the_releases():
    from firmware.pack import faults, inverter_frames

    old_table = released.module("firmware.pack.faults").TABLE
    assert [row[0] for row in faults.TABLE[: len(old_table)]] == [row[0] for row in old_table]
    old_frames = released.module("firmware.pack.inverter_frames")
    for mask in [0, (1 << len(old_table)) - 1, *(1 << row for row in range(len(old_table)))]:
        for name in ("put_alarms", "put_pylontech_flags"):
            ours, theirs = bytearray(8), bytearray(8)
            getattr(inverter_frames, name)(ours, 0, mask)
            getattr(old_frames, name)(theirs, 0, mask)
            assert ours == theirs


def test_the_api_is_there_under_the_products_name():
    assert [getattr(cellstack, n) for n in api.__all__] == [getattr(api, n) for n in api.__all__]
