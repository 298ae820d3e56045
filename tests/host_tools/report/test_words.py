"""The report speaks in words. The names in the files are for programs."""

import html
import json
import re
from pathlib import Path

import pytest

import host_tools
import sim_hal
from firmware.link import telemetry
from host_tools.pages.events import EVENT_WORDS, SOURCE_WORDS
from host_tools.pages.faults import FAULT_WORDS
from host_tools.pages.simulated import SCRIPTED_WORDS, VIOLATION_WORDS
from host_tools.report.summary_words import LABELS
from sim_hal.faults import KINDS
from tests.harness import simulate
from tests.host_tools.report.test_report import embedded, plot, report

HYPHENATED_WORDS = {"self-test", "self-check", "double-click"}


def found_in(package, pattern):
    sources = (path.read_text("utf-8") for path in Path(package.__file__).parent.rglob("*.py"))
    return {name for source in sources for name in re.findall(pattern, source)}


def shown_text(page):
    body = re.sub(r"(?s)<(script|style)>.*?</\1>|<h1>.*?</h1>|<title>.*?</title>", "", page)
    labels = [
        label
        for spec in embedded(page, "specs")
        for label in spec.get("labels") or [line["label"] for line in spec["series"]]
    ]
    return " ".join([html.unescape(re.sub(r"<[^>]*>", " ", body)), *labels])


def key_names_in(page):
    joined = re.findall(r"\b[a-z0-9]+(?:[-_][a-z0-9]+)+\b", shown_text(page))
    return set(joined) - HYPHENATED_WORDS


def test_every_name_in_the_sources_has_words():
    assert set(SCRIPTED_WORDS) == set(KINDS)
    assert set(VIOLATION_WORDS) == found_in(sim_hal, r'\.violation\(\s*\w+,\s*"([^"]+)"')
    assert set(EVENT_WORDS) >= set(telemetry.EVENTS)
    assert set(EVENT_WORDS) >= found_in(host_tools, r'(?:Notice\(|Entry\("host", )"([^"]+)"')


def test_a_simulations_report_has_no_key_name(tmp_path):
    fault = {"at_s": 4, "until_s": 5, "kind": "cell-voltage", "cell": 2, "voltage_v": 4.28}
    pack = {"cell": "ncr18650pf", "nodes": [3]}
    load = {"at_s": 2, "current_a": -2}
    simulate(tmp_path, pack=pack, run={"duration_s": 30}, fault=[fault], load=[load])
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary.keys() - LABELS.keys() == {"scripted_faults"}
    page = report(tmp_path)
    assert key_names_in(page) == set()
    assert re.search(r"Time simulated\s+30 s", shown_text(page))


def test_nor_has_that_of_a_log_with_every_reason_stage_cause_and_event(tmp_path):
    states = [f"waiting,{reason},,bulk,crash" for reason in telemetry.REASONS]
    states += [f"{state},,,bulk,crash" for state in telemetry.STATES]
    states += [f"fault,fault,{name},bulk,crash" for name in FAULT_WORDS]
    states += [f"on,,,{stage},crash" for stage in telemetry.CHARGE_STAGES]
    states += [f"on,,,bulk,{cause}" for cause in telemetry.RESET_CAUSES]
    rows = [
        f"{2 * n},{n},{state}\n{2 * n + 1},{n},on,,,bulk,power-on\n"
        for n, state in enumerate(states)
    ]
    header = "time_s,resets,state,why_off,faults,charge_stage,reset_cause\n"
    (tmp_path / "log.csv").write_text(header + "".join(rows))
    events = [f"{source},{event}," for source in SOURCE_WORDS for event in EVENT_WORDS]
    events += [f"plant,violation,{name}" for name in VIOLATION_WORDS]
    events += [f"firmware,boot,{cause}" for cause in telemetry.RESET_CAUSES]
    events += ["host,gap,lost-reports", "host,pack-off,bus-too-high", "host,from-later,new_name"]
    lines = "".join(f"1,{event}\n" for event in events)
    (tmp_path / "events.csv").write_text("time_s,source,event,name\n" + lines)
    script = [{"kind": kind, "at_s": 1} for kind in KINDS]
    (tmp_path / "summary.json").write_text(json.dumps({"scripted_faults": script, "new_key": 1}))
    assert key_names_in(report(tmp_path)) == set()


@pytest.mark.parametrize(
    ("temperatures", "labels"),
    [
        ("20,25", ["node 1 coldest", "node 1 hottest"]),
        ("25,20", ["node 1 sensor 1", "node 1 sensor 2"]),
        ("20,", ["node 1 sensor 1"]),
    ],
)
def test_a_sensor_is_named_only_if_it_cannot_be_a_chips_coldest_or_hottest(
    tmp_path, temperatures, labels
):
    (tmp_path / "log.csv").write_text(f"time_s,node1_temp1_c,node1_temp2_c\n0,{temperatures}\n")
    assert [line["label"] for line in plot(report(tmp_path), "Temperatures")["series"]] == labels
