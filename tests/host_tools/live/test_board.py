import errno
import os
import subprocess
import sys
from itertools import islice
from types import SimpleNamespace

import pytest
import serial
from serial.tools import list_ports

from host_tools.api import Board, InputError, Notice, RunError
from tests.host_tools.live.conftest import Plug, reports, wait_for


def usb_port(plug, serial_number):
    return SimpleNamespace(
        device=os.path.realpath(plug.path), vid=0x2E8A, pid=5, serial_number=serial_number
    )


def test_a_script_iterates_over_readings(served):
    with Board(served("[plant]\nvoltage_v = 3.9")) as board:
        *_, last = readings = list(islice(board.readings(timeout_s=20), 8))
    assert [r.uptime_s for r in readings] == sorted({r.uptime_s for r in readings})
    assert last.cells_v == pytest.approx([3.9] * 7, abs=0.0045)


def test_finds_the_board_and_follows_it_to_a_new_name_past_another(plug, tmp_path, monkeypatch):
    attached = [usb_port(plug, "ours")]
    monkeypatch.setattr(list_ports, "comports", lambda: attached)
    other, moved = Plug(tmp_path / "other"), Plug(tmp_path / "moved")
    with Board() as board:
        attached[:] = [usb_port(other, "theirs")]
        plug.unplug()
        wait_for(lambda: any("unplugged" in notice.detail for notice in board.poll()))
        attached.append(usb_port(moved, "ours"))
        wait_for(lambda: Notice("connect", detail=attached[1].device) in board.poll())
        moved.send(reports(5)[-1])
        assert next(board.readings(5)).state == "on"
    with pytest.raises(RunError, match="several boards"):
        Board()
    attached.clear()
    with pytest.raises(RunError, match="no Pico or STM32 board"):
        Board()
    other.unplug()
    moved.unplug()


def test_silence_is_noticed_and_the_gap_is_measured(plug):
    sent, now_s = reports(9), 0
    with Board(str(plug.path)) as board:
        board.port.now_s = lambda: now_s
        plug.send(sent[-2])
        next(board.readings())
        now_s = 60
        assert [notice.event for notice in board.poll()] == ["silence"]
        plug.send(sent[-1])
        assert wait_for(board.poll)[0] == Notice("gap", "silence", "60.0 s without readings")


def test_a_busy_missing_or_wrong_port_says_what_to_do(plug, tmp_path):
    terminal = serial.Serial(str(plug.path), exclusive=True)
    with terminal, pytest.raises(RunError, match=r"another program.*close it"):
        Board(str(plug.path))
    with pytest.raises(InputError, match="no such port"):
        Board(str(tmp_path / "absent"))
    with pytest.raises(InputError, match="not a serial port"):
        Board(str(tmp_path))


def test_a_missing_permission_says_what_to_do(plug, monkeypatch):
    def denied(*_, **__):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "Serial", denied)
    with pytest.raises(RunError, match="usermod -aG"):
        Board(str(plug.path))


@pytest.mark.skipif(sys.platform != "linux", reason="the check reads /proc")
def test_never_opens_a_terminal_that_a_shell_is_using(plug):
    code = f"import sys; held = open({str(plug.path)!r}); print(flush=True); sys.stdin.read()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], start_new_session=True, **pipes) as shell:
        shell.stdout.readline()
        with pytest.raises(RunError, match="terminal in use"):
            Board(str(plug.path))
