"""`bms example`."""

from pathlib import Path

import pytest

from host_tools import cli

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("name", "sources"),
    [
        ("Demo.toml", ["examples/demo.toml"]),
        ("solar-home", ["examples/solar-home.toml", "examples/solar-home.csv"]),
        ("datasheet", ["examples/cells/datasheet.toml"]),
        ("cellstack.service", ["examples/cellstack.service"]),
        ("pylontech.dbc", ["host_tools/dbc/pylontech.dbc"]),
    ],
)
def test_it_is_copied_with_what_it_needs_also_twice(name, sources, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert [cli.main(["example", name]) for _ in range(2)] == [0, 0]
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {
        Path(source).name: (ROOT / source).read_bytes() for source in sources
    }


def test_an_edited_copy_stops_it_before_it_writes_unless_forced(tmp_path):
    words, profile = ["example", "solar-home", "--out", str(tmp_path)], tmp_path / "solar-home.csv"
    profile.write_text("mine")
    assert cli.main(words) == 2
    assert list(tmp_path.iterdir()) == [profile] and profile.read_text() == "mine"
    assert cli.main([*words, "--force"]) == 0
    assert profile.read_bytes() == (ROOT / "examples" / profile.name).read_bytes()


def test_a_new_folder_is_made(tmp_path):
    assert cli.main(["example", "demo", "--out", str(tmp_path / "a" / "b")]) == 0
    assert (tmp_path / "a" / "b" / "demo.toml").is_file()


def test_a_wrong_name_gets_the_nearest(capsys):
    assert cli.main(["example", "pylontech"]) == 2
    assert "did you mean pylontech.dbc?" in capsys.readouterr().err
