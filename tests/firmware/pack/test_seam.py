"""The master behind a front end that is not the chain, with nodes of 18 and 11 cells."""

from array import array

import pytest

from firmware.link import messages as m
from firmware.node.calibration import Calibration
from firmware.pack.master import Master
from firmware.pack.sense.places import AT_SENSOR, AT_TAP
from firmware.pack.sense.readings import LOSING, Readings
from firmware.settings import Settings
from firmware.store import Store
from tests.harness import Bench

NODES = [18, 11]


class Voltmeter:
    """The least that the seam asks for. It drains cells only on paper."""

    planner, side = "by_charge", 1

    def __init__(self, settings, cell_v):
        self.readings = Readings(settings)
        self.records = array("H", [0] * m.RECORD_WORDS * sum((n + 6) // 7 for n in NODES))
        self.calibration = Calibration().values
        self.orders = []
        self._cell_v = cell_v

    def start(self, request):
        r = self.readings
        self.has_read, self.compared = request.read or request.check, request.compare
        r.cell_uv[:] = array("i", [round(1e6 * self._cell_v(k)) for k in range(r.cell_count)])
        r.cell_dc[:] = array("i", [250] * r.cell_count)
        r.complete = r.any_cell = r.any_sensor = True
        r.highest_uv, r.highest_cell = max(zip(r.cell_uv, range(r.cell_count), strict=True))
        r.lowest_uv, r.lowest_cell = min(zip(r.cell_uv, range(r.cell_count), strict=True))
        r.hottest_dc = r.coldest_dc = 250
        r.hottest_place = r.coldest_place = AT_SENSOR | 5
        r.sum_mv = sum(r.cell_uv) // 1000
        if request.compare:
            for cell, cell_uv in enumerate(r.cell_uv):
                r.balancing[cell] = LOSING * (cell_uv > request.reference_uv)
        self.balancing_busy = any(r.balancing)
        self._describe()

    def step(self):
        return 0

    def keep_time(self):
        return 1000

    def discard_strays(self):
        pass

    def take_crash_report(self):
        return None

    def order(self, node, mode, amounts):
        self.orders.append((node, list(amounts)))
        return True

    def _describe(self):
        r, words = self.readings, []
        for first, count in zip(r.first_cells, r.nodes, strict=True):
            for start in range(first, first + count, 7):
                cells = range(start, min(start + 7, first + count))
                words += [r.cell_uv[cell] // 100 for cell in cells] + [0] * (7 - len(cells))
                moving = sum(r.balancing[cell] << k for k, cell in enumerate(cells))
                continued = m.CONTINUED * (cells.stop < first + count)
                words += [2982, 2982, 2982, 0, moving, len(cells) | continued]
        self.records[:] = array("H", words)


@pytest.fixture
def bench():
    soc = [0.5] * 16 + [0.75] + [0.5] * 12
    bench = Bench(nodes=[7, 7, 7, 4, 4], plant={"soc": soc}, load=[{"at_s": 20, "current_a": -1}])
    settings = Settings(bench.scenario.pack.values | {"nodes": NODES})
    bench.front_end = Voltmeter(settings, bench.plant.cell_v)
    bench.sim.processors[0].start_app = lambda parts: Master(
        parts, Store(parts.memory), settings, bench.front_end
    )
    return bench


def test_it_closes_reports_estimates_and_balances(bench):
    reading = bench.run_to(19).reading
    assert reading.contactor and not bench.faults
    assert [len(node.cells_v) for node in reading.nodes] == NODES
    assert reading.cells_v == pytest.approx(bench.true_v, abs=0.0002)
    assert reading.soc == pytest.approx(0.5 / 0.75, abs=0.05)
    assert reading.balancing == [17]


def test_under_load_it_orders_by_charge(bench):
    assert bench.run_until(lambda: bench.front_end.orders, 600, 10)
    assert bench.front_end.orders[0] == (0, [0] * 16 + [60, 0])


def test_it_protects(bench):
    bench.run_to(21).plant.forced_v[27] = 1.9
    bench.plant.resum()
    assert not bench.run_to(21.4).plant.connected
    bench.front_end.readings.open_wire_place = AT_TAP | 25
    assert bench.run_to(23).faults == [("under-voltage", "cell 28"), ("open-wire", "tap 25")]
