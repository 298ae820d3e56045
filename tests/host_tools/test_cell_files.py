import json
from pathlib import Path

import numpy as np
import pytest

from host_tools.cells import BUILT_IN, load_cell
from host_tools.cells.writing import cell_as_toml
from host_tools.errors import InputError
from tests.harness import Bench

BY_HAND = (Path(__file__).parents[2] / "examples" / "cells" / "datasheet.toml").read_text()


def load(folder, text):
    (folder / "cell.toml").write_text(text)
    return load_cell("cell.toml", folder)


@pytest.mark.parametrize("name", BUILT_IN)
def test_built_in_cells_are_credited_small_and_as_the_fit_wrote_them(name, tmp_path):
    cell = load_cell(name, Path())
    assert "doi:" in cell.credit
    assert len(json.dumps(cell.firmware_model(), separators=(",", ":"))) <= 1500
    assert load(tmp_path, cell_as_toml(cell)) == cell


def test_a_datasheet_is_enough(tmp_path):
    cell = load(tmp_path, BY_HAND.partition("[limits]")[0])
    assert (cell.soc[0], cell.voltage_v[0], cell.voltage_v[-1]) == (0, 2.7, 4.18)
    assert cell.resistance_ohm == pytest.approx(0.025, rel=0.02)
    assert (cell.limits["full_v"], cell.limits["charge_max_a"]) == (4.18, 2.5)


def test_a_pack_of_cells_written_by_hand_runs(tmp_path):
    (tmp_path / "cell.toml").write_text(BY_HAND)
    load_table = [{"at_s": 5, "current_a": -5}]
    bench = Bench(cell="cell.toml", nodes=[3], folder=tmp_path, load=load_table).run_to(200)
    assert bench.faults == []
    assert bench.reading.current_a == pytest.approx(-5, abs=0.05)
    assert bench.reading.soc == pytest.approx(bench.plant.cells[0].soc, abs=0.02)


def test_a_long_curve_with_a_plateau_is_thinned_for_the_board(tmp_path):
    soc = np.linspace(0, 1, 201)
    volts = np.round(3.3 - 0.8 * np.exp(-30 * soc) + 0.3 * np.exp(60 * (soc - 1)), 3)
    text = f"capacity_ah = 280\n[curve]\nsoc = {soc.tolist()}\nvoltage_v = {volts.tolist()}\n"
    model = load(tmp_path, text + "[resistance]\nohm = 0.0004").firmware_model()
    assert len(json.dumps(model, separators=(",", ":"))) <= 1500
    assert np.interp(soc * 1e4, *model["curve"][:2]) / 1e4 == pytest.approx(volts, abs=0.003)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2", "line 3, version: .*version 1"),
        ("capacity_ah = 5.0", "capacity_Ah = 5.0", "line 4.*did you mean capacity_ah"),
        ("capacity_ah = 5.0", 'capacity_ah = "5"', "must be a number"),
        ("capacity_ah = 5.0", "capacity_ah = nan", "must be a number"),
        ("[resistance]\nohm = 0.025", "", "resistance: is required"),
        ("ohm = 0.025", "ohm = 0.025\ncolour = 1", "resistance.colour: unknown key"),
        ("ohm = 0.025", "ohm = 25", "resistance.ohm: .*in ohms"),
        ("[1.0, 0.9,", "[100, 90,", "curve.soc: must be from 0 to 1"),
        ("0.05, 0.0]", "0.05, 0.01]", "must reach both 0 and 1"),
        ("3.99, 3.82", "3.80, 3.82", "must rise with soc, but 3.8 follows 3.82"),
        ("3.15, 2.70", "2.70", "has 8 values where soc has 9"),
        ("cell_max_v = 4.25", "cell_max_v = 2.4", "must be above"),
        ("[limits]", "[[relaxation]]\ntau_s = 0\nohm = 0.01\n[limits]", r"relaxation\[1\].tau_s"),
    ],
)
def test_a_bad_file_names_the_place_and_the_cause(tmp_path, old, new, message):
    assert old in BY_HAND
    with pytest.raises(InputError, match=message):
        load(tmp_path, BY_HAND.replace(old, new))


def test_targets_left_out_keep_inside_the_trip_levels_given(tmp_path):
    text = BY_HAND.replace("cell_max_v = 4.25", "cell_max_v = 4.1")
    limits = load(tmp_path, text.replace("cell_min_v = 2.5", "cell_min_v = 3.1")).limits
    assert 3.1 < limits["empty_v"] < limits["full_v"] < 4.1


def test_an_unknown_name_lists_the_built_in_cells(tmp_path):
    with pytest.raises(InputError, match='"ncr18650pf", "lfp" and "lfp-prismatic"'):
        load_cell("lifepo4", tmp_path)
