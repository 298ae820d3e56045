"""Finds and opens a board's serial port, and finds the same board again under a new name."""

import contextlib
import errno
import os
import stat
import time
from pathlib import Path

import serial
from serial.tools import list_ports

from host_tools.errors import InputError, RunError
from host_tools.link.sharing.guest import refuse_if_shared

# Raspberry Pi's vendor id with MicroPython's product id, and the pyboard's vendor id.
PICO_IDS = (0x2E8A, 0x0005)
PYBOARD_VENDOR = 0xF055
READ_WAIT_S = 0.1
_WRITE_TIMEOUT_S = 2
_UNPLUGGED = "the board is unplugged"
_NO_BOARD = "no Pico or STM32 board is on USB"
_NO_PORT = "no such port"
_BUSY = (
    "another program has this port open; close it (Thonny, mpremote, a serial terminal, "
    "bms flash, or a bms that another user runs or that cannot share) and try again"
)


class PortBusyError(RunError):
    """Another program has the port open."""


class Port:
    """One board's port. `name` is None to take the only board on USB."""

    def __init__(self, name: str | None) -> None:
        self.name = name or ""
        self._search = name is None
        self._serial_number: str | None = None
        self._serial: serial.Serial | None = None

    def now_s(self) -> float:
        """A clock that never steps, and that runs on while the computer sleeps if it can."""
        if hasattr(time, "CLOCK_BOOTTIME"):
            return time.clock_gettime(time.CLOCK_BOOTTIME)
        return time.monotonic()

    def open(self) -> None:
        """For this program alone."""
        try:
            self.open_unless_busy()
        except PortBusyError:
            refuse_if_shared(self._present_name())
            raise

    def open_unless_busy(self) -> None:
        """As `open`, without asking who holds it."""
        name = self._present_name()
        _refuse_non_ports(name)
        try:
            self._serial = serial.Serial(
                name, 115200, timeout=READ_WAIT_S, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
            )
        except Exception as error:  # pyserial lets termios's own errors through
            raise _explained(name, error) from None
        self._note_opened(name)

    def read(self) -> bytes:
        """What has arrived, after a short wait if nothing has. OSError if the board is gone."""
        if self._serial is None:
            time.sleep(READ_WAIT_S)
            return b""
        return self._serial.read(max(1, self._serial.in_waiting))

    def write(self, data: bytes) -> None:
        if self._serial is None:
            raise OSError("not connected")
        self._serial.write(data)

    def close(self) -> None:
        opened, self._serial = self._serial, None
        if opened:
            with contextlib.suppress(OSError):
                opened.close()

    def _note_opened(self, name: str) -> None:
        self.name = name
        device = os.path.realpath(name) if os.name == "posix" else name
        numbers = {port.device: port.serial_number for port in list_ports.comports()}
        self._serial_number = self._serial_number or numbers.get(device)

    def _present_name(self) -> str:
        if self._serial_number:
            same = [
                p.device for p in list_ports.comports() if p.serial_number == self._serial_number
            ]
            if not same:
                raise RunError(f"{self.name}: {_UNPLUGGED}")
            return self.name if os.path.realpath(self.name) in same else min(same)
        return _only_board() if self._search else self.name


def is_absence(error: Exception) -> bool:
    """True if a port could not be opened just because no board is there."""
    return any(words in str(error) for words in (_UNPLUGGED, _NO_BOARD, _NO_PORT))


def is_present(name: str) -> bool:
    return os.path.exists(name) or any(port.device == name for port in list_ports.comports())


def _only_board() -> str:
    boards = sorted(
        port.device
        for port in list_ports.comports()
        if (port.vid, port.pid) == PICO_IDS or port.vid == PYBOARD_VENDOR
    )
    if not boards:
        raise RunError(
            f"{_NO_BOARD}; check that the cable carries data, or name the port "
            "with --port (`bms sim demo --serve` gives a simulated one)"
        )
    if len(boards) > 1:
        raise RunError(f"several boards are attached; choose with --port: {', '.join(boards)}")
    return boards[0]


def _refuse_non_ports(name: str) -> None:
    try:
        status = os.stat(name)
    except (OSError, ValueError):
        return
    if os.name == "posix" and not stat.S_ISCHR(status.st_mode):
        raise InputError(name, "", "this is not a serial port")
    # When a simulation ends, the next terminal window to open inherits its port's name.
    for process in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError, ValueError):
            session, terminal = map(int, process.read_bytes().rpartition(b")")[2].split()[3:5])
            if terminal == status.st_rdev and session != os.getsid(0):
                raise RunError(f"{name}: this is a terminal in use, not a board's port")


def _explained(name: str, error: Exception) -> Exception:
    code, text = getattr(error, "errno", None), str(error)
    # Windows reports a busy port as a PermissionError, inside the text.
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return PortBusyError(f"{name}: {_BUSY}")
    if code in (errno.EACCES, errno.EPERM):
        return RunError(
            f"{name}: no permission to open it; run `sudo usermod -aG {_group_of(name)} $USER`, "
            "then log out and in again"
        )
    if code == errno.ENOENT or "FileNotFoundError" in text:
        others = ", ".join(port.device for port in list_ports.comports() if port.vid) or "none"
        return InputError(name, "", f"{_NO_PORT}; plug the board in. USB ports here: {others}")
    return InputError(name, "", f"cannot be used as a serial port ({text})")


def _group_of(name: str) -> str:
    with contextlib.suppress(KeyError, OSError, NotImplementedError):
        if (group := Path(name).group()) != "root":
            return group
    return "dialout"
