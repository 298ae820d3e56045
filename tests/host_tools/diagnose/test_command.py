"""Refusals, the files that it writes, and its page."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from host_tools.diagnose.digest import Digest
from host_tools.diagnose.measure import Knowns, measure_resistances
from host_tools.diagnose.rows import Rows
from host_tools.diagnose.words import with_doubt
from tests.host_tools.browser import open_page, scrolls_sideways
from tests.host_tools.diagnose.support import (
    assert_finds_the_worn_pack,
    plain_rows,
    worn_pack,
    write_rows,
)

PLAIN = "time_s,current_a,cell1_v,cell2_v,cell3_v,cell4_v"


def changed(change):
    return lambda: [change(*row[:2], row[2:]) for row in plain_rows()]


REFUSALS = {
    "no columns for the voltages": ("time,current,voltage,max cell,min cell,x", plain_rows),
    "no column for the current": ("time,x,V1,V2,V3,V4", plain_rows),
    "no column for time_s": ("x,current,V1,V2,V3,V4", plain_rows),
    "such as modbus90_": ("DateTime,x," + ",".join(f"VoltagemV_{n}" for n in range(4)), plain_rows),
    "no rows": (PLAIN, list),
    "could be the same cell": ("time,current,Cell 1,Cell 2,cell 1,cell 2", plain_rows),
    "could both be the pack's current": ("time,a_current,b_current,V1,V2,V3", plain_rows),
    "oldest first": (PLAIN, lambda: [plain_rows()[n * 200 % 449] for n in range(60)]),
    "over ten years": (PLAIN, lambda: [*plain_rows(), [1e300, 0, 3, 3, 3, 3]]),
    "never changes sign": (PLAIN, changed(lambda t, a, v: [t, abs(a), *v])),
    "--column current_ma=": (PLAIN, changed(lambda t, a, v: [t, 1e4 * a, *v])),
    "no cell's voltage": (PLAIN, changed(lambda t, a, v: [t, a, *np.multiply(v, 1e4)])),
    "these are taps": (PLAIN, changed(lambda t, a, v: [t, a, *np.cumsum(v)])),
    "no cell has a voltage": (PLAIN, changed(lambda t, a, v: [t, a, 0, 0, 0, 0])),
    "with a current at about": (PLAIN, changed(lambda t, a, v: [t, "", *v])),
    "line 2, column 'cell2_v'": (PLAIN, lambda: [[0, 1, 3.3, "oops", 3.3, 3.3]]),
    "past the limit of 1000": ("time,current," + ",".join(f"V{n}" for n in range(1001)), list),
}


@pytest.mark.parametrize("words", REFUSALS)
def test_bad_input_is_refused_and_nothing_is_written(diagnose, tmp_path, words):
    header, rows = REFUSALS[words]
    outcome = diagnose(write_rows(tmp_path / "mine.csv", header, rows()))
    assert outcome.status == 2
    assert "mine.csv" in outcome.account
    assert words in outcome.account
    assert not outcome.folder.exists()


@pytest.mark.parametrize("clock", ["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M:%S", "%H:%M:%S"])
def test_the_newest_row_may_come_first(diagnose, tmp_path, monkeypatch, clock):
    monkeypatch.setattr("host_tools.files.stream._BLOCK_FIELDS", 600)
    start = datetime(2025, 1, 20, 23, 30)
    rows = [[f"{start + timedelta(seconds=t):{clock}}", *rest] for t, *rest in plain_rows()]
    outcome = diagnose(write_rows(tmp_path / "app.csv", PLAIN.replace("_s", ""), rows[::-1]))
    assert "the newest row is first" in outcome.account
    assert_finds_the_worn_pack(outcome)


def test_a_sign_that_the_voltage_contradicts_is_refused(diagnose, tmp_path):
    path = write_rows(tmp_path / "mine.csv", PLAIN, plain_rows())
    outcome = diagnose(path, "--positive", "discharge")
    assert (outcome.status, "shows that charge is positive" in outcome.account) == (2, True)


def test_two_logs_of_the_same_hours_are_not_mixed(diagnose, tmp_path):
    rows = [[1.7e9 + time_s, *rest] for time_s, *rest in plain_rows()]
    for name in ("shed.csv", "van.csv"):
        write_rows(tmp_path / "logs" / name, PLAIN.replace("time_s", "time"), rows)
    outcome = diagnose(tmp_path / "logs")
    assert (outcome.status, "covers the same time" in outcome.account) == (2, True)


def test_it_replaces_only_its_own_unedited_output(diagnose, tmp_path):
    path = write_rows(tmp_path / "mine.csv", PLAIN, plain_rows()[:20])
    assert [diagnose(path).status, diagnose(path).status] == [0, 0]
    (tmp_path / "out" / "cells.csv").write_text("my notes")
    assert diagnose(path).status == 2
    assert (tmp_path / "out" / "cells.csv").read_text() == "my notes"
    assert diagnose(path, "--force").column("cells_version").tolist() == [1] * 4


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    seed=st.integers(0, 1000),
    rows=st.sampled_from([1, 2, 5, 40, 150]),
    step_s=st.sampled_from([0, 0.01, 1, 600, 90000]),
    amps=st.sampled_from([0, 0.01, 300]),
    noise_v=st.sampled_from([0, 0.002, 0.5]),
    holes=st.sampled_from([0, 0.4]),
    cell=st.sampled_from([(), ("--cell", "lfp"), ("--cell", "ncr18650pf")]),
)
def test_any_numbers_give_a_ranking_or_a_refusal(
    diagnose, tmp_path, seed, rows, step_s, amps, noise_v, holes, cell
):
    random = np.random.default_rng(seed)
    current_a = amps * random.choice([-1, -1, 0, 0.5], rows // 5 + 1).repeat(5)[:rows]
    swing_v = random.choice([0, 0.3]) * np.cumsum(current_a) / (amps * rows or 1)
    level_v = random.choice([3.3, 3.8]) + swing_v + random.choice([0, 0.05]) * np.sign(current_a)
    cell_v = level_v[:, None] + random.normal(0, noise_v, (rows, 4))
    table = np.column_stack([step_s * np.arange(rows), current_a, cell_v]).round(3)
    table[random.random(table.shape) < holes] = np.nan
    with np.errstate(divide="raise", invalid="raise"):
        outcome = diagnose(write_rows(tmp_path / "any.csv", PLAIN, table.tolist()), *cell)
    assert outcome.status in (0, 2)
    if outcome.status == 0:
        assert sorted(outcome.column("rank")) == list(range(1, len(outcome.cells) + 1))
        assert "nan" not in outcome.verdict.replace(str(tmp_path), "")


def test_the_size_of_a_block_changes_nothing():
    log = worn_pack()[1]
    rows = Rows(log.time_s, log.current_a, log.cell_v, 0 * log.cell_v, 0 * log.cell_v)
    whole, pieces = Digest(4), Digest(4)
    whole.add(rows)
    for start in range(0, len(rows), 17):
        pieces.add(rows[start : start + 17])
    np.testing.assert_allclose(pieces.slots().count_ah, whole.slots().count_ah)
    found = [measure_resistances(digest, Knowns()).ohm.value for digest in (whole, pieces)]
    np.testing.assert_allclose(*found, rtol=1e-6)


@pytest.mark.parametrize(
    ("value", "doubt", "text"),
    [(1.2345, 0.041, "1.23 ± 0.05"), (79.44, 1.21, "79.4 ± 1.3"), (-0.001, 0.5, "0.0 ± 0.5")],
)
def test_a_figure_has_the_digits_that_its_doubt_allows(value, doubt, text):
    assert with_doubt(value, doubt) == text


def test_the_page_on_a_phone_with_the_users_text_as_text(diagnose, tmp_path):
    header = PLAIN.replace("cell1_v", "=1+<img src=x>")
    path = write_rows(tmp_path / "<i>shed.csv", header, plain_rows())
    outcome = diagnose(path, "--column", "cell1_v=3")
    assert outcome.cells[0]["heading"] == "'=1+<img src=x>"
    with open_page((outcome.folder / "report.html").as_uri(), width=360) as page:
        assert page.inner_text(".verdict h2") == outcome.verdict.splitlines()[0]
        assert page.inner_text("h1").startswith("<i>shed.csv")
        assert page.locator("img").count() == 0
        assert "cannot tell" in page.inner_text(".figures")
        assert page.locator("canvas").count() == 3
        assert not scrolls_sideways(page)
