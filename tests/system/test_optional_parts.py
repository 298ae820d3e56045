"""An exception outside protection is a warning, and protection goes on."""

import pytest

from firmware.pack.balance.by_voltage import ByVoltage
from firmware.pack.estimate.estimator import PackEstimator
from firmware.pack.talk.console import Console
from firmware.pack.talk.inverter import Inverter
from tests.host_tools.deploy.test_tracebacks import Listening
from tests.system.test_protection import DEAF, forced, loads


def running():
    tables = {"plant": DEAF | {"soc": [0.6, 0.63, 0.6]}, "inverter": {"protocol": "victron"}}
    return Listening(nodes=[3], load=loads((8, 1)), fault=[forced(4.3, 100)], **tables).run_to(6)


def breaks(error):
    def method(*_):
        raise error

    return method


@pytest.mark.parametrize("error", [ZeroDivisionError("oops"), MemoryError("oops")])
@pytest.mark.parametrize(
    ("owner", "method", "name"),
    [
        (PackEstimator, "count", "estimator"),
        (PackEstimator, "work", "estimator"),
        (Inverter, "update", "inverter-link"),
        (Console, "step", "console"),
        (ByVoltage, "plan", "balancer"),
    ],
)
def test_the_pack_stays_on_and_still_trips(monkeypatch, owner, method, name, error):
    bench = running()
    assert bench.reading.balancing
    monkeypatch.setattr(owner, method, breaks(error))
    assert bench.run_to(99).faults == [(name, "")] and bench.plant.current_a == 1
    assert bench.sim.processors[0].resets == 0 and bench.reading.charge_limit_a > 0
    assert len(bench.texts) == 1 and "oops" in bench.texts[0]
    assert (bench.reading.soc is None) == (name == "estimator")
    assert not bench.run_to(100.2).plant.connected


def test_a_failed_strategy_stops_the_balancers(monkeypatch):
    bench = running()
    monkeypatch.setattr(ByVoltage, "hear", breaks(IndexError()))
    assert not any(bench.run_to(7.9).plant.balance_a)


def test_the_links_come_back_once_they_work_again(monkeypatch):
    bench = running()
    with monkeypatch.context() as patch:
        patch.setattr(Inverter, "update", breaks(OSError()))
        patch.setattr(Console, "step", breaks(AttributeError()))
        bench.run_to(7)
    assert "words" in bench.ask("history")
    assert bench.frames[-1][0] > 8 and not bench.run_to(80).reading.faults


def test_an_estimate_that_cannot_be_restored_is_dropped(monkeypatch):
    monkeypatch.setattr(PackEstimator, "restore", breaks(IndexError("oops")))
    bench = running()
    assert bench.plant.connected and not bench.faults and bench.reading.soc is not None
