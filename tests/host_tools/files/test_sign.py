"""The current's sign, in cell tests and in load profiles."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from host_tools.cli import main
from host_tools.errors import InputError
from host_tools.files.options import TableOptions
from host_tools.files.table import read_table
from host_tools.files.voltage_response import Response, VoltageResponse
from tests.harness import read_rows, scenario

NEEDED = ["time_s", "current_a", "voltage_v"]
CYCLE_A = np.repeat([0.0, -2, 0, 1], 20)


def voltage_v(current_a):
    return 3.7 + 0.04 * current_a + np.cumsum(current_a) / 250


def write(path, current_a, volts=None, header="time_s,current_a,voltage_v"):
    columns = [np.arange(len(current_a)), current_a, *([] if volts is None else [volts])]
    np.savetxt(path, np.column_stack(columns), "%g", ",", header=header, comments="")
    return path


@pytest.mark.parametrize("true_a", [CYCLE_A, np.full(40, -2.0), np.full(40, 2.0), CYCLE_A[:23]])
def test_a_reversed_current_is_refused_until_the_user_says_so(tmp_path, true_a):
    path = write(tmp_path / "test.csv", 0 - true_a, voltage_v(true_a))
    with pytest.raises(InputError, match=r"line \d+, column 'current_a'.*--positive discharge"):
        read_table(path, NEEDED)
    table = read_table(path, NEEDED, options=TableOptions(positive="discharge"))
    assert table["current_a"].tolist() == true_a.tolist()


@pytest.mark.parametrize("true_a", [CYCLE_A, np.repeat([-2.0, 2], 40)])
def test_a_current_with_no_sign_and_no_direction_is_refused(tmp_path, true_a):
    with pytest.raises(InputError, match=r"unsigned.*--column direction="):
        read_table(write(tmp_path / "test.csv", np.abs(true_a), voltage_v(true_a)), NEEDED)


def test_recovery_under_a_trickle_is_not_taken_for_a_reversed_current(tmp_path):
    current_a = np.array([-2, *[-0.1] * 20])
    path = write(tmp_path / "test.csv", current_a, [3.0, *np.linspace(3.1, 3.4, 20)])
    assert read_table(path, NEEDED)["current_a"].tolist() == current_a.tolist()


def test_recovery_from_a_load_before_the_first_row_is_not_either(tmp_path):
    path = write(tmp_path / "test.csv", np.full(20, -0.1), np.linspace(3.06, 3.16, 20))
    assert read_table(path, NEEDED)["current_a"].tolist() == [-0.1] * 20


def test_maccors_end_and_pause_records_keep_their_steps_direction(tmp_path):
    path = tmp_path / "test.csv"
    path.write_text("t,Amps,State\n0,1,C\n1,1,P\n2,2,D\n3,2,P\n4,2,S\n5,2,D\n6,2,O\n")
    assert read_table(path, NEEDED[:2])["current_a"].tolist() == [1, 1, -2, -2, -2, -2, -2]


def test_an_unsigned_current_in_a_step_with_no_direction_is_remarked_on(tmp_path):
    path, said = tmp_path / "test.csv", []
    path.write_text("t,I,Step Type\n0,3,CC_DChg\n1,1,SIM\n")
    read_table(path, NEEDED[:2], say=said.append)
    assert "25% of the current has none there and is taken as charge" in said[0]


def test_a_known_word_for_charge_does_not_vouch_for_an_unknown_one(tmp_path):
    path, true_a = tmp_path / "test.csv", np.repeat([2.0, -2], [50, 40])
    rows = enumerate(zip(true_a, voltage_v(true_a), strict=True))
    body = "".join(f"{t},{abs(a)},{v},{'Charge' if a > 0 else 'Load'}\n" for t, (a, v) in rows)
    path.write_text("t,I,U,State\n" + body)
    with pytest.raises(InputError, match="seems to be unsigned"):
        read_table(path, NEEDED)


def test_an_offset_under_the_word_charge_leaves_a_signed_discharge_alone(tmp_path):
    path = tmp_path / "test.csv"
    path.write_text("t,I,State\n0,-0.001,Charge\n1,-2,Discharge\n")
    assert read_table(path, NEEDED[:2])["current_a"].tolist() == [-0.001, -2]


def test_being_told_wins_over_the_voltage_with_a_remark(tmp_path):
    path, said = write(tmp_path / "test.csv", -CYCLE_A, voltage_v(CYCLE_A)), []
    table = read_table(path, NEEDED, (), TableOptions(positive="charge"), said.append)
    assert table["current_a"].max() == 2 and "though the voltage says otherwise" in said[0]


def test_any_column_can_be_named_as_the_direction(tmp_path):
    path = tmp_path / "test.csv"
    path.write_text("t,I,Charging\n0,2,0\n1,1,1\n")
    table = read_table(path, NEEDED[:2], options=TableOptions({"direction": "Charging"}))
    assert table["current_a"].tolist() == [-2, 1]


@settings(max_examples=40)
@given(st.lists(st.integers(-9, 9), min_size=1, max_size=9), st.integers(1, 40), st.integers(0, 99))
def test_a_true_record_is_never_doubted_however_it_is_cut_into_blocks(levels_a, rows, seed):
    current_a = np.repeat(levels_a, 15) / 2
    volts = voltage_v(current_a) + np.random.default_rng(seed).normal(0, 5e-4, len(current_a))
    whole, cut = VoltageResponse(), VoltageResponse()
    whole.add(current_a, volts, range(len(volts)))
    for start in range(0, len(volts), rows):
        part = slice(start, start + rows)
        cut.add(current_a[part], volts[part], range(len(volts))[part])
    assert cut.verdict() is whole.verdict() in (Response.WITH, Response.UNKNOWN)


def loads_a(folder, **keys):
    return scenario(folder=folder, load=[{"profile": "load.csv", **keys}]).spec["load_currents_a"]


def test_a_profile_is_checked_against_its_voltage(tmp_path):
    write(tmp_path / "load.csv", -CYCLE_A, 14 * voltage_v(CYCLE_A), "Time,Amps,Pack Voltage")
    with pytest.raises(InputError, match=r"--positive discharge.*set positive in its \[\[load"):
        loads_a(tmp_path)
    assert loads_a(tmp_path, positive="Discharge") == [*CYCLE_A[1:], 0]


def test_a_flaw_in_a_profiles_voltage_refuses_nothing(tmp_path):
    (tmp_path / "load.csv").write_text("time_s,Shunt,Voltage\n0,0,error\n1,-500,3700\n")
    assert loads_a(tmp_path, columns={"current_ma": "Shunt"}) == [-0.5, 0]


def test_sim_takes_the_flags_and_says_what_it_assumed(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "load.csv", np.ones(9), header="time_s,current_a")
    text = (
        '[pack]\ncell = "LFP"\nnodes = [3]\n[run]\nduration_s = 6\n[[load]]\nprofile = "load.csv"'
    )
    (tmp_path / "run.toml").write_text(text)
    assert main(["config", "check", "run.toml"]) == 0
    assert "9 rows; time_s (s), current_a (A); never negative" in capsys.readouterr().err
    assert main(["sim", "run.toml", "--out", "out", "--positive", "discharge"]) == 0
    assert "discharge is positive, as told" in capsys.readouterr().err
    assert read_rows(tmp_path / "out" / "truth.csv")[-1]["current_a"] == -1
