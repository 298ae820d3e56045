"""Bad input to `bms sim` gets status 2 and a message with the file, the place and the cause."""

import pytest

from firmware import settings
from host_tools.cli import main
from host_tools.errors import InputError
from tests.harness import Bench

PACK = '[pack]\ncell = "ncr18650pf"\nnodes = [7, 7]\n'
RUN = "\n[run]\nduration_s = 1\n"

# What follows PACK, from line 4 on; then the line at fault and words of the message.
MISTAKES = [
    ("capacity = 50", 4, "pack.capacity", "did you mean capacity_ah"),
    ("method = 'passive'", 4, "pack.method", "belongs in [balancing]"),
    ("[plant]\nripple = 1", 5, "plant.ripple", "belongs in [installation]"),
    ("[installation]\nresponse_s = 1", 5, "installation.response_s", "belongs in [plant]"),
    ("capacity_ah = 0", 4, "pack.capacity_ah", "outside"),
    ("capacity_ah = '50'", 4, "pack.capacity_ah", "must be a number"),
    ("capacity_ah = nan", 4, "pack.capacity_ah", "must be a number"),
    ("capacity_ah = 1" + "0" * 400, 4, "pack.capacity_ah", "outside"),
    ("capacity_ah = 2,5", 4, "", ""),
    ("nodes = [7]", 4, "", ""),
    ("version = 2", 4, "pack.version", "later release"),
    ("[limit]\ncell_max_v = 4.2", 4, "limit", "did you mean limits"),
    ("[[limits]]\ncell_max_v = 4.2", 4, "limits", "must be a table"),
    ("[limits]\ncell_max_v = 4.6", 5, "limits.cell_max_v", "DAC can see"),
    ("[limits]\ncell_max_v = 4200", 5, "limits.cell_max_v", "DAC can see"),
    ("[limits]\ncell_max_v = 3.0\ncell_min_v = 3.5", 6, "limits.cell_min_v", "below"),
    ("[limits]\ncharge_min_c = 50", 5, "limits.charge_min_c", "below limits.charge_max_c"),
    ("[limits]\ncharge_max_c = -5", 5, "limits.charge_max_c", "above limits.charge_min_c"),
    ("[limits]\nfull_v = 4.3", 5, "limits.full_v", "below limits.cell_max_v"),
    ("[limits]\ndischarge_max_a = -10", 5, "limits.discharge_max_a", "outside"),
    ("[limits]\ncharge_max_a = true", 5, "limits.charge_max_a", "must be a number"),
    ("[balancing]\nmethod = 'pasive'", 5, "balancing.method", "did you mean passive"),
    ("[balancing]\nmethod = 1", 5, "balancing.method", "text in quotes"),
    ("[balancing]\ncurrent_a = 2", 5, "balancing.current_a", "1 A"),
    ("[balancing]\nreference_v = 2.0", 5, "balancing.reference_v", "between"),
    ("[balancing]\nstandalone = true", 5, "balancing.standalone", "one node"),
    ("[balancing]\nstandalone = 'no'", 5, "balancing.standalone", "true or false"),
    ("[monitor]\nshunt_ohm = 0.1", 5, "monitor.shunt_ohm", "160 mV"),
    ("[inverter]\nprotocol = 'pylon'", 5, "inverter.protocol", "did you mean pylontech"),
    ("[run]\nduration_s = 0", 5, "run.duration_s", "outside"),
    ("[run]\nduration_s = inf", 5, "run.duration_s", "must be a number"),
    ("[run]\nduration_s = 01:00:00", 5, "run.duration_s", "must be a number"),
    ("[run]\nseed = 1.5", 5, "run.seed", "whole number"),
    ("[run]\nlog_every_s = 0", 5, "run.log_every_s", "outside"),
    ("[run]\nboard = 'esp32'", 5, "run.board", "pico"),
    ("[plant]\nsoc = 60", 5, "plant.soc", "outside 0 to 1"),
    ("[plant]\nsoc = [0.5, 0.6]", 5, "plant.soc", "has 2 values, but the pack has 14"),
    ("[plant]\nsoc = 0.5\nvoltage_v = 3.7", 6, "plant.voltage_v", "not both"),
    ("[plant]\ncapacity_scale = 0", 5, "plant.capacity_scale", "outside"),
    ("[plant]\nresponse_s = -1", 5, "plant.response_s", "outside"),
    ("[plant]\nnodes = [9]", 5, "plant.nodes", "9 cells"),
    ("[plant]\ncell = 'lead'", 5, "plant.cell", "no such cell file"),
    ("[plant]\njoint_ohm = -1", 5, "plant.joint_ohm", "outside"),
    ("[plant]\njoint_ohm = [0, 0.001]", 5, "plant.joint_ohm", "has 2 values"),
    ("[instalation]\nripple = 1", 4, "instalation", "did you mean installation"),
    ("[installation]\nbus_f = 1", 5, "installation.bus_f", "did you mean bus_uf"),
    ("[installation]\nbus_uf = 0.048", 5, "installation.bus_uf", "outside"),
    ("[installation]\nprecharge_ohm = 0", 5, "installation.precharge_ohm", "outside"),
    ("[installation]\nripple = 90", 5, "installation.ripple", "outside 0 to 1"),
    ("[installation]\nripple_hz = 0", 5, "installation.ripple_hz", "outside"),
    ("[installation]\nstandby_a = -0.1", 5, "installation.standby_a", "outside"),
    ("[installation]\ncharger = 'volts'", 5, "installation.charger", "did you mean voltage"),
    ("[installation]\nlive_bus = 1", 5, "installation.live_bus", "true or false"),
    ("[[load]]\ncurrent_a = 1\npower_w = 50", 6, "power_w", "not current_a and power_w"),
    ("[[fault]]\nkind = 'bus-short'\nevery_s = 5", 6, "every_s", "add until_s"),
    (
        "[[fault]]\nkind = 'bus-short'\nuntil_s = 5\nevery_s = 5",
        7,
        "every_s",
        "longer than the 5 s",
    ),
    ("[[fault]]\nkind = 'dac-reset'\nnode = 1\nevery_s = 0", 7, "every_s", "outside"),
    ("[load]\ncurrent_a = 1", 4, "load", "[[load]]"),
    ("[[load]]\nat_s = 1", 4, "load", "either current_a or profile"),
    ("[[load]]\ncurrent_a = 1\n[[load]]\ncurrent = 2", 7, "current", "did you mean current_a"),
    ("[[load]]\nat_s = -1\ncurrent_a = 1", 5, "at_s", "outside"),
    ("[[load]]\nprofile = 'gone.csv'", 5, "profile", "gone.csv does not exist"),
    ("[[load]]\nprofile = '.'", 5, "profile", ""),
    ("[[fault]]\nat_s = 1", 4, "kind", "is missing"),
    ("[[fault]]\nkind = 'open_wire'", 5, "kind", "did you mean open-wire"),
    ("[[fault]]\nkind = 'open-wire'", 4, "tap", "is missing"),
    ("[[fault]]\nkind = 'open-wire'\ntap = 15", 6, "tap", "outside 0 to 14"),
    ("[[fault]]\nkind = 'open-wire'\ncell = 3", 6, "cell", "unknown key"),
    ("[[fault]]\nkind = 'switch-stuck'\ncell = 0", 6, "cell", "outside 1 to 14"),
    ("[[fault]]\nkind = 'node-hang'\nnode = 3", 6, "node", "outside 1 to 2"),
    ("[[fault]]\nkind = 'chain-cut'\nnode = 1", 6, "node", "master"),
    ("[[fault]]\nkind = 'bus-short'\nat_s = 5\nuntil_s = 5", 7, "until_s", "later than at_s"),
    ("[[request]]\ndo = 'strat'", 5, "do", "did you mean start"),
]


