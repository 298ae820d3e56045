import pytest

from firmware.node.balance.flyback import FREQUENCIES_HZ
from tests.harness import Bench, cell_values, simulate
from tests.system.measures import balance

UNEVEN = [0.6, 0.62, 0.61] * 2


def moved_nothing(bench, duration_s):
    before = [cell.soc for cell in bench.plant.cells]
    bench.run_for(duration_s)
    return [cell.soc for cell in bench.plant.cells] == before


@pytest.mark.parametrize(
    ("method", "source"), [("passive", "pack"), ("flyback", "pack"), ("flyback", "aux")]
)
def test_balancing_ends_within_4_5_mv_in_good_time_and_stays_off(method, source):
    ratio, spread_mv, bench = balance(
        method, 1, spread=0.015, nodes=(4, 3), balancing={"current_a": 0.2, "source": source}
    )
    assert ratio <= 1.25
    assert spread_mv <= 4.5
    assert moved_nothing(bench, 600)
    assert bench.reading.balance_done
    assert not bench.faults and not bench.plant.violations


@pytest.mark.parametrize("method", ["passive", "flyback"])
def test_a_balanced_pack_is_left_alone(tmp_path, method):
    volts = [3.7 + 0.0004 * cell for cell in range(14)]
    run = simulate(
        tmp_path, balancing={"method": method}, plant={"voltage_v": volts}, run={"duration_s": 300}
    )
    assert not any(any(cell_values(row, "balance_a")) for row in run.truth)
    assert run.log[-1]["balance_done"] == 1
    assert run.summary["balance_done_s"] is None


def test_noise_does_not_ratchet_the_pack_down():
    _, _, bench = balance(
        "passive", 3, socs=[0.6] * 5 + [0.62], nodes=(3, 3), balancing={"current_a": 1}
    )
    bench.run_for(2500)
    assert [cell.soc for cell in bench.plant.cells[:5]] == [0.6] * 5
    assert bench.plant.cells[5].soc > 0.598


@pytest.mark.parametrize("volts", [3.0, 4.1])
@pytest.mark.parametrize("method", ["passive", "flyback"])
def test_the_set_current_flows_at_any_cell_voltage(tmp_path, method, volts):
    sign = -1 if method == "passive" else 1
    run = simulate(
        tmp_path,
        nodes=[3],
        balancing={"method": method, "source": "aux", "current_a": 0.25},
        plant={"voltage_v": [volts, volts - 0.05 * sign, volts]},
        run={"duration_s": 20, "log_every_s": 10},
    )
    assert cell_values(run.truth[-1], "balance_a") == pytest.approx([0, sign * 0.25, 0], rel=0.06)


@pytest.mark.parametrize(("flyback_uh", "hertz"), [(100, 200_000), (600, 50_000), (1100, 25_000)])
def test_the_flyback_takes_the_frequency_that_its_transformer_needs(flyback_uh, hertz):
    balancing = {"method": "flyback", "source": "aux", "flyback_uh": flyback_uh}
    bench = Bench(nodes=[6], balancing=balancing, plant={"soc": UNEVEN}).run_to(6)
    frequency_hz, duty = bench.sim.circuits[0].pwm["gate"]
    assert frequency_hz == hertz in FREQUENCIES_HZ
    assert 0.1 <= duty <= 0.5


def test_a_flyback_fed_by_its_own_node_ends_and_says_so():
    bench = Bench(
        nodes=[3, 3],
        balancing={"method": "flyback", "source": "node", "current_a": 0.5},
        plant={"soc": [0.65, 0.65, 0.645, 0.6, 0.61, 0.6]},
    )
    assert bench.run_until(lambda: bench.faults, 1500, 10)
    assert bench.faults == [("balancer", "node 2")]
    assert moved_nothing(bench, 600)
    assert bench.plant.connected and not bench.reading.balance_done
    upper_v = [cell.rest_v for cell in bench.plant.cells[3:]]
    assert max(upper_v) - min(upper_v) < 0.0045


def test_a_pack_fed_flyback_gives_up_on_a_reference_above_the_pack():
    balancing = {"method": "flyback", "reference_v": 4.0, "current_a": 0.5}
    bench = Bench(nodes=[3], balancing=balancing, plant={"soc": [0.6, 0.612, 0.6]})
    assert bench.run_until(lambda: bench.faults, 1500, 10)
    assert moved_nothing(bench, 100)


