import re
import tomllib

import pytest

from firmware import settings
from host_tools.api import Board, RunError
from host_tools.cells import BUILT_IN
from host_tools.cli import main
from host_tools.config import operations
from host_tools.config.history import fetch_history
from host_tools.config.starter import CELL_COUNTS, split_into_nodes
from host_tools.config.writing import is_same
from host_tools.pack_file import load_pack
from host_tools.scenario import find_scenario, load_scenario
from tests.host_tools.live.conftest import wait_for
from tests.host_tools.live.test_power_off import Cable


@pytest.fixture
def config(capsys):
    def run(*arguments, status=0):
        assert main(["config", *map(str, arguments)]) == status, capsys.readouterr()
        return "".join(capsys.readouterr())

    return run


def test_the_starter_files_comments_are_its_defaults(config, tmp_path):
    path = tmp_path / "pack.toml"
    config("new", path, "--nodes", 5, 5, 6, "--capacity-ah", 280)
    values = load_pack(path).values
    assert (values["nodes"], values["capacity_mah"]) == ([5, 5, 6], 280_000)
    assert "exists already" in config("new", path, status=2)
    path.write_text(re.sub(r"(?m)^# (\w+ = |\[)", r"\1", path.read_text()))
    assert len(tomllib.loads(path.read_text())["limits"]) == 10
    assert load_pack(path).values == values
    assert len(load_scenario(path).spec["faults"]) == 1
    assert "installation" in tomllib.loads(path.read_text())
    path.write_text(config("check", path, "--all"))
    assert load_pack(path).values == values


def test_bad_input_names_its_place_and_writes_nothing(config, tmp_path):
    path = tmp_path / "pack.toml"
    assert "node 2 has 8 cells" in config("new", path, "--nodes", 7, 8, status=2)
    assert not path.exists()
    path.write_text('[pack]\ncell = "lfp"\nnodes = [7]\n[limits]\ncell_max = 3.6\n')
    assert re.search("line 5.*cell_max_v", config("check", path, status=2))


def test_apply_is_read_back_and_show_gives_the_same_pack(config, served, tmp_path):
    port, path = served(), tmp_path / "pack.toml"
    path.write_text('[pack]\ncell = "ncr18650pf"\nnodes = [3, 4]\n[limits]\ncell_max_v = 4.1\n')
    assert "stop` first" in config("apply", path, "--port", port, status=1)
    applied = config("apply", path, "--port", port, "--restart")
    assert "on again" in applied
    assert "limits.cell_max_v: 4.25 -> 4.1\n" in applied
    assert "cell_min_v" not in applied
    shown = tmp_path / "shown.toml"
    shown.write_text(config("show", "--port", port))
    assert load_pack(shown).values == load_pack(path).values


def test_another_packs_file_is_applied_only_when_meant(config, served, tmp_path):
    port, path = served(), tmp_path / "pack.toml"
    before = config("show", "--port", port)
    for text, cause in (
        ('cell = "ncr18650pf"\nnodes = [4, 3]', "nodes [4, 3] where the board has [3, 4]"),
        ('cell = "lfp"\nnodes = [3, 4]', "another kind of cell"),
    ):
        path.write_text(f"[pack]\n{text}\n")
        assert cause in config("apply", path, "--port", port, "--restart", status=1)
    assert config("show", "--port", port) == before
    config("stop", "--port", port)
    assert "Applied" in config("apply", path, "--port", port, "--another-pack")


def test_every_cell_count_is_shared_out_evenly():
    for cells in CELL_COUNTS:
        nodes = split_into_nodes(cells)
        settings.check_nodes(nodes)
        assert sum(nodes) == cells > 7 * (len(nodes) - 1)
        assert max(nodes) - min(nodes) <= 1


def test_a_large_pack_starts_with_cautious_currents(config, tmp_path):
    path = tmp_path / "pack.toml"
    assert "--cells 16 shares" in config("new", path, "--nodes", 16, status=2)
    assert "--cells: 0 is outside" in config("new", path, "--cells", 0, status=2)
    assert "bms: --cell: LiFePO4" in config("new", path, "--cell", "LiFePO4", status=2)
    config("new", path, "--cells", 16, "--capacity-ah", 280)
    written = tomllib.loads(path.read_text())
    assert written["pack"]["nodes"] == [6, 5, 5]
    assert written["limits"] == {
        "charge_max_a": 140,
        "discharge_max_a": 280,
        "surge_a": 560,
        "surge_s": 5,
    }
    assert "Warning" not in config("check", path)
    assert "Warning" not in config("check", find_scenario("home-storage"))


def test_new_points_a_large_lfp_pack_to_the_prismatic_cell(config, tmp_path):
    large, small, named = (tmp_path / f"{name}.toml" for name in ("large", "small", "named"))
    assert 'set cell = "lfp-prismatic"' in config("new", large, "--capacity-ah", 100)
    assert tomllib.loads(large.read_text())["pack"]["cell"] == "lfp"
    assert "prismatic" not in config("new", small, "--capacity-ah", 10)
    assert all(name in small.read_text() for name in BUILT_IN)
    assert "set cell" not in config("new", named, "--cell", "lfp-prismatic", "--capacity-ah", 100)
    assert tomllib.loads(named.read_text())["limits"] == {
        "charge_max_a": 50,
        "discharge_max_a": 100,
        "surge_a": 200,
        "surge_s": 5,
    }


