import re
import subprocess
import sys

import pytest

from host_tools.cells.reading import cell_path, load_cell
from host_tools.errors import InputError
from host_tools.files.text import MAX_TEXT_BYTES
from host_tools.files.toml import read_toml

SCENARIO = """\
# Prüfstand
run.seed = 1
[pack]
nodes = [
  7,
]
[[load]]
at_s = 1
[[load]]
current_a = 2
"at_s" = 5
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "pack.toml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_ending(path, encoding, newline):
    path.write_bytes('name\u00a0= "Prüfung"\nn = 2\n'.replace("\n", newline).encode(encoding))
    assert read_toml(path).data == {"name": "Prüfung", "n": 2}


@pytest.mark.parametrize(
    ("table", "key", "index", "place"),
    [
        ("pack", "nodes", None, "line 4, pack.nodes"),
        ("pack", "cell", None, "line 3, pack.cell"),
        ("run", "seed", None, "line 2, run.seed"),
        ("load", "at_s", 1, "line 11, load[2].at_s"),
        ("load", "current_a", 0, "line 7, load[1].current_a"),
        ("load", None, 1, "line 9, load[2]"),
        ("", "pack", None, "line 3, pack"),
        ("plant", "soc", None, "plant.soc"),
    ],
)
def test_an_error_finds_its_line(path, table, key, index, place):
    path.write_text(SCENARIO, encoding="utf-8")
    assert read_toml(path).error(table, key, "wrong", index).place == place


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("v = 4,25", "with a point"),
        ("cell = lfp", "double quotes"),
        ("cell = “lfp”", "straight quotes"),
        ('profile = "C:\\Users\\a.csv"', "single quotes"),
        ("on = True", "lower case"),
        ("v = 4.2 V", "leave out the unit"),
        ("a = 2", "set twice"),
    ],
)
def test_a_typing_mistake_gets_its_cure(path, line, cure):
    path.write_text(f"a = 1\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=f"pack.toml: line 2: .*{cure}"):
        read_toml(path)


def test_missing_folder_and_oversize(path):
    with pytest.raises(InputError, match="no such file"):
        read_toml(path)
    with pytest.raises(InputError, match="folder"):
        read_toml(path.parent)
    path.write_text("#" * (MAX_TEXT_BYTES + 1))
    with pytest.raises(InputError, match="the limit is 4 MB"):
        read_toml(path)


def test_does_not_import_numpy():
    code = "import sys, host_tools.files.toml; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


ENDLESS = {
    "dotted key": ("a." * 200_000 + "a = 1", "200001 parts"),
    "quoted parts": ('"a".' * 200_000 + "a = 1", "200001 parts"),
    "table name": ("[" + "a . " * 200_000 + "a]", "200001 parts"),
    "inline key": ("x = {" + "a." * 200_000 + "a = 1}", "200001 parts"),
    "lists": ("x = " + "[" * 300 + "]" * 300, "nested too deeply"),
    "tables": ("x = " + "{a = " * 100_000, "nested too deeply"),
    "hexadecimal": ("x = 0x" + "f" * 100_000, "longer than"),
    "spaces": ("x" + " " * 1_000_000 + "y", "not valid TOML"),
    "quotes": ('x = "' + '\\"' * 200_000, "not valid TOML"),
}


@pytest.mark.parametrize("kind", ENDLESS)
def test_what_would_take_for_ever_is_refused_at_its_line(tmp_path, kind):
    text, cause = ENDLESS[kind]
    (tmp_path / "pack.toml").write_text(f'note = """\n[[[\n"""\n{text}\n')
    with pytest.raises(InputError, match=f"line 4: .*{cause}"):
        read_toml(tmp_path / "pack.toml")


@pytest.mark.parametrize(("key", "value"), [("version", "9" * 400), ("linear_a", "1e-320")])
def test_a_cell_files_number_at_the_edge_of_floats_is_refused(tmp_path, key, value):
    text = cell_path("lfp", tmp_path).read_text(encoding="utf-8")
    edited = re.sub(rf"(?m)^{key} = .*", f"{key} = {value}", text)
    (tmp_path / "cell.toml").write_text(edited, encoding="utf-8")
    with pytest.raises(InputError, match=rf"line \d+, .*{key}: must be"):
        load_cell("cell.toml", tmp_path)


def test_dots_and_brackets_in_text_comments_and_lists_are_no_keys(tmp_path):
    noise = "[." * 99
    text = f'a = \'{noise}\' # {noise}\nb = "\\"{noise}"\nc = [{"1.5, " * 999}]\n'
    (tmp_path / "pack.toml").write_text(text)
    assert read_toml(tmp_path / "pack.toml").data == {
        "a": noise,
        "b": f'"{noise}',
        "c": [1.5] * 999,
    }