@pytest.fixture
def refusal(tmp_path, capsys):
    def run(content):
        path = tmp_path / "bad.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        assert main(["sim", str(path), "--out", str(tmp_path / "out")]) == 2
        assert not (tmp_path / "out").exists()
        message = capsys.readouterr().err
        assert message.count("\n") == 1
        return message.replace(f"{tmp_path}/", "")

    return run


@pytest.mark.parametrize(
    ("text", "line", "key", "cause"), MISTAKES, ids=[row[0][:50] for row in MISTAKES]
)
def test_a_mistake_is_named_with_its_line(refusal, text, line, key, cause):
    message = refusal(PACK + text + ("\n" if "[run]" in text else RUN))
    assert message.startswith(f"bms: bad.toml: line {line}")
    assert key in message
    assert cause in message


@pytest.mark.parametrize(
    ("cell", "nodes", "words"),
    [
        ("'lfp'", "[7, 8]", "line 3, pack.nodes: node 2 has 8 cells"),
        ("'lfp'", "[2]", "line 3, pack.nodes: node 1 has 2 cells"),
        ("'lfp'", "[7, [7]]", "line 3, pack.nodes: node 2"),
        ("'lfp'", "[]", "line 3, pack.nodes: must list"),
        ("'lfp'", "14", "line 3, pack.nodes: must list"),
        ("'lfp'", str([3] * 33), "line 3, pack.nodes: must list"),
        ("'lpf'", "[7]", "line 2, pack.cell: lpf"),
        ("'gone.toml'", "[7]", "line 2, pack.cell: gone.toml"),
        ("3.7", "[7]", "line 2, pack.cell: must be text"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_cell_or_node_list(refusal, cell, nodes, words):
    assert words in refusal(f"[pack]\ncell = {cell}\nnodes = {nodes}\n{RUN}")


@pytest.mark.parametrize(
    "content",
    [b"", b"[pack", b"\x89PNG\r\n\x1a\n\0\0", b"time_s,current_a\n0,1\n", b"a = " + b"[" * 5000],
    ids=["empty", "cut off", "a picture", "a table", "endless nesting"],
)
def test_a_file_that_is_no_scenario(refusal, content):
    assert refusal(content).startswith("bms: bad.toml: ")


@pytest.mark.parametrize(
    ("profile", "words"),
    [
        ("", "drive.csv"),
        ("time_s,current_a\n", "drive.csv"),
        ("time_s,voltage_v\n0,4\n1,4\n", "current"),
        ("time_s,current_a\n0,1\n1,lots\n2,1\n", "line 3"),
        ("time_s,current_a\n0,1\n5,1\n2,1\n", "line 4"),
        ("time_s,current_a\n0,1\n1,1e300\n", "drive.csv"),
        ("time_s,current_a\n0,1\n1e305,1\n", "drive.csv"),
    ],
)
def test_a_bad_profile(refusal, tmp_path, profile, words):
    (tmp_path / "drive.csv").write_text(profile)
    assert words in refusal(f"{PACK}[[load]]\nprofile = 'drive.csv'\n{RUN}")


def test_a_missing_file_a_misspelt_example_and_a_real_packs_folder(tmp_path, capsys):
    (tmp_path / "log.csv").write_text("a year of readings")
    for name, words in (("gone.toml", "gone.toml"), ("dmo", "demo"), ("demo", "not a simulation")):
        assert main(["sim", name, "--out", str(tmp_path)]) == 2
        assert words in capsys.readouterr().err
    assert (tmp_path / "log.csv").read_text() == "a year of readings"


def extremes():
    for _, dotted, unit, least, most, _ in settings.TABLE:
        if not isinstance(unit, tuple):
            table, key = dotted.split(".")
            yield from ({table: {key: value / unit}} for value in (least, most))
    plant = {
        "soc": (0, 1),
        "voltage_v": (0, 5),
        "capacity_scale": (0.01, 10),
        "resistance_scale": (0.01, 100),
        "self_discharge_a": (100,),
        "ambient_c": (-50, 150),
    }
    yield from ({"plant": {key: value}} for key, values in plant.items() for value in values)
    for current_a in (-1e4, 1e4):
        yield {"load": [{"current_a": current_a}], "plant": {"obeys_limits": False}}


@pytest.mark.parametrize("tables", list(extremes()), ids=str)
def test_each_end_of_each_range_is_refused_by_name_or_runs(tables):
    tables = {"load": [{"at_s": 5, "current_a": -1}], "plant": {"soc": [0.5, 0.6, 0.7]}} | tables
    try:
        bench = Bench(nodes=[3], **tables)
    except InputError as error:
        key = next(iter(list(tables.values())[-1]))
        assert key in str(error)
    else:
        assert bench.run_to(7).readings[-1][0] > 5.9
        assert bench.sim.processors[0].resets == 0
        assert ("config", "") not in bench.faults
