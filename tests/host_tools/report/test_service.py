"""Time off, closings, energy turned away, the cells' extremes and the scripted faults."""

import json
import re
import shutil
from pathlib import Path

import pytest

from host_tools.pages.faults import FAULT_WORDS
from host_tools.report import write_report
from host_tools.report.events import Event
from host_tools.report.script import SEEN_AS, Script
from tests.host_tools.browser import open_page, scrolls_sideways
from tests.host_tools.report.test_report import EVENTS, embedded, plot, report

RELEASED = Path(__file__).parents[2] / "release/v1"
SUMMARY = {
    "duration_s": 400,
    "off_s": 90,
    "contactor_closes": 3,
    "asked_wh": 2000,
    "unserved_wh": 50,
    "offered_wh": 10,
    "untaken_wh": 0,
    "cell_lowest_v": [3.1, 2.9],
    "cell_highest_v": [4.1, 4.2],
    "cell_coldest_c": [0, 0],
    "cell_hottest_c": [30, 41.26],
    "cell_lowest_soc": [0.1, 0.05],
    "cell_highest_soc": [0.9, 1],
    "scripted_faults": [
        {"kind": "cell-voltage", "where": "cell 2", "at_s": 20, "until_s": 30, "every_s": 100}
    ],
}


def tiles(page):
    found = re.findall(r'"dim">([^<]*)</span><b>([^<]*)</b><span class="dim">([^<]*)<', page)
    return {label: (value, detail) for label, value, detail in found}


def write_run(folder, **changes):
    rows = "".join(f"{n},1,3.7,3.7,{n / 50}\n" for n in range(401))
    for name in ("log.csv", "truth.csv"):
        (folder / name).write_text("time_s,contactor,cell1_v,cell2_v,bus_v\n" + rows)
    events = "121,firmware,fault,over-voltage,cell 2\n290,firmware,fault,chain,node 2\n"
    (folder / "events.csv").write_text(EVENTS + events)
    (folder / "summary.json").write_text(json.dumps(SUMMARY | changes))
    return folder


def test_the_summarys_figures_are_shown(tmp_path):
    page = report(write_run(tmp_path))
    shown = tiles(page)
    assert shown["Pack off"] == ("1 min 30 s", "22.5 % of the run")
    assert shown["Contactor closings"][0] == "3"
    assert shown["Energy not served"] == ("50.0 Wh", "2.5 % of 2.00 kWh asked for")
    assert shown["Charge not taken"] == ("0.00 Wh", "0.0 % of 10.0 Wh offered")
    assert "</td><td>".join(["2", "2.9000", "4.2000", "0.0", "41.3", "5.0", "100.0"]) in page
    true = plot(page, "Bus voltage")["series"][0]
    assert (true["label"], max(true["low"])) == ("true", 8)


def test_a_boards_log_gives_time_off_and_closings_but_nothing_for_a_gap(tmp_path):
    times_s = [*range(30_000), *range(40_000, 70_000)]
    rows = [f"{n},{'' if n % 100 == 50 else int(n % 100 >= 10)}\n" for n in times_s]
    (tmp_path / "log.csv").write_text("time_s,contactor\n" + "".join(rows))
    assert tiles(report(tmp_path)) == {
        "Pack off": ("1 h 39 min", "10.1 % of the log"),
        "Contactor closings": ("600", "seen in the log"),
    }


def test_a_standalone_node_is_not_said_to_be_off(tmp_path):
    (tmp_path / "log.csv").write_text("time_s,state,contactor\n0,standalone,0\n1,standalone,0\n")
    assert tiles(report(tmp_path)) == {}


@pytest.mark.parametrize("name", ["simulated", "logged"])
def test_released_folders_give_what_they_can_and_claim_no_more(tmp_path, name):
    page = report(shutil.copytree(RELEASED / name, tmp_path / name))
    assert tiles(page)["Contactor closings"][0] == "1"
    assert tiles(page)["Pack off"][1].endswith("of the log")
    for absent in ("Energy not served", "true extremes", "arose by itself", "Bus voltage"):
        assert absent not in page


