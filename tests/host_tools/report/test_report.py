import json
import re

import pytest

from benchmarks._made_up_log import WEAK_CELL, write_log
from host_tools.cli import main
from host_tools.report import write_report
from tests.host_tools.browser import open_page, scrolls_sideways

EVENTS = "time_s,source,event,name,where\n"


def report(folder):
    return write_report(folder).read_text(encoding="utf-8")


def embedded(page, name):
    return json.loads(re.search(rf"const {name} = (?:new Timeline\()?(.*?)\)?;\n", page)[1])


def plot(page, title):
    return next(spec for spec in embedded(page, "specs") if spec["title"] == title)


def edit_log(folder, change):
    path = folder / "log.csv"
    path.write_text("".join(change(path.read_text().splitlines(keepends=True))))


@pytest.fixture
def folder(tmp_path):
    write_log(tmp_path, cells=3, rows=400)
    return tmp_path


def test_a_one_row_peak_survives_thinning(tmp_path):
    rows = [f"{n},{4.321 if n == 33_333 else 3.7},{-99 if n == 777 else 1}" for n in range(50_000)]
    (tmp_path / "log.csv").write_text("\n".join(["time_s,cell1_v,current_a", *rows]))
    page = report(tmp_path)
    cell = plot(page, "Cell voltages")["series"][0]
    assert len(cell["high"]) <= 2048 and max(cell["high"]) == 4.321
    assert min(plot(page, "Current")["series"][0]["low"]) == -99


def test_names_the_weakest_cell_and_who_was_balanced(folder):
    page = report(folder)
    assert f"Weakest cell: cell {WEAK_CELL}" in page
    assert float(re.search(r"([\d.]+) times the median", page)[1]) == pytest.approx(2, abs=0.1)
    lanes = plot(page, "Balancing per cell")["lanes"]
    assert [lane.count(100) for lane in lanes] == [200, 200, 0]


def test_blames_no_cell_for_a_difference_within_the_error(tmp_path):
    rows = [f"{n},3.3000,3.2997,3.3001,-10" for n in range(50)]
    (tmp_path / "log.csv").write_text(
        "\n".join(["time_s,cell1_v,cell2_v,cell3_v,current_a", *rows])
    )
    page = report(tmp_path)
    assert "No cell stands out" in page and "Weakest cell" not in page


def test_a_gap_breaks_the_lines(folder):
    edit_log(folder, lambda lines: lines[:101] + lines[201:])
    page = report(folder)
    assert embedded(page, "timeline")["gaps"] == [[99, 200]]
    assert all(clock["ends"]["99"] == 99 for clock in embedded(page, "clocks"))


def test_reported_against_true(tmp_path):
    write_log(tmp_path, cells=14, rows=3000, with_truth=True)
    edit_log(tmp_path, lambda lines: lines[:50] + lines[2500:])
    (tmp_path / "summary.json").write_text('{"faults": ["chain", "storage"]}')
    page = report(tmp_path)
    assert plot(page, "Reported minus true voltage")["note"].startswith("0.7 mV rms")
    assert [line["label"] for line in plot(page, "Current")["series"]] == ["true", "reported"]
    assert "A node does not answer; The board cannot save to its storage" in page


def test_a_log_resaved_by_a_spreadsheet_gives_the_same_report(folder):
    clean = report(folder)
    text = (folder / "log.csv").read_text().replace(",", ";").replace(".", ",")
    (folder / "log.csv").unlink()
    (folder / "Log.CSV").write_bytes(
        (text.upper() + ";;;\n").replace("\n", "\r\n").encode("utf-16")
    )
    assert report(folder) == clean


def test_a_rotated_log_gives_the_same_report(folder):
    clean = report(folder)
    header, *rows = (folder / "log.csv").read_text().splitlines(keepends=True)
    parts = {"log-0009.csv": rows[:150], "log-0010.csv": rows[150:300], "log.csv": rows[300:]}
    for name, part in parts.items():
        (folder / name).write_text(header + "".join(part))
    assert report(folder) == clean


