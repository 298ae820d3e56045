"""Commands, against the real firmware in simulated time, and then through mosquitto."""

from contextlib import closing

import pytest

from host_tools.api import Board, Notice
from host_tools.home_assistant.limits import Limits
from host_tools.home_assistant.notices import Notices
from host_tools.logger.files import LogFiles
from tests.harness import read_rows
from tests.host_tools.live.test_power_off import Cable

PACK = "[limits]\ncharge_max_a = 2\ndischarge_max_a = 5\n"
CHARGE = "cellstack/battery/allowed_charge_a/set"
DISCHARGE = "cellstack/battery/allowed_discharge_a/set"


class Rig:
    def __init__(self, text=""):
        self.board, self._notices = Board(Cable(PACK + text)), Notices()
        self.limits = Limits(self.board, 20, self._notices)
        self.board.listeners.append(self._hear)
        self.run_for(5)

    def command(self, payload):
        self.limits.hear_command("charge", payload, False)

    def run_for(self, duration_s):
        end_s = self.board.port.now_s() + duration_s
        while self.board.port.now_s() < end_s:
            self.board.poll()
            self.limits.step()
        return self.board.read()

    def shown_a(self):
        return self.limits.allowed(self.board.read())[0].current_a

    def said(self):
        return [notice.detail for notice in self._notices.take()]

    def _hear(self, item):
        if isinstance(item, Notice):
            self.limits.hear_notice(item)


def test_a_limit_expires_unless_it_is_renewed():
    rig = Rig()
    for _ in range(2):
        rig.command(b"0.5")
        assert rig.run_for(15).charge_limit_a == 0.5 and rig.shown_a() == 0.5
    assert rig.run_for(5).charge_limit_a > 1 and rig.shown_a() == 2
    assert rig.said() == ["0.5 A for 20 s"] * 2


def test_zero_stops_the_charge_and_the_maximum_lifts_the_limit():
    rig = Rig()
    rig.command(b"0")
    assert rig.run_for(1).charge_limit_a == 0 and rig.shown_a() == 0
    rig.command(b"2.0")
    reading = rig.run_for(1)
    assert 1 < reading.charge_limit_a <= 2 and not reading.has_charge_ceiling
    assert rig.said() == ["0 A for 20 s", "lifted"]


def test_junk_changes_nothing_and_is_told_once():
    rig = Rig()
    rig.command(b"0.5")
    junk = (b"nan", b"inf", b"-1", b"1e999", b"9" * 5000, b"", b"\xff\0", b"1_0", b"{}", b"ON")
    for payload in (*junk, "١".encode(), b"2.001", b"99999") * 3:
        rig.command(payload)
    assert rig.run_for(2).charge_limit_a == 0.5
    assert [words.rpartition(": ")[2] for words in rig.said()] == [
        "it is not a number of amperes, 0 or more",
        "it is above the pack file's 2 A",
        "0.5 A for 20 s",
    ]


def test_a_command_from_before_the_settings_were_read_is_checked_too():
    board, notices = Board(Cable(PACK)), Notices()
    limits = Limits(board, 20, notices)
    limits.hear_command("charge", b"50", False)
    board.pause(3)
    limits.step()
    assert not board.read().has_charge_ceiling
    assert "above the pack file's" in notices.take()[0].detail


def test_of_a_flood_the_board_gets_the_newest_once_a_second():
    rig = Rig()
    start_s = rig.board.port.now_s()
    for milliamperes in range(1, 1001):
        rig.command(b"%.3f" % (milliamperes / 1000))
        if milliamperes % 25 == 0:
            rig.board.poll()
            rig.limits.step()
    flood_s = rig.board.port.now_s() - start_s
    assert rig.run_for(2).charge_limit_a == 1
    assert 2 < len(rig.said()) <= flood_s + 2


def test_a_board_that_restarts_gets_only_the_time_that_is_left():
    rig = Rig('[[fault]]\nat_s = 12\nkind = "node-reset"\nnode = 1\n')
    rig.command(b"0.5")
    end_s = rig.board.port.now_s() + 20
    reading = rig.run_for(14)
    assert reading.resets == 1 and reading.charge_limit_a == 0.5
    assert not rig.run_for(end_s + 1.5 - rig.board.port.now_s()).has_charge_ceiling
    assert rig.said()[1].endswith("again after the board's restart")


def test_a_limit_that_another_has_set_is_unknown():
    rig = Rig()
    rig.board.limit_charge(0.7)
    assert rig.shown_a() is None


def test_older_firmware_is_told_of_once():
    rig = Rig()
    rig.board.port.bench.master.console._pack._limits = None
    for _ in range(2):
        rig.command(b"0.5")
        rig.run_for(2)
    (words,) = rig.said()
    assert "too old" in words and rig.shown_a() == 2


def test_a_request_that_was_lost_is_sent_again():
    rig = Rig()
    rig.board.port.write = lambda _: delattr(rig.board.port, "write")
    rig.command(b"0.5")
    assert rig.run_for(10).charge_limit_a == 0.5
    lost, sent = rig.said()
    assert "does not answer" in lost and sent == "0.5 A for 12 s"


def test_a_command_is_obeyed_and_logged_but_never_a_retained_one(
    mosquitto, watcher, publish, tmp_path, cleanup
):
    watcher.publish(CHARGE, "0.1", retain=True)
    pack = publish(mosquitto.url, PACK, limit_s=3600)
    files = cleanup.enter_context(closing(LogFiles(tmp_path / "out", 1e6, pack.cable.now_s)))
    pack.board.listeners.append(files)
    pack.until(lambda: watcher.shown("allowed_charge_a") == "2.0" and pack.said())
    config = watcher.configs()["cellstack_battery_allowed_discharge_a"]
    assert (config["min"], config["max"], config["command_topic"]) == (0, 5, DISCHARGE)

    watcher.publish(DISCHARGE, "0.2", retain=True)
    watcher.publish(CHARGE, b"1" * 1_000_000)
    pack.until(lambda: len(pack.said()) == 2)
    assert all("retained" in words for words in pack.said())
    watcher.publish(CHARGE, "0.5")
    pack.until(lambda: watcher.shown("allowed_charge_a") == "0.5")
    assert pack.reading.charge_limit_a == 0.5 and not pack.reading.has_discharge_ceiling
    rows = [row for row in read_rows(tmp_path / "out" / "events.csv") if row["event"] == "limit"]
    assert [row["name"] for row in rows] == ["charge"] and rows[0]["detail"].startswith("0.5 A for")


@pytest.mark.parametrize("limit_s", [None, 60])
def test_only_the_opt_in_subscribes_to_commands(limit_s, start_mosquitto, publish, tmp_path):
    log = tmp_path / "subscriptions.log"
    mosquitto = start_mosquitto(f"log_dest file {log}\nlog_type subscribe")
    pack = publish(mosquitto.url, limit_s=limit_s)
    pack.until(lambda: pack.said("mqtt"))
    topics = [line.split()[-1] for line in log.read_text().splitlines()]
    assert len(topics) > 4 and not any("#" in topic for topic in topics)
    assert [t for t in topics if t.endswith("/set")] == ([CHARGE, DISCHARGE] if limit_s else [])
