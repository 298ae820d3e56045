import io

import pytest

from host_tools.api import Board
from host_tools.calibrate import record
from host_tools.calibrate.channels import Point, fit_channels
from host_tools.calibrate.record import ImplausibleError, Record
from host_tools.calibrate.reference import fit_chamber_file
from host_tools.calibrate.rehearsal import rehearse
from host_tools.cli import main
from host_tools.errors import InputError, RunError

RAW = '[plant]\nvoltage_v = 3.7\ncalibrated = false\n[balancing]\nmethod = "off"'


def test_uncalibrated_boards_end_within_the_targets():
    before, after = rehearse(seed=3)
    assert after.cell_v <= 0.002 < before.cell_v
    assert after.reference <= min(0.0006, before.reference / 3)
    assert after.zero_a <= 0.003 and after.current <= 0.002


def test_a_guided_calibration_through_a_port(served, monkeypatch, capsys):
    port = served(RAW, speed=30)
    monkeypatch.setattr("sys.stdin", io.StringIO("3.7\nabc\n3,700\n3700 mV\n3.7 V\n\n"))
    assert main(["calibrate", "cells", "--node", "2", "--port", port]) == 0
    output, warnings = capsys.readouterr()
    assert "'abc' is not a number" in output and "Warning: the pack is on" in warnings
    assert main(["calibrate", "cells", "--node", "1", "--port", port, "--meter", *["3.9"] * 3]) == 1
    assert "Nothing was stored" in capsys.readouterr().err
    assert main(["calibrate", "current-zero", "--port", port]) == 1
    assert "stop` first" in capsys.readouterr().err
    with Board(port) as board:
        first, second = board.read().nodes
        assert second.cells_v == pytest.approx([3.7] * 4, abs=0.0012)
        assert (first.calibrated, second.calibrated) == (False, True)
        with pytest.raises(RunError, match="implausible"):
            board.request("calibration", node=1, words=[1, 30_000, *[0] * 18])
        assert record.fetch(board, 1) == Record()


def points_of(old, gains, offset_v, levels_v):
    return [
        Point(
            [level * (old.k(30) + old.gains[n]) + old.offsets_v[n] for n in range(3)],
            [level * (old.k(30) + gain) + offset_v for gain in gains],
            30,
        )
        for level in levels_v
    ]


def test_a_fit_replaces_the_calibration_in_force_and_keeps_a_real_outlier():
    old = Record(gains=(0.003,) * 7, offsets_v=(-0.004,) * 7, b=2e-5)
    new = fit_channels(old, points_of(old, [0.001, 0.001, 0.008], 0.002, [2, 3, 4]))
    assert new.gains[:4] == pytest.approx([0.001, 0.001, 0.008, 0.003], abs=5e-5)
    assert new.offsets_v[:4] == pytest.approx([0.002] * 3 + [-0.004], abs=1e-4)


def test_close_points_leave_the_gain_alone():
    new = fit_channels(Record(), points_of(Record(), [0.001] * 3, 0, [3.6, 3.7]))
    assert new.gains == Record().gains and new.offsets_v[0] == pytest.approx(0.00365)


def test_a_mistyped_point_and_a_wild_gain_are_refused():
    points = points_of(Record(), [0] * 3, 0, [2, 2.5, 3, 3.5, 4])
    points[2].meter_v[1] += 0.009
    with pytest.raises(ImplausibleError, match="point 3 of channel 2"):
        fit_channels(Record(), points)
    with pytest.raises(ImplausibleError, match="gain of channel 1"):
        fit_channels(Record(), points_of(Record(), [0.02] * 3, 0, [2, 4])).words()


def test_the_best_trim_code_and_its_polynomial(tmp_path):
    def volts(code, celsius):
        return 1.25 * (1 + (code - 5) * 2e-5 * (celsius - 25) - 1e-7 * (celsius - 25) ** 2)

    rows = [f"{k};{t};{1000 * volts(k, t):.5f}" for k in range(9) for t in (-20, 25, 60, 85)]
    path = tmp_path / "chamber.csv"
    path.write_text("\n".join(["Trim;Temp (°C);Vref (mV)", *rows]).replace(".", ","), "cp1252")
    fit = fit_chamber_file(path)
    assert fit.trim_code == 5
    assert (fit.a, fit.b, fit.c) == pytest.approx((-1e-7, 5e-6, 1 - 625e-7), rel=1e-3)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("-20,4.5\n60,4.5\n60.2,4.5", "three temperatures"),
        ("20,4.5\n30,4.5\n40,4.5", "spanning 40"),
        ("-20,4.5\n0,4.5\n20,4.51\n40,4.5\n60,4.5", "at 20 °C lies"),
        ("-20,0\n25,0\n60,0", "above 0"),
    ],
)
def test_poor_chamber_readings_are_refused(tmp_path, rows, message):
    path = tmp_path / "chamber.csv"
    path.write_text(f"temperature_c,reference_v\n{rows}\n")
    with pytest.raises(InputError, match=message):
        fit_chamber_file(path)
