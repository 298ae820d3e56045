"""Harm to a cell, and faults that come again."""

import pytest

from host_tools.cli import main
from tests.harness import Bench
from tests.sim_hal.test_installation import DEAF, close, precharging


def driven(amps, duration_s, faults=(), **plant):
    tables = {"plant": DEAF | plant, "load": [{"current_a": amps}], "fault": list(faults)}
    board = close(precharging(600, nodes=[3], **tables))
    for _ in range(round(duration_s * 10)):
        board.wait_ms(100)
    return board.plant.violations


@pytest.mark.parametrize(
    ("volts", "amps", "duration_s", "harmful"),
    [
        (4.45, 0.01, 2.2, True),
        (4.45, 1, 1.8, False),
        (4.45, -1, 5, False),
        (4.45, 0, 5, False),
        (4.3, 1, 5, False),
        (1.5, -0.01, 2.2, True),
        (1.5, 1, 5, False),
    ],
)
def test_driving_a_cell_further_beyond_a_lockout_level(volts, amps, duration_s, harmful):
    fault = {"kind": "cell-voltage", "cell": 2, "voltage_v": volts}
    assert driven(amps, duration_s, [fault]) == ({("cell-abuse", "cell 2")} if harmful else set())


def test_pulses_of_harm_add_up():
    fault = {"kind": "cell-voltage", "cell": 2, "voltage_v": 4.45, "until_s": 0.5, "every_s": 1}
    assert driven(1, 6, [fault])


@pytest.mark.parametrize(
    ("celsius", "amps", "duration_s", "harmful"),
    [
        (-7, 0.2, 62, True),
        (52, 0.2, 62, True),
        (-7, 0.2, 58, False),
        (-4, 0.2, 90, False),
        (-7, 0.1, 90, False),
        (-7, -1, 90, False),
    ],
)
def test_charging_a_cell_that_is_too_cold_or_too_hot(celsius, amps, duration_s, harmful):
    violations = driven(amps, duration_s, ambient_c=[25, 25, celsius])
    assert violations == ({("cell-abuse", "cell 3")} if harmful else set())


def test_a_forced_temperature_is_its_cells():
    fault = {"kind": "temperature", "node": 1, "sensor": 2, "temperature_c": -15}
    assert driven(1, 62, [fault]) == {("cell-abuse", "cell 3")}


def test_the_limits_are_those_of_the_cell_really_fitted(tmp_path, capsys):
    """A nickel pack's file on LFP cells."""
    (tmp_path / "wrong.toml").write_text(
        '[pack]\ncell = "ncr18650pf"\nnodes = [3]\n[run]\nduration_s = 900\n'
        '[plant]\ncell = "lfp"\nsoc = 0.99\n[[load]]\ncurrent_a = 2'
    )
    assert main(["sim", str(tmp_path / "wrong.toml"), "--out", str(tmp_path / "out")]) == 1
    assert "Violations  cell-abuse" in capsys.readouterr().out


def test_a_fault_comes_again_for_as_long_as_the_first_time():
    fault = {"kind": "chain-cut", "node": 2, "at_s": 2, "until_s": 2.5, "every_s": 3}
    bench = Bench(fault=[fault])
    cut = [bench.run_to(tenths / 10 + 0.05).sim.links[0].cut for tenths in range(100)]
    assert [k for k in range(100) if cut[k]] == [k + n for k in (20, 50, 80) for n in range(5)]
    assert bench.sim.totals()["scripted_faults"] == [
        {"kind": "chain-cut", "where": "node 2", "at_s": 2, "until_s": 2.5, "every_s": 3}
    ]


def test_a_momentary_fault_repeats_without_an_end():
    bench = Bench(nodes=[3], fault=[{"kind": "node-reset", "node": 1, "at_s": 2, "every_s": 2}])
    assert len(bench.run_to(9.5).times("boot")) == 5
