"""Why the pack is off: the sentence, and each place that shows it."""

from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import pytest

from firmware.link import telemetry as t
from firmware.link.frame import Receiver
from firmware.pack.protect import faults as table
from host_tools.config import operations
from host_tools.errors import RunError
from host_tools.link.decoder import Decoder, Fault
from host_tools.logger.files import LogFiles
from host_tools.logger.terminal import Terminal
from host_tools.pages.faults import FAULT_CURES, FAULT_WORDS, WARNINGS, warning_words
from host_tools.pages.why_off import explain
from tests.harness import read_rows
from tests.host_tools.browser import open_page, scrolls_sideways
from tests.host_tools.live.conftest import reports
from tests.rigs import frame_bytes, frames_in


@pytest.fixture(scope="module")
def report():
    return reports(5, nodes=[3])[-1]


@pytest.fixture(scope="module")
def on(report):
    return Decoder().feed(report)[-1]


def with_fields(report, **fields):
    data = b""
    for kind, version, sequence, sent in frames_in(Receiver(t.COUNTS), report):
        words = list(sent)
        for name, value in fields.items() if kind == t.STATUS else ():
            t.put_number(words, 1 + 2 * t.FIELDS.index(name), value)
        data += frame_bytes(kind, version, sequence, words)
    return data


def fault(row, where="", latched=False):
    return Fault(table.FAULTS[row].name, where, latched, row)


def off(on, why_off, retry_s=None, faults=(), state="waiting"):
    return replace(
        on, state=state, contactor=False, why_off=why_off, retry_s=retry_s, faults=tuple(faults)
    )


def test_every_fault_has_words_and_all_but_the_warnings_a_cure():
    assert {row.name for row in table.FAULTS} <= set(FAULT_WORDS)
    assert set(FAULT_CURES) == set(FAULT_WORDS) - set(WARNINGS)
    assert not [row.name for row in table.FAULTS if row.name in WARNINGS and row.effects]


def test_every_reason_is_decoded_and_has_words_of_its_own(report):
    said = set()
    for index, word in enumerate(t.REASONS[1:], 1):
        sent = with_fields(report, state=t.WAITING, why_off=index, retry_s=7)
        reading = Decoder().feed(sent)[-1]
        assert (reading.why_off, reading.retry_s) == (word, 7)
        said.add(explain(reading))
    assert len(said) == len(t.REASONS) - 1 and "does not know" not in "".join(said)
    later = Decoder().feed(with_fields(report, state=t.WAITING, why_off=99))[-1]
    assert "does not know (unknown-99)" in explain(later)


@pytest.mark.parametrize("state", ["on", "stopping", "standalone"])
def test_nothing_is_said_of_a_pack_that_is_not_off(on, state):
    assert explain(replace(on, state=state, faults=(fault(table.OVER_VOLTAGE),))) == ""


@pytest.mark.parametrize(
    ("why_off", "retry_s", "faults", "words"),
    [
        ("precharge-failed", 30, [], "a load on the bus. It tries again in 30 s, or at once on"),
        ("resistor-hot", 300, [], "has to cool. It tries again in about 5 min."),
        ("needs-charger", None, [fault(table.UNDER_VOLTAGE, "cell 2")], "connect a charger"),
        ("tripped", 3, [fault(table.DISCHARGE_CURRENT)], "the fourth trip latches"),
        ("fault", None, [fault(table.OPEN_WIRE, "tap 5")], "at tap 5). It is testing again"),
        ("fault", None, [fault(table.SETTINGS_DAMAGED)], "the pack). Make the settings match"),
        ("latched", None, [fault(table.OPEN_WIRE, "", True)], "wire, then run `bms config clear`"),
    ],
)
def test_the_sentence_says_what_comes_next_and_blames_no_warning(
    on, why_off, retry_s, faults, words
):
    said = explain(off(on, why_off, retry_s, [*faults, fault(table.STORAGE_FAILING)]))
    assert words in said and "storage" not in said


@pytest.mark.parametrize(
    ("state", "faults", "words"),
    [
        ("off", [], "Run `bms config start`"),
        ("precharge", [], "precharging"),
        ("waiting", [], "after a trip. It tries again by itself."),
        ("fault", [fault(table.CHAIN, "node 2")], "at node 2). It closes by itself"),
        ("fault", [fault(table.PRECHARGE, "", True)], "on the bus, then run `bms config clear`"),
    ],
)
def test_a_board_that_sends_no_reason_is_explained_by_its_state(on, state, faults, words):
    assert words in explain(off(on, None, None, faults, state))


def test_the_log_and_the_terminal_say_each_reason_once(on, tmp_path, capsys):
    waiting = [off(on, "precharge-failed", left_s) for left_s in (30, 29, 28)]
    terminal = Terminal()
    with closing(LogFiles(tmp_path, 1e6, lambda: 0)) as files:
        for reading in (on, *waiting, off(on, "resistor-hot", 9), on, on):
            files(reading)
            terminal(reading)
    events = read_rows(tmp_path / "events.csv")
    assert [event["event"] for event in events] == ["pack-off", "pack-off", "pack-on"]
    assert (events[0]["name"], events[0]["detail"]) == ("precharge-failed", explain(waiting[0]))
    row = read_rows(tmp_path / "log.csv")[2]
    assert (row["why_off"], row["retry_s"]) == ("precharge-failed", 29)
    assert capsys.readouterr().out.count("The pack is off") == 2


def board_that_sends(*readings):
    """Reading past the last is an error."""
    coming = iter(readings)
    return SimpleNamespace(
        port=SimpleNamespace(now_s=lambda: 0),
        start=lambda: None,
        read=lambda: next(coming),
        readings=lambda timeout_s: coming,
    )


def test_start_waits_for_a_near_try_but_not_for_a_far_one(on):
    trying = [off(on, "precharge-failed", 5), off(on, "starting")]
    operations.start(board_that_sends(*trying, on))
    with pytest.raises(RunError, match=r"(?s)short or a load.*about 5 min.*Not waiting"):
        operations.start(board_that_sends(*trying, off(on, "precharge-failed", 300)))
    with pytest.raises(RunError, match="connect a charger"):
        operations.start(board_that_sends(*trying, off(on, "needs-charger")))


def test_the_page_says_why_on_a_phone_until_the_pack_is_on(report, plug, bms):
    url = bms("monitor", "--port", plug.path, "--http-port", 0).stdout.readline().strip()
    with open_page(url, width=360) as page:
        plug.send(with_fields(report, state=t.WAITING, why_off=t.WHY_BUS_TOO_HIGH, retry_s=45))
        page.wait_for_selector("#why:has-text('tries again in 45 s')")
        assert page.inner_text("#why b").endswith("too far above the pack's voltage.")
        assert page.inner_text("#why code") == "bms config start" and not scrolls_sideways(page)
        plug.send(report)
        page.wait_for_selector("#why", state="hidden")
        page.wait_for_selector("#events:has-text('Pack on')")


def test_only_rows_that_leave_the_pack_on_are_worded_as_warnings():
    warnings = [row.row for row in table.FAULTS if warning_words(row.row)]
    assert warnings == [20, 21, 26, 27, 28, 29, 32, 33, 34, 35, 38, 39, 40]
    assert "shunt_ohm" in warning_words(table.CHARGE_MISCOUNTED) and not warning_words(999)