def test_scripted_faults_are_told_from_the_others(tmp_path):
    page = report(write_run(tmp_path))
    timeline = embedded(page, "timeline")
    assert (timeline["scriptedMarks"], timeline["marks"]) == ([121], [290])
    assert timeline["scriptedSpans"] == [[20, 30], [120, 130], [220, 230], [320, 330]]
    assert "<td>cell 2</td><td>until 30 s, again every 100 s</td>" in page
    assert "<td>cell 2</td><td>scripted: a forced cell voltage (cell 2)</td>" in page
    assert "<td>node 2</td><td>arose by itself</td>" in page


@pytest.mark.parametrize(
    ("time_s", "name", "where", "origin"),
    [
        (19, "over-voltage", "cell 2", "arose by itself"),
        (20, "over-voltage", "cell 2", "scripted: a forced cell voltage (cell 2)"),
        (233, "over-voltage", "cell 2", "scripted: a forced cell voltage (cell 2)"),
        (260, "over-voltage", "cell 2", "arose by itself"),
        (25, "over-voltage", "cell 1", "not scripted, but during a forced cell voltage (cell 2)"),
        (25, "chain", "node 2", "not scripted, but during a forced cell voltage (cell 2)"),
        (51, "chain", "node 2", "scripted: a reset of a node"),
        (90, "chain", "node 2", "arose by itself"),
        (399, "storage", "", "scripted: failing storage"),
    ],
)
def test_a_scripted_fault_explains_only_its_own_time_kind_and_place(time_s, name, where, origin):
    others = [{"kind": "node-reset", "at_s": 50}, {"kind": "storage-fail", "at_s": 350}]
    script = Script(SUMMARY["scripted_faults"] + others, 400)
    assert script.origin(Event(time_s, "firmware", "fault", name, where)) == origin


def test_the_faults_that_a_script_can_cause_exist():
    assert {name for names in SEEN_AS.values() for name in names} <= set(FAULT_WORDS)


def test_endless_repeats_and_faults_after_the_end_do_not_stretch_the_page(tmp_path):
    script = [
        {"kind": "chain-cut", "at_s": 1, "until_s": 1, "every_s": 1e-320},
        {"kind": "bus-short", "at_s": 9000},
    ]
    timeline = embedded(report(write_run(tmp_path, scripted_faults=script)), "timeline")
    assert (timeline["scriptedSpans"], timeline["to"]) == ([[1, 400]], 400)


@pytest.mark.parametrize(
    "wrong",
    ["7", True, None, -1, float("nan"), float("inf"), 10**400, {"a": 1}, [[1], "x"], [1, 2, 3]],
    ids=lambda wrong: str(wrong)[:10],
)
def test_wrong_types_in_the_summary_count_as_unknown(tmp_path, wrong):
    page = report(write_run(tmp_path, **dict.fromkeys(SUMMARY, wrong)))
    assert tiles(page)["Pack off"] == ("0 s", "0.0 % of the log")
    for absent in ("Energy not served", "true extremes", "arose by itself"):
        assert absent not in page


@pytest.mark.parametrize(
    "change", [{"kind": 3}, {"where": [1]}, {"at_s": "x"}, {"until_s": 5}, {"every_s": 0}]
)
def test_with_an_unreadable_script_no_fault_is_said_to_be_unscripted(tmp_path, change):
    page = report(write_run(tmp_path, scripted_faults=[SUMMARY["scripted_faults"][0] | change]))
    assert "Not all of the scripted faults" in page and "arose by itself" not in page


def test_in_a_browser_the_script_is_drawn_and_its_text_stays_text(tmp_path):
    markup = "</script><img src=x onerror=alert(1)>"
    script = [{"kind": markup, "where": markup, "at_s": 200, "until_s": 300}]
    path = write_report(write_run(tmp_path, scripted_faults=script))
    with open_page(path.as_uri(), width=390) as page:
        assert page.locator("img").count() == 0
        assert markup in page.inner_text("#faults") and markup in page.inner_text("#events")
        assert not scrolls_sideways(page)
        opacity = """time => {
            const plot = timeline.plots[0];
            return plot.canvas.getContext("2d").getImageData(plot.x(time), 2, 1, 1).data[3];
        }"""
        assert [page.evaluate(opacity, time_s) > 0 for time_s in (150, 250)] == [False, True]
