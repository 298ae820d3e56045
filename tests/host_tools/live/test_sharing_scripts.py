"""Scripts that fork or pause, which were written when `Board` had its port to itself."""

import multiprocessing
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from host_tools.api import Board, Reading
from host_tools.link.port import Port
from tests.host_tools.live.conftest import reports, wait_for
from tests.host_tools.live.test_sharing import answer_next_request

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")


@contextmanager
def forked(work):
    """Yields a pipe to a child, which sends what `work` returns and then lives on."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    child = context.Process(target=lambda: theirs.send(work(theirs)) or theirs.recv())
    child.start()
    try:
        yield ours
    finally:
        child.kill()
        child.join()


def heard(pipe):
    assert pipe.poll(30)
    return pipe.recv()


def test_a_child_that_never_uses_the_board_does_not_keep_its_port(plug):
    with Board(str(plug.path)) as holder, forked(lambda _: "running") as child:
        assert heard(child) == "running"
        holder.close()
        alone = Port(str(plug.path))
        alone.open()
        alone.write(b"free")
        alone.close()
        assert wait_for(plug.received) == b"free"


def test_a_child_and_its_parent_each_get_their_own_reply(plug):
    with Board(str(plug.path)) as board:
        with forked(lambda _: board.request("first", 20)["echo"]) as child:
            assert answer_next_request(plug) == heard(child) == "first"
        with ThreadPoolExecutor() as pool:
            asked = pool.submit(board.request, "second", 20)
            assert answer_next_request(plug) == asked.result()["echo"] == "second"


def test_a_daemon_carries_on_after_its_parent(plug):
    def work(parent):
        parent.recv()
        return board.request("alone", 20)["echo"]

    with Board(str(plug.path)) as board, forked(work) as child:
        board.close()
        child.send("closed")
        assert answer_next_request(plug) == heard(child) == "alone"


def test_a_read_is_fresh_even_if_the_backlog_is_slow_to_get_through(plug):
    *old, older_than_the_call, fresh = reports(6, nodes=[3])
    with Board(str(plug.path)) as board, ThreadPoolExecutor() as pool:
        uptimes_s = []

        def let_wait(sent):
            plug.send(sent)
            wait_for(lambda: board.port._link._outbox._board_bytes.endswith(sent))

        def on_a_slow_computer(item):
            if isinstance(item, Reading):
                uptimes_s.append(item.uptime_s)
                if len(uptimes_s) == len(old):
                    let_wait(older_than_the_call)  # as from the next buffer in line
                    time.sleep(0.4)

        board.listeners.append(on_a_slow_computer)
        let_wait(b"".join(old))
        asked = pool.submit(board.read, 30)
        wait_for(lambda: len(uptimes_s) > len(old))
        wait_for(lambda: asked.done() or plug.send(fresh))
        assert asked.result().uptime_s > uptimes_s[len(old)]
