"""Boards behind real pseudo-terminals, and `bms` as a real process."""

import os
import select
import subprocess
import sys
import time

import pytest

from tests.harness import Bench

tty = pytest.importorskip("tty", reason="these tests need pseudo-terminals")


def wait_for(condition, timeout_s=30):
    end_s = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < end_s, "timed out"
        time.sleep(0.02)
    return result


def text_of(path):
    return path.read_text(encoding="utf-8") if path.exists() else ""


@pytest.fixture
def bms():
    """Starts `bms` with these arguments, and ends it after the test."""
    processes = []

    def start(*arguments, **options):
        command = [sys.executable, "-m", "host_tools", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        processes.append(subprocess.Popen(command, **pipes | options))
        return processes[-1]

    yield start
    for process in reversed(processes):
        with process:
            process.kill()


@pytest.fixture
def served(bms, tmp_path):
    """Starts `bms sim --serve` on two small nodes plus this text, and returns its port."""

    def serve(text="", speed=15):
        path = tmp_path / "served.toml"
        path.write_text(f'[pack]\ncell = "ncr18650pf"\nnodes = [3, 4]\n{text}')
        return bms("sim", path, "--serve", "--speed", speed).stdout.readline().strip()

    return serve


class Plug:
    """A port under a fixed name, which a test plugs in, writes to and unplugs."""

    def __init__(self, path):
        self.path = path
        self._ends = ()
        self.plug_in()

    def plug_in(self):
        self._ends = os.openpty()
        tty.setraw(self._ends[1])
        self.path.symlink_to(os.ttyname(self._ends[1]))

    def unplug(self):
        self.path.unlink(missing_ok=True)
        for end in self._ends:
            os.close(end)
        self._ends = ()

    def send(self, *chunks):
        os.write(self._ends[0], b"".join(chunks))

    def received(self, wait_s=0.02):
        """What the host has written since the last call."""
        is_ready = select.select([self._ends[0]], [], [], wait_s)[0]
        return os.read(self._ends[0], 4096) if is_ready else b""


@pytest.fixture
def plug(tmp_path):
    plug = Plug(tmp_path / "board")
    yield plug
    plug.unplug()


class _Tap(Bench):
    """Keeps the bytes that the firmware sends, cut after each report."""

    def __init__(self, **tables):
        self.reports = [b""]
        super().__init__(**tables)

    def usb(self, time_us, data):
        self.reports[-1] += data
        super().usb(time_us, data)
        if len(self.readings) == len(self.reports):
            self.reports.append(b"")


def reports(seconds=20, **tables):
    """What a simulated board sends from its boot, one report to an item."""
    return _Tap(**tables).run_to(seconds).reports[:-1]
