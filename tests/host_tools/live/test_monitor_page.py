"""Each cell's history, energy, the charge stage, warnings and lowered limits on the live page."""

import json
import tracemalloc
from dataclasses import replace

import pytest

from firmware.link import telemetry as t
from firmware.pack.protect import faults as table
from host_tools.api import Board, Event
from host_tools.link.decoder import Decoder
from host_tools.link.port import Port
from host_tools.monitor.history import MOST_CELLS, History
from host_tools.monitor.live import Live
from host_tools.monitor.wording import STAGE_WORDS
from host_tools.pages.faults import FAULT_WORDS, warning_words
from tests.host_tools.browser import open_page, scrolls_sideways
from tests.host_tools.live.conftest import reports
from tests.host_tools.live.test_monitor import fetch
from tests.host_tools.live.test_why_off import with_fields


@pytest.fixture
def live():
    return Live(Board(Port("never opened"), wait=True), None)


def test_each_cells_history_keeps_its_peaks_and_its_unknowns():
    history = History(3600)
    for time_s, cells_v in enumerate([[3.3, None], [3.6501, None], [3.2, None], [3.3]]):
        history.add(time_s, {}, cells_v)
    history.add(6, {}, [3.31, 3.32, 3.33])
    assert history.view(7, 0, range(1, 5))["series"] == {
        "cell1_v": {"low": [3.2, 3.31], "high": [3.6501, 3.31]},
        "cell2_v": {"low": [None, 3.32], "high": [None, 3.32]},
        "cell3_v": {"low": [None, 3.33], "high": [None, 3.33]},
    }


def test_the_history_of_224_cells_is_bounded():
    history, cells_v = History(600), [3.3123] * 224
    tracemalloc.start()
    for time_s in range(900):
        history.add(time_s, {}, cells_v)
    held_bytes, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held_bytes < 1e6
    view = history.view(900, 0, range(1, MOST_CELLS + 1))
    assert len(json.dumps(view)) < 200_000


def test_energy_is_counted_each_way_from_the_first_reading(live):
    reading = Decoder().feed(reports(4, nodes=[3])[-1])[-1]
    assert live.state()["energy"]["since_s"] is None
    for second in range(37):
        live(replace(reading, uptime_s=second, pack_v=50, current_a=100 if second <= 27 else -40))
    energy = live.state()["energy"]
    assert (energy["charged_kwh"], energy["discharged_kwh"]) == pytest.approx((0.0375, 0.005))
    assert energy["since_s"] > 0


def test_every_stage_and_every_warning_has_words_of_its_own(live):
    assert tuple(STAGE_WORDS) == t.CHARGE_STAGES
    warnings = [fault for fault in table.FAULTS if warning_words(fault.row)]
    for fault in warnings:
        live(Event(1, 1, "fault", fault.name, "", fault.row))
    events = live.state()["events"]
    assert {event["event_words"] for event in events} == {"Warning"}
    words = {event["name_words"] for event in events}
    assert len(words) == len(warnings)
    assert not words & {FAULT_WORDS[fault.name] for fault in table.FAULTS if fault.effects}


def test_on_a_phone(plug, bms):
    voltages_v = [3.8] * 20 + [3.9]
    report = reports(4, nodes=[7, 7, 7], plant={"voltage_v": voltages_v})[-1]
    url = bms("monitor", "--port", plug.path, "--http-port", 0).stdout.readline().strip()
    with open_page(url, width=360) as page:
        plug.send(with_fields(report, charge_stage=t.FLOAT, flags=t.CONTACTOR | t.CHARGE_CEILING))
        page.wait_for_selector(
            "#lowered:has-text('The charge limit has been lowered from outside')"
        )
        assert "Float" in page.inner_text("#tiles") and "since" in page.inner_text("#tiles")
        page.wait_for_selector("#each-cell .legend:has-text('cell 11')")
        page.click(".cell[data-number='21']")
        page.wait_for_selector("#each-cell .legend:has-text('cell 21')")
        shown_v = page.evaluate("cellPlot.spec.series.at(-1).high")
        assert shown_v == pytest.approx([3.9], abs=0.0045) and not scrolls_sideways(page)
        plug.send(report)
        page.wait_for_selector("#lowered", state="hidden")
    assert "cell1_v" in json.loads(fetch(url, "GET", "/history?window_s=600")[1])["series"]
    for cells in ("0-3", "5-4", "1-224"):
        assert fetch(url, "GET", f"/history?window_s=600&cells={cells}")[0] == 400
    assert fetch(url, "GET", "/history?window_s=7")[0] == 404
