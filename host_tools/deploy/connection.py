"""A board's raw REPL, through mpremote, with its watchdog kept at bay."""

import contextlib
import io
import time
from collections.abc import Iterator
from typing import Any

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from host_tools.errors import RunError
from host_tools.link.sharing.guest import refuse_if_shared

_ATTEMPTS = 3
_REBOOT_S = 2
_REPLY_TIMEOUT_S = 10

# A watchdog cannot be stopped, but making it again sets a new timeout. 8 s is near the RP2040's
# limit. If the host goes away, the board resets itself.
_WIDEN_WATCHDOG = "import machine\nfeed = machine.WDT(timeout=8000).feed"
_NO_WATCHDOG = "import machine\nfeed = lambda: None"


class Connection:
    """Every call feeds the watchdog first."""

    def __init__(self, transport: SerialTransport) -> None:
        self._transport = transport

    def run(self, code: str) -> None:
        self._transport.exec(f"feed()\n{code}")

    def evaluate(self, expression: str) -> Any:
        return self._transport.eval(f"feed() or {expression}")

    def restart(self) -> None:
        """A hard reset, since only that stops the watchdog and every peripheral."""
        self._transport.exec_raw_no_follow("import time\ntime.sleep_ms(100)\nmachine.reset()")


@contextlib.contextmanager
def connect(port: str, with_watchdog: bool = True) -> Iterator[Connection]:
    """Stop the board's program. Whatever fails inside the block becomes a RunError.

    Only a board that runs no watchdog can do without. It then needs no restart.
    """
    transport = _take_over(port, _WIDEN_WATCHDOG if with_watchdog else _NO_WATCHDOG)
    try:
        yield Connection(transport)
    except TransportExecError as error:
        cause = error.error_output.strip().splitlines()[-1]
        if cause.startswith("OSError") and ("28" in cause or "ENOSPC" in cause):
            cause = "its filesystem is full"
        raise RunError(f"{port}: the board failed: {cause}") from None
    except (TransportError, OSError) as error:
        raise RunError(f"{port}: the board stopped answering ({error})") from None
    finally:
        _close(transport)


def _take_over(port: str, defining_feed: str) -> SerialTransport:
    # Between Ctrl-C and the first command nothing feeds the watchdog, so a busy host can lose the
    # race. The board then resets, and the next attempt finds it again.
    transport = None
    for attempt in range(_ATTEMPTS):
        if attempt:
            time.sleep(_REBOOT_S)
        try:
            with contextlib.redirect_stdout(io.StringIO()):  # mpremote prints what it received
                transport = SerialTransport(port, timeout=_REPLY_TIMEOUT_S)
                transport.serial.write_timeout = _REPLY_TIMEOUT_S
                for soft_reset in (False, True):
                    transport.enter_raw_repl(soft_reset=soft_reset)
                    transport.exec(defining_feed)
            return transport
        except (TransportError, OSError, ValueError):
            if transport is None:
                refuse_if_shared(port)
                raise RunError(
                    f"{port}: cannot be opened; check the name, your permissions, "
                    "and that no other program is using it"
                ) from None
            _close(transport)
    raise RunError(f"{port}: no MicroPython prompt answers there")


def _close(transport: SerialTransport) -> None:
    with contextlib.suppress(OSError):  # a board that has just reset is gone from USB
        transport.close()
    transport.serial.close()