@pytest.mark.parametrize(
    ("options", "surge_a"),
    [
        (["--cell", "lfp-prismatic"], 560),
        (["--cell", "lfp-prismatic", "--capacity-ah", 1000], 1500),
        (["--cell", "ncr18650pf", "--capacity-ah", 30], 60),
        (["--cell", "ncr18650pf"], 10),
        (["--cell", "lfp"], 50),
    ],
)
def test_new_writes_a_surge_that_the_cell_and_the_board_allow(config, tmp_path, options, surge_a):
    path = tmp_path / "pack.toml"
    config("new", path, *options)
    limits = tomllib.loads(path.read_text())["limits"]
    assert (limits["surge_a"], limits["surge_s"]) == (pytest.approx(surge_a, abs=0.01), 5)
    assert "Warning" not in config("check", path)


@pytest.mark.parametrize(("nodes", "is_warned"), [([6, 6, 6], False), ([7, 7, 6], True)])
def test_a_direct_monitor_above_its_clamp_is_warned_of_and_never_written(
    config, tmp_path, nodes, is_warned
):
    (tmp_path / "old.toml").write_text(f'[pack]\ncell = "lfp"\nnodes = {nodes}\n')
    assert ("clamp" in config("check", tmp_path / "old.toml")) == is_warned
    config("new", tmp_path / "new.toml", "--cell", "lfp", "--cells", str(sum(nodes)))
    assert "Warning" not in config("check", tmp_path / "new.toml")


@pytest.mark.parametrize(("capacity_ah", "warnings"), [(50, 0), (320, 0), (560, 2)])
def test_only_prismatic_cells_in_parallel_count_as_scaled_up(
    config, tmp_path, capacity_ah, warnings
):
    path = tmp_path / "pack.toml"
    path.write_text(f'[pack]\ncell = "lfp-prismatic"\nnodes = [4]\ncapacity_ah = {capacity_ah}\n')
    assert config("check", path).count("scaled up from a 280 Ah cell") == warnings


@pytest.mark.parametrize(
    ("text", "warned"),
    [
        ("", []),
        ("[limits]\ncell_max_v = 3.6\ncharge_min_c = 5", []),
        ("[limits]\ncell_max_v = 4.2\ncharge_min_c = -10", ["cell_max_v", "charge_min_c"]),
        ("capacity_ah = 280\n[limits]\ncharge_max_a = 100", ["discharge_max_a"]),
    ],
)
def test_check_warns_of_limits_that_could_harm_the_cells(config, tmp_path, text, warned):
    path = tmp_path / "pack.toml"
    path.write_text(f'[pack]\ncell = "lfp"\nnodes = [4]\n{text}\n')
    assert re.findall(r"Warning: limits\.(\w+)", config("check", path)) == warned


def test_check_covers_the_scenario_too(config, tmp_path):
    path = tmp_path / "pack.toml"
    path.write_text('[pack]\ncell = "lfp"\nnodes = [4]\n[plant]\nsoc = 80\n')
    assert "line 5, plant.soc" in config("check", path, status=2)


def test_the_board_refuses_bad_settings_whole(served):
    with Board(served()) as board:
        board.read()
        operations.stop(board)
        before = operations.read_settings(board)
        with pytest.raises(RunError, match=r"refused.*cell_max_v"):
            operations.apply(board, before | {"start_uv": 20_000, "cell_max_mv": 9000})
        assert operations.read_settings(board) == before


def test_a_cell_above_the_range_has_no_voltage_in_the_history():
    cable = Cable('[[fault]]\nat_s = 3\nkind = "cell-voltage"\ncell = 2\nvoltage_v = 4.6\n')
    with Board(cable) as board:
        board.pause(5)
        (past, *_) = fetch_history(board)
    assert (past.name, past.highest_v) == ("over-voltage", None)
    assert 3 < past.lowest_v < 4


def test_a_latched_fault_is_in_the_history_and_clears_only_once_mended(config, served):
    port = served('[[fault]]\nat_s = 3\nuntil_s = 60\nkind = "open-wire"\ntap = 5', speed=10)
    with Board(port) as board:
        wait_for(lambda: any(fault.latched for fault in board.read().faults))
    assert "still there: open-wire" in config("clear", "--port", port, status=1)
    refusal = config("start", "--port", port, status=1)
    assert re.search("(?s)open-wire tap 5.*sense wire is loose.*config clear", refusal)
    as_csv = config("history", "--csv", "--port", port)
    assert re.search(r"\n0,\d,open-wire,tap 5,", as_csv)
    assert {line.count(",") for line in as_csv.splitlines()} == {9}
    table = config("history", "--port", port)
    assert re.search("(?s)open-wire: A sense wire.*The pack is off.*tap 5.*config clear", table)
    with Board(port) as board:
        wait_for(lambda: board.read().uptime_s > 61)
    config("clear", "--port", port)
    assert "is on" in config("start", "--port", port)


def test_read_back_allows_for_single_precision_only():
    assert is_same({"a": [0.1, 2]}, {"a": [0.10000000149, 2]})
    assert not is_same({"a": [0.1]}, {"a": [0.1001]})
    assert not is_same(5_000_000, 5_000_001)
