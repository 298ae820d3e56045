"""Several programs on one board's port."""

import os
import random
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import pairwise

import pytest

from firmware.link.lines import decode_line, encode_line
from host_tools.api import Board, Notice, Reading, RunError
from host_tools.cli import main
from host_tools.deploy.connection import connect
from host_tools.link import pacing, shared_port
from host_tools.link.port import Port
from host_tools.link.sharing import guest, outbox
from host_tools.link.sharing.guest import shared_ports
from tests.harness import read_rows
from tests.host_tools.live.conftest import reports, text_of, wait_for


@pytest.fixture(scope="module")
def sent():
    return reports(12, nodes=[3])


@pytest.fixture
def logger(bms, tmp_path):
    """Starts `bms log` into `tmp_path / "out"`, and waits until it has the port."""

    def start(port):
        process = bms("log", "--port", port, "--out", tmp_path / "out")
        wait_for(lambda: ",connect," in text_of(tmp_path / "out" / "events.csv"))
        return process

    return start


def holder_of(plug):
    return shared_ports().get(str(plug.path), "")


def hears(board, plug, report):
    """Sends the report until it arrives, and returns the notices that came before it."""
    news = []

    def has_arrived():
        plug.send(report)
        news.extend(board.poll())
        return any(isinstance(item, Reading) for item in news)

    wait_for(has_arrived)
    return [item.event for item in news if isinstance(item, Notice)]


def answer_next_request(plug):
    line = b""
    while line.count(b"\n") < 2:
        line += wait_for(plug.received)
    request = decode_line(line.strip()[1:])
    plug.send(encode_line({"id": request["id"], "echo": request["do"]}))
    return request["do"]


def test_commands_work_beside_a_logger_which_stays_connected(served, logger, tmp_path, capsys):
    port, link, pack = served(), tmp_path / "by-id", tmp_path / "pack.toml"
    link.symlink_to(port)
    pack.write_text('[pack]\ncell = "ncr18650pf"\nnodes = [3, 4]\n[limits]\ncell_max_v = 4.1\n')
    process = logger(port)
    assert main(["config", "clear"]) == 0
    assert main(["config", "history", "--port", port]) == 0
    assert main(["calibrate", "show", "--port", str(link)]) == 0
    assert main(["config", "apply", str(pack), "--restart", "--port", str(link)]) == 0
    assert "4.25 -> 4.1" in capsys.readouterr().out
    process.terminate()
    assert process.wait() == 0
    events = read_rows(tmp_path / "out" / "events.csv")
    watched = ("connect", "disconnect", "reset")
    assert [event["event"] for event in events if event["event"] in watched] == ["connect", "reset"]
    assert shared_ports() == {}


def test_long_requests_go_whole_and_paced_and_each_gets_its_own_reply(plug, monkeypatch):
    writes, write = [], Port.write
    monkeypatch.setattr(
        Port, "write", lambda port, data: writes.append(time.monotonic()) or write(port, data)
    )
    boards = []
    for _ in range(3):
        random.seed(0)
        boards.append(Board(str(plug.path)))
    with boards[0], boards[1], boards[2], ThreadPoolExecutor() as pool:
        asked = [
            pool.submit(board.request, verb, 20, filler="x" * 400)
            for board, verb in zip(boards, "abc", strict=True)
        ]
        assert sorted(answer_next_request(plug) for _ in asked) == ["a", "b", "c"]
        assert [reply.result()["echo"] for reply in asked] == ["a", "b", "c"]
    assert len(writes) == 6
    assert all(second - first >= pacing.CHUNK_S for first, second in list(pairwise(writes))[::2])


def test_a_request_whose_turn_came_too_late_is_never_sent(plug, monkeypatch):
    with Board(str(plug.path)) as holder, Board(str(plug.path)) as late:
        with monkeypatch.context() as patch:
            patch.setattr(shared_port, "_TURN_WAIT_S", -1)
            patch.setattr(shared_port, "_SENDING_S", 1.3)
            with pytest.raises(RunError, match="did not come"):
                late.start()
        with ThreadPoolExecutor() as pool:
            pool.submit(holder.stop)
            assert answer_next_request(plug) == "stop"


def test_a_guest_that_reads_nothing_costs_the_logger_no_byte(plug):
    flood = random.Random(1).randbytes(1 << 21)
    port = shared_port.SharedPort(str(plug.path), is_logger=True)
    port.open()
    with (
        closing(port),
        closing(guest.join(str(plug.path))) as stalled,
        ThreadPoolExecutor() as pool,
    ):
        pool.submit(lambda: [plug.send(flood[at : at + 512]) for at in range(0, len(flood), 512)])
        logged = bytearray()
        while len(logged) < len(flood):
            logged += wait_for(port.read)
        assert logged == flood
        kept = bytearray()
        wait_for(lambda: kept.extend(b"".join(stalled.receive(0.1))) or kept[-99:] == flood[-99:])
        assert outbox.MOST_BYTES <= len(kept) < len(flood) / 2


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_a_guest_takes_the_port_when_the_holder_ends(plug, logger, ending):
    process = logger(plug.path)
    with Board(str(plug.path)) as board, ThreadPoolExecutor() as pool:
        notices = []
        board.listeners.append(lambda item: notices.append(item.event))
        process.send_signal(ending)
        process.wait()
        asked = pool.submit(board.request, "history", 20)
        assert answer_next_request(plug) == asked.result()["echo"] == "history"
        assert "disconnect" not in notices
        assert holder_of(plug) and str(process.pid) not in holder_of(plug)


def test_a_logger_is_handed_the_port_and_keeps_it_over_an_unplugging(plug, logger, sent, tmp_path):
    with Board(str(plug.path)) as script:
        process = logger(plug.path)  # while the script is not polling
        wait_for(lambda: holder_of(plug) == f"`bms log` (process {process.pid})")
        assert "disconnect" not in hears(script, plug, sent[5])
        plug.unplug()
        wait_for(lambda: script.poll() and not script.connected)
        plug.plug_in()
        wait_for(lambda: script.poll() and script.connected)
        wait_for(lambda: str(process.pid) in holder_of(plug))
        assert "reset" in hears(script, plug, sent[0])
        wait_for(lambda: ",reset," in text_of(tmp_path / "out" / "events.csv"))


def test_what_needs_the_port_or_the_folder_alone_is_refused(plug, logger, sent, tmp_path, capsys):
    process, port = logger(plug.path), str(plug.path)
    named = rf"`bms log` \(process {process.pid}\) holds this port"
    with pytest.raises(RunError, match=named), connect(port):
        pass
    with pytest.raises(RunError, match=named):
        Port(port).open()
    assert main(["log", "--port", port, "--out", str(tmp_path / "out")]) == 1
    assert "another bms is logging there" in capsys.readouterr().err
    assert plug.received() == b""
    plug.send(sent[5])
    wait_for(lambda: read_rows(tmp_path / "out" / "log.csv"))


def test_a_suspended_holder_is_an_error_and_no_hang(plug, logger, monkeypatch):
    monkeypatch.setattr(guest, "_WELCOME_WAIT_S", 0.2)
    process = logger(plug.path)
    process.send_signal(signal.SIGSTOP)
    os.waitpid(process.pid, os.WUNTRACED)
    with pytest.raises(RunError, match="if it is suspended"):
        Board(str(plug.path))
