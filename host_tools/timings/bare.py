"""Tells a bare board from one that may be wired to cells, without stopping what it runs."""

import re

from host_tools.errors import RunError
from host_tools.link.decoder import Decoder
from host_tools.link.items import Reading
from host_tools.link.port import Port

_LISTEN_S = 2.5  # a master reports at least once a second
_PROMPT_S = 6  # a stopped pico-demo restarts after 8 s
_INTERRUPT = b"\x03"
_LONGEST_ANSWER_BYTES = 200
_ASK_FOR_PROMPT = b"\x02"  # Ctrl-B. It also leaves the raw REPL, and interrupts nothing.
_INNER_GPIOS = (23, 24, 25)  # not on the header
_GPIO_CONTROL = 0x40014004
_NO_FUNCTION = 0x1F
_LIST_USED_GPIOS = (
    "import machine, sys; print('used:', *[pin for pin in range(29)"
    f" if pin not in {_INNER_GPIOS} and 'RP2040' in sys.implementation._machine"
    f" and machine.mem32[{_GPIO_CONTROL} + 8 * pin] & {_NO_FUNCTION} != {_NO_FUNCTION}])\r"
)
_USE_A_SPARE = "Use a spare board with nothing but MicroPython on it"


def bring_to_prompt(port: Port) -> bool:
    """True if that stopped pico-demo. A board that runs anything else is refused."""
    is_demo = _reports_a_simulated_pack(port)
    if is_demo:
        port.write(_INTERRUPT)
    if not shows_prompt(port):
        cause = (
            "It seems to be the simulator, which has no processor to time"
            if is_demo
            else "If a program is running, it may be minding cells, so it was not stopped"
        )
        raise RunError(
            f"{port.name}: no MicroPython prompt answers there. {cause}. "
            f"{_USE_A_SPARE}, freshly plugged in"
        )
    _check_pins_unused(port)
    return is_demo


def shows_prompt(port: Port) -> bool:
    return _answer(port, _ASK_FOR_PROMPT, rb"for more information\.\r\n>>> ") is not None


def _reports_a_simulated_pack(port: Port) -> bool:
    decoder, end_s = Decoder(), port.now_s() + _LISTEN_S
    while port.now_s() < end_s:
        for item in decoder.feed(port.read()):
            if isinstance(item, Reading):
                if item.simulated:
                    return True
                raise RunError(
                    f"{port.name}: this board is the master of a pack, and was left running. "
                    f"{_USE_A_SPARE}; `bms log` records this one's own timings"
                )
    return False


def _check_pins_unused(port: Port) -> None:
    """The DAC trial would show on a pin of an RP2040 that an earlier program has set up.

    This asks at the plain prompt, since the raw one's soft reset would end that program's timers.
    """
    answer = _answer(port, _LIST_USED_GPIOS.encode(), rb"\nused:([ \d]*)\r\n>>> ")
    if answer is None:
        raise RunError(f"{port.name}: the board does not say which pins are in use. {_USE_A_SPARE}")
    if used := answer[1].decode().split():
        raise RunError(
            f"{port.name}: a program has set up {', '.join(f'GP{pin}' for pin in used)}, so this "
            f"board may be wired to something. {_USE_A_SPARE}, freshly plugged in"
        )


def _answer(port: Port, question: bytes, pattern: bytes) -> re.Match[bytes] | None:
    port.write(question)
    heard, end_s = b"", port.now_s() + _PROMPT_S
    while not (found := re.search(pattern, heard)) and port.now_s() < end_s:
        heard = heard[-_LONGEST_ANSWER_BYTES:] + port.read()
    return found
