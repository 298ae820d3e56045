"""Changes to a live board, each followed until the board shows that it took effect."""

from collections.abc import Callable
from typing import Any

from firmware import settings
from host_tools.config import releases
from host_tools.config.writing import changes, is_same
from host_tools.errors import RunError
from host_tools.link.board import Board, NoAnswerError, RefusedError
from host_tools.link.continuity import Notice
from host_tools.link.items import Reading
from host_tools.pages.why_off import explain, reason_of

_STOP_TIMEOUT_S = 45  # the firmware gives a load 35 s to let go
_POWER_OFF_TIMEOUT_S = _STOP_TIMEOUT_S + 15  # then every node saves its state
_STAYS_OFF_S = 12  # a master whose supply stays restarts after 5 s, and takes up to 4 s over it
_NOT_OPENED = "the contactors have not opened; disconnect the pack by hand"
_LONGEST_AWAITED_RETRY_S = 40
_START_TIMEOUT_S = 70  # that wait, then the longest precharge
_RESTART_TIMEOUT_S = 30


def _await(board: Board, condition: Callable[[Reading], bool], timeout_s: float) -> Reading:
    """The first reading that meets the condition, or the last before time is up."""
    end_s = board.port.now_s() + timeout_s
    reading = board.read()
    readings = board.readings(timeout_s=10)
    while not condition(reading) and board.port.now_s() < end_s:
        reading = next(readings)
    return reading


def describe_faults(reading: Reading) -> str:
    return ", ".join(dict.fromkeys(f"{f.name} {f.where}".strip() for f in reading.faults))


def stop(board: Board) -> None:
    board.stop()
    reading = _await(board, lambda r: not r.contactor and r.state != "precharge", _STOP_TIMEOUT_S)
    if reading.contactor or _is_welded(reading):
        raise RunError(_NOT_OPENED)


def _is_welded(reading: Reading) -> bool:
    return any(fault.name == "contactor-welded" for fault in reading.faults)


def power_off(board: Board) -> None:
    """Only a lasting silence shows that it worked."""
    reading = board.read()
    board.power_off()
    heard_s = asked_s = board.port.now_s()
    while board.port.now_s() - heard_s < _STAYS_OFF_S:
        for item in board.poll():
            if isinstance(item, Reading):
                reading, heard_s = item, board.port.now_s()
            elif isinstance(item, Notice) and item.event == "reset":
                raise RunError(
                    "the master has started again, and may close the contactors. Check its "
                    "power latch, and that no button or charger woke it"
                )
        if heard_s - asked_s > _POWER_OFF_TIMEOUT_S:
            raise RunError(f"the boards have not switched off; the pack's state is {reading.state}")
    if not board.why_switched_off:
        raise RunError("the master fell silent before its contactors opened; check the pack")
    if _is_welded(reading):
        raise RunError(f"the boards are off, but {_NOT_OPENED}")


def start(board: Board) -> None:
    board.start()
    reading = _await(board, _is_settled, _START_TIMEOUT_S)
    if reading.state not in ("on", "standalone"):
        cause = describe_faults(reading) or reason_of(reading) or reading.state
        leaving = "Not waiting for that; the board tries without this command."
        lines = [f"the contactors are still open ({cause})", explain(reading)]
        raise RunError("\n".join(filter(None, [*lines, leaving * _is_far_off(reading)])))


def _is_far_off(reading: Reading) -> bool:
    return (reading.retry_s or 0) > _LONGEST_AWAITED_RETRY_S


def _is_settled(reading: Reading) -> bool:
    """The pack is on, or will not be soon."""
    if reading.state in ("on", "standalone") or _is_far_off(reading):
        return True
    return reading.retry_s is None and reason_of(reading) in ("latched", "fault", "needs-charger")


def read_settings(board: Board, timeout_s: float = 8) -> dict[str, Any]:
    return releases.as_todays(board.request("settings", timeout_s)["values"])


def review(board: Board, values: dict[str, Any], another_pack: bool) -> list[str]:
    """What these settings would change. Another pack's are refused unless they are meant."""
    try:
        as_sent = board.request("settings")["values"]
        held = releases.as_todays(as_sent)
    except RunError:
        return []  # a board with no usable settings must still be able to get some
    releases.require_known(values, as_sent)
    if bool(held["front_end"]) != bool(values["front_end"]):
        has, wanted = (settings.FRONT_ENDS[each["front_end"]] for each in (held, values))
        raise RunError(
            f'this file has pack.front_end = "{wanted}", but the board was flashed for "{has}", '
            "which has other code and other pins. Nothing was changed; use `bms flash`"
        )
    differences = []
    if held["nodes"] != values["nodes"]:
        differences.append(f"nodes {values['nodes']} where the board has {held['nodes']}")
    if not is_same(values["cell_model"], held["cell_model"]):
        differences.append("another kind of cell")
    if differences and not another_pack:
        raise RunError(
            f"this file describes another pack: {', and '.join(differences)}. "
            "Nothing was changed; if it is the right file, add --another-pack"
        )
    return changes(held, values)


def apply(board: Board, values: dict[str, Any]) -> None:
    """Send the settings, wait for the board to restart on them, and read them back."""
    try:
        board.request("apply", timeout_s=15, values=settings.reduced(values))
    except RefusedError as refusal:
        raise releases.explain_refusal(values, str(refusal)) or refusal from None
    end_s = board.port.now_s() + _RESTART_TIMEOUT_S
    while True:
        board.pause(0.5)
        try:
            held = read_settings(board, timeout_s=3)
            break
        except NoAnswerError:
            if board.port.now_s() > end_s:
                raise RunError(
                    "the board took the settings but has not come back; try `bms config show`"
                ) from None
    if wrong := [settings.key_of(name) for name in values if not is_same(values[name], held[name])]:
        raise RunError(f"the board holds other values than were sent: {', '.join(wrong)}")