@pytest.mark.parametrize("monitor", [True, False])
def test_standalone_balances_on_its_average(monitor):
    bench = Bench(
        nodes=[6],
        balancing={"standalone": True, "current_a": 0.5},
        plant={"soc": UNEVEN, "monitor": monitor},
    ).run_to(6)
    assert bench.reading.reference_v == pytest.approx(sum(bench.true_v) / 6, abs=0.004)
    assert bench.run_until(lambda: bench.reading.balance_done, 2500, 10)
    rest_v = [cell.rest_v for cell in bench.plant.cells]
    assert max(rest_v) - min(rest_v) < 0.0045
    assert bench.reading.state == ("on" if monitor else "standalone")
    assert not bench.faults and bench.sim.totals()["chain_bytes"] == 0


def test_a_load_interrupts_balancing_by_voltage_which_then_runs_to_the_end():
    load = [{"at_s": 100, "current_a": -1}, {"at_s": 110, "current_a": 0}]
    bench = Bench(
        nodes=[3], load=load, balancing={"current_a": 0.3}, plant={"soc": [0.6, 0.612, 0.6]}
    )
    assert bench.run_to(105).reading.reference_v is None
    assert bench.run_until(lambda: bench.reading.balance_done, 1500, 10)
    assert bench.plant.cells[1].rest_v - bench.plant.cells[0].rest_v < 0.0045


def test_one_failing_cell_does_not_drag_the_others_below_their_limit():
    bench = Bench(nodes=[3], plant={"voltage_v": [2.52, 2.8, 2.8]}, balancing={"current_a": 0.2})
    bench.run_to(900)
    assert min(cell.rest_v for cell in bench.plant.cells[1:]) > 2.55


def test_an_overcharged_cell_is_still_drained():
    bench = Bench(nodes=[3], plant={"voltage_v": [4.1, 4.28, 4.1]}).run_to(10)
    assert bench.faults == [("over-voltage", "cell 2")]
    assert bench.reading.balancing == [2]


def test_a_balancing_command_expires_when_the_master_is_gone():
    fault = {"kind": "node-reset", "node": 1, "at_s": 10, "until_s": 60}
    bench = Bench(nodes=[3, 3], plant={"soc": UNEVEN}, fault=[fault]).run_to(9.7)
    assert min(bench.plant.balance_a[3:]) < -0.09
    assert moved_nothing(bench.run_to(12), 20)


@pytest.mark.parametrize("nodes", [(3,), (3, 3)])
def test_a_strong_flyback_does_not_chase_the_sag_that_its_own_draw_causes(nodes):
    _, spread_mv, bench = balance("flyback", 2, nodes=nodes, balancing={"current_a": 1})
    assert bench.reading.balance_done and spread_mv <= 4.5
    assert moved_nothing(bench, 300)


def test_a_stopped_pack_is_not_balanced():
    bench = Bench(nodes=[3, 3], plant={"soc": UNEVEN}).run_to(6)
    assert bench.reading.balancing
    bench.ask("stop")
    assert moved_nothing(bench.run_for(3), 20)


def test_an_lfp_pack_with_one_cell_up_the_knee_is_not_called_balanced():
    bench = Bench(
        nodes=[4],
        cell="lfp",
        pack={"capacity_ah": 280},
        plant={"soc": [0.93, 0.93, 0.95, 0.93]},
        load=[{"at_s": 10, "current_a": 100}],
    ).run_to(700)
    wide = [r for _, r in bench.readings if r.nodes and max(r.cells_v) - min(r.cells_v) > 0.05]
    assert wide and not any(reading.balance_done for reading in wide)
    assert not bench.times("balance-done")


def test_a_run_that_slides_off_the_top_of_a_slope_still_ends():
    """Polarised, the cells look level just inside the top. They relax to just outside it."""
    settings = {"current_a": 1.0, "source": "aux"}
    ratio, spread_mv, bench = balance(
        "flyback", 5, nodes=[3], socs=[0.9, 0.92, 0.91], balancing=settings
    )
    assert ratio < 2 and spread_mv < 4.5
    assert bench.run_for(2).reading.balance_done
