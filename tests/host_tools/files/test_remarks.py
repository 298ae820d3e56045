"""What the commands say about their input."""

import pytest

from host_tools.cells import load_cell
from host_tools.cli import main
from host_tools.fitting.capacity import fit_hint, replay_hint
from host_tools.scenario import load_scenario


def test_replay_says_what_it_assumed_and_doubts_milliamps(tmp_path, capsys, no_plots):
    path = tmp_path / "test.csv"
    path.write_text("t,I,U\n" + "".join(f"{360 * n},-2900,{4.1 - n / 12}\n" for n in range(11)))
    assert main(["replay", str(path), "--cell", "NCR18650PF", "--out", str(tmp_path)]) == 0
    output, said = capsys.readouterr()
    assert "current_a from 'I' (A assumed)" in said and "; 25 °C assumed" in said
    assert "perhaps the current is in mA (--column current_ma=" in output


@pytest.mark.parametrize(
    ("hint", "words"),
    [
        (replay_hint(1.3, 9.1, 3), "3 cells in parallel"),
        (replay_hint(0.5, 1.4, 3), "learned is 1.5 Ah"),
        (fit_hint(0.05, 3), "time is in minutes"),
        (fit_hint(2900, None), "in mA"),
    ],
)
def test_a_far_capacity_gets_its_likely_cause(hint, words):
    assert words in hint


def test_a_near_capacity_gets_no_remark():
    assert replay_hint(0.85, 2.5, 3) == fit_hint(2.6, 3) == fit_hint(280, None) == ""


def test_report_says_what_it_took_and_keeps_its_output_for_the_path(tmp_path, capsys):
    rows = "".join(f"{n},2,3300,3301,0.55,21\n" for n in range(3))
    (tmp_path / "log.csv").write_text("time_s,Shunt,cell1_mv,cell2_mv,soh,Box Temp\n" + rows)
    assert main(["report", str(tmp_path), "--column", "current_a=Shunt"]) == 0
    output, said = capsys.readouterr()
    assert output == f"{tmp_path / 'report.html'}\n"
    for words in ("3 rows", "from 'Shunt'", "(mV) and 1 more", "not used: 'Box Temp'", "55% of"):
        assert words in said


@pytest.mark.parametrize(
    ("column", "words"), [("Amps", "not NAME=HEADING"), ("curent=I", "choose from time_s")]
)
def test_a_mistyped_option_is_refused(tmp_path, capsys, column, words):
    assert (
        main(["replay", "x.csv", "--cell", "lfp", "--out", str(tmp_path), "--column", column]) == 2
    )
    assert words in capsys.readouterr().err


def test_built_in_names_may_be_in_any_letter_case_unless_a_file_is_so_named(tmp_path):
    assert load_cell("LFP-Prismatic", tmp_path) == load_cell("lfp-prismatic", tmp_path)
    assert load_scenario("Demo").spec == load_scenario("demo").spec
    (tmp_path / "LFP").write_text(
        "capacity_ah = 7\n[curve]\nsoc = [0, 1]\nvoltage_v = [3, 4]\n[resistance]\nohm = 0.01\n"
    )
    assert load_cell("LFP", tmp_path).capacity_ah == 7


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("```toml\n[pack]", "remove the ``` lines"),
        ('[pack]\ncell = "lfp"\nnodes = [3]\ncapacity_ah = "2.5"', "leave out the quotes"),
        (f'[pack]\ncell = "{"x" * 300}"', "line 2, pack.cell: x"),
    ],
)
def test_a_slip_in_a_pack_file_gets_its_cure(tmp_path, capsys, text, words):
    (tmp_path / "pack.toml").write_text(text)
    assert main(["config", "check", str(tmp_path / "pack.toml")]) == 2
    assert words in capsys.readouterr().err
