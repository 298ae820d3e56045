import math

import pytest

from tests.harness import Bench, cell_values, read_rows, simulate
from tests.system.measures import balance, drive_cycle, worst_reading_error_mv


@pytest.mark.parametrize(("seed", "ambient_c"), [(1, 25), (2, 25), (3, -20), (4, 60)])
def test_every_reading_is_within_4_5_mv_from_1_8_to_4_4_v(seed, ambient_c):
    assert worst_reading_error_mv(seed, ambient_c, nodes=(7, 3, 5, 7)) < 4.5


def test_a_board_without_the_noise_filter_reads_worse_but_within_4_5_mv_at_25_c():
    assert worst_reading_error_mv(1) < worst_reading_error_mv(1, noise_filter=False) < 4.5


@pytest.mark.parametrize("method", ["passive", "flyback"])
def test_a_board_without_the_noise_filter_balances_without_a_fault(method):
    ratio, spread_mv, bench = balance(
        method, 1, balancing={"current_a": 0.3}, plant={"noise_filter": False}
    )
    assert math.isfinite(ratio) and spread_mv < 4.5
    assert not bench.faults


def test_uncalibrated_parts_are_worse_and_say_so():
    bench = Bench(nodes=[7] * 4, plant={"calibrated": False, "voltage_v": 4.1}).run_to(3)
    errors_v = [abs(volts - 4.1) for volts in bench.reading.cells_v]
    assert 0.002 < max(errors_v) < 0.015
    assert not any(node.calibrated for node in bench.reading.nodes)


def test_cells_set_up_at_the_ends_of_the_range_are_reported(tmp_path):
    volts = [1.8, 2.4, 3.0, 3.6, 4.0, 4.2, 4.4]
    run = simulate(tmp_path, nodes=[7], run={"duration_s": 5}, plant={"voltage_v": volts})
    assert cell_values(run.truth[-1]) == pytest.approx(volts, abs=1e-4)
    assert cell_values(run.log[-1]) == pytest.approx(volts, abs=0.0045)


def test_readings_hold_while_balancing_despite_the_sense_wires(tmp_path):
    run = simulate(
        tmp_path,
        run={"duration_s": 30},
        balancing={"current_a": 0.1},
        plant={"soc": [0.6, 0.65] * 7},
    )
    assert min(cell_values(run.truth[-1], "balance_a")) < -0.05
    for row in run.log:
        assert cell_values(row) == pytest.approx(
            cell_values(run.truth[int(row["time_s"])]), abs=0.0045
        )


@pytest.mark.parametrize("delay_us", range(300, 3000, 150))
def test_a_load_step_in_mid_conversion_gives_a_value_from_before_or_after(delay_us):
    read_s = 3.955
    step = {"at_s": read_s + delay_us / 1e6, "current_a": -6}
    bench = Bench(
        load=[step],
        balancing={"method": "off"},
        plant={"obeys_limits": False, "soc": [0.5 + 0.01 * cell for cell in range(14)]},
    )
    before_v = bench.run_to(read_s - 0.01).true_v
    after_v = bench.run_to(read_s + 0.01).true_v
    for reported, before, after in zip(
        bench.run_to(4.1).reading.cells_v, before_v, after_v, strict=True
    ):
        assert min(abs(reported - before), abs(reported - after)) < 0.0045
    assert not bench.faults


@pytest.mark.parametrize("celsius", [-40, -20, 0, 25, 60, 100])
def test_temperatures_are_within_a_kelvin(celsius):
    bench = Bench(plant={"ambient_c": celsius}).run_to(2)
    for node in bench.reading.nodes:
        assert (*node.temperatures_c, node.board_c) == pytest.approx([celsius] * 3, abs=1)


@pytest.mark.parametrize(("nodes", "capacity_ah", "amps"), [([3], 3, -0.5), ([7] * 32, 400, -900)])
def test_pack_current_and_voltage_are_within_one_percent(nodes, capacity_ah, amps):
    bench = Bench(
        nodes=nodes,
        pack={"capacity_ah": capacity_ah},
        plant={"obeys_limits": False},
        load=[{"at_s": 2, "current_a": amps}],
    ).run_to(20.1)
    assert bench.reading.current_a == pytest.approx(amps, rel=0.01, abs=0.01)
    assert bench.reading.pack_v == pytest.approx(sum(bench.true_v), rel=0.003)
    assert not bench.faults


def test_a_profile_row_covers_the_interval_that_ends_at_it(tmp_path):
    (tmp_path / "p.csv").write_text("time_s,current_a,note\n100,-9,a\n102,-1,b\n103,0.5,c\n")
    run = simulate(tmp_path, run={"duration_s": 10}, load=[{"at_s": 5, "profile": "p.csv"}])
    assert [row["current_a"] for row in run.truth[5:]] == [0, -1, -1, 0.5, 0, 0]
    assert [round(row["current_a"], 1) for row in run.log[4:]] == [0, -1, -1, 0.5, 0, 0]


def test_a_measured_drive_cycle_gives_the_measured_voltages_and_no_fault(tmp_path, measured_data):
    path = measured_data / "panasonic_18650pf" / "drive_cycle1_25C.csv"
    run, errors_v = drive_cycle(tmp_path, path, read_rows(path)[:1200])
    assert run.summary["faults"] == run.summary["violations"] == []
    assert math.sqrt(sum(error**2 for error in errors_v) / len(errors_v)) < 0.025