def test_parts_that_each_start_at_zero_follow_one_another(folder):
    (folder / "log-0001.csv").write_text("time_s,cell1_v\n0,3\n1,3\n99,3\n")
    (folder / "events.csv").write_text(EVENTS + "5,firmware,fault,chain,node 2\n")
    page = report(folder)
    assert "Time goes back 1 time" in page
    assert embedded(page, "timeline")["marks"] == [105]


def test_a_flood_of_events_does_not_hide_a_fault(folder):
    rows = [f"{n / 100},plant,contactor-open,,\n" for n in range(9000)]
    rows[4000] = "40,firmware,fault,open-wire,tap 4\n"
    (folder / "events.csv").write_text(EVENTS + "".join(rows))
    page = report(folder)
    assert "A sense wire is loose or broken (tap 4)" in page and "101 of 9000" in page


@pytest.mark.parametrize("events", ["", EVENTS + "0,host,connect,,\n"])
def test_a_fault_that_only_the_log_shows_is_not_missed(tmp_path, events):
    (tmp_path / "events.csv").write_text(events)
    (tmp_path / "log.csv").write_text("time_s,faults\n0,\n1,chain\n2,\n")
    assert re.search(r"A node does not answer</b>\s*<span[^>]*>at 1.000 s", report(tmp_path))


@pytest.mark.parametrize(
    ("log", "titles"),
    [
        ("time_s,cell1_v\n", []),
        ("time_s,cell1_v,cell2_v,soc\n0,,,\n1,,,\n", []),
        ("time_s,soc\n0,0.5\n", ["State of charge"]),
        ("time_s,cell1_v,cell2_v\n0,3.1,\n,3,3\n0,3.1,\n", ["Cell voltages", "Spread"]),
    ],
)
def test_sparse_logs_show_what_they_have(tmp_path, log, titles):
    (tmp_path / "log.csv").write_text(log)
    assert [spec["title"] for spec in embedded(report(tmp_path), "specs")] == titles


def test_voltages_that_lost_their_decimal_point_are_refused(tmp_path, capsys):
    (tmp_path / "log.csv").write_text("time_s;cell1_v\n1;37123\n")
    assert main(["report", str(tmp_path)]) == 2
    assert "line 2, column 'cell1_v': 37123 is too large" in capsys.readouterr().err


def test_bad_input_names_its_place_and_keeps_the_old_report(folder, capsys):
    assert main(["report", str(folder)]) == 0
    before = (folder / "report.html").read_bytes()
    edit_log(folder, lambda lines: [*lines[:9], lines[9].replace(",35,", ",x,"), *lines[10:]])
    assert main(["report", str(folder)]) == 2
    assert "log.csv: line 10, column 'charge_limit_a': 'x'" in capsys.readouterr().err
    assert (folder / "report.html").read_bytes() == before
    assert main(["report", str(folder / "absent")]) == 2


def test_in_a_browser_it_draws_zooms_fits_a_phone_and_keeps_text_as_text(tmp_path):
    markup = "</script><img src=x onerror=alert(1)>"
    write_log(tmp_path, cells=224, rows=60)
    (tmp_path / "events.csv").write_text(f"{EVENTS}5,firmware,fault,{markup},{markup}\n")
    with open_page(write_report(tmp_path).as_uri(), width=390) as page:
        assert page.locator("img").count() == 0
        assert markup in page.inner_text("#faults")
        assert not scrolls_sideways(page)
        canvas = page.locator("canvas").first
        canvas.drag_to(
            canvas, source_position={"x": 150, "y": 50}, target_position={"x": 250, "y": 50}
        )
        assert 10 < page.evaluate("timeline.to - timeline.from") < 30
        page.wait_for_selector(".legend :text('the weakest: 3.')")
