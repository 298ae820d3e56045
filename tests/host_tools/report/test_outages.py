"""Why the pack was off in each stretch."""

import re

import pytest

from host_tools.cli import main
from host_tools.report.run import read_run
from tests.host_tools.report.test_report import EVENTS, report


def write_log(folder, stretches, header="state,why_off,faults"):
    fields = [text for seconds, text in stretches for _ in range(seconds)]
    rows = "".join(f"{time_s},{text}\n" for time_s, text in enumerate(fields))
    (folder / "log.csv").write_text(f"time_s,{header}\n{rows}")
    return folder


def outages(folder):
    table = re.search(r'(?s)id="outages">(.*?)</table>', report(folder))[1]
    return re.findall(r"<tr><td>(.*?)</td><td>(.*?)</td><td>(.*?)</td></tr>", table)


def test_each_stretch_has_its_length_reasons_faults_and_places(tmp_path):
    stretches = [
        (10, "on,,"),
        (7, "fault,fault,chain estimator"),
        (3, "precharge,starting,"),
        (20, "waiting,precharge-failed,precharge"),
        (10, "on,,"),
        (6, "off,stopped,"),
    ]
    (tmp_path / "events.csv").write_text(EVENTS + "9.5,firmware,fault,chain,node 2\n")
    why = "A fault stands (a node does not answer at node 2); then the bus did not come up"
    assert outages(write_log(tmp_path, stretches)) == [
        ("10.000 s", "30 s", f"{why} during precharge"),
        ("50.000 s", "5 s, to the end", "It was stopped by a command"),
    ]


def test_a_log_without_reasons_goes_by_state_and_its_text_stays_text(tmp_path):
    write_log(tmp_path, [(2, "on,"), (3, "waiting,<img>{0}"), (2, "on,")], "state,faults")
    assert outages(tmp_path) == [("2.000 s", "3 s", "It is pausing after a trip (&lt;img&gt;{0})")]


def test_a_long_log_keeps_its_first_and_last_stretches_whole(tmp_path):
    found = read_run(write_log(tmp_path, [(3, "on,,"), (97, "off,stopped,")] * 700)).log.outages
    assert (found.count, len(found.kept), found.kept[-1].start_s) == (700, 100, 69_903)
    assert {outage.off_s for outage in found.kept[:-1]} == {97}


@pytest.mark.parametrize("monitor", [True, False])
def test_a_node_that_only_balances_is_never_called_off(tmp_path, capsys, monitor):
    (tmp_path / "node.toml").write_text(
        '[pack]\ncell = "ncr18650pf"\nnodes = [3]\n[balancing]\nstandalone = true\n'
        f"[run]\nduration_s = 4\n[plant]\nmonitor = {str(monitor).lower()}\n"
        '[[request]]\nat_s = 2\ndo = "stop"\n'
    )
    assert main(["sim", str(tmp_path / "node.toml"), "--out", str(tmp_path / "out")]) == 0
    assert ("Service" in capsys.readouterr().out) == monitor
    assert ('id="outages"' in report(tmp_path / "out")) == monitor
