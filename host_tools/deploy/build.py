"""The files that go on a board for one pack."""

import ast
import functools
import hashlib
import importlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from boards import FOR_MONITOR_CHIPS
from firmware.monitor_ranges import MONITOR_METHODS
from firmware.node.balance import load_method
from firmware.pack.keep.stored_settings import STAMP_BYTES
from firmware.settings import METHODS
from host_tools.config.cautions import cautions
from host_tools.deploy import compiler, names
from host_tools.deploy.demo_pack import demo_files, fit_to_demo
from host_tools.deploy.layout import BOOT, FOLDER, MAIN, MARK, SETTINGS
from host_tools.deploy.link import Program, link
from host_tools.deploy.targets import TARGETS, Target, target_for
from host_tools.errors import InputError
from host_tools.files.outputs import WAYS_OUT, writing
from host_tools.pack_file import Pack, load_pack

_INVERTER = {"firmware.pack.talk.inverter", "firmware.inverter_ranges"}
_MONITOR_CHIPS = {"firmware.pack.monitors.front_end", "firmware.monitor_ranges"}
_NODES = {
    "firmware.pack.chain.front_end",
    "firmware.link.chain_slave",
    "firmware.node.balance.load_method",
}
_METHODS = "firmware.node.balance"
_STRATEGIES = "firmware.pack.balance"

# boot.py runs at every reset, soft ones too, and needs no other file.
_BOOT = "def make_safe():\n{body}\n\nmake_safe()\ndel make_safe\n"
# Otherwise an STM32 board also offers its flash as a drive, and two writers corrupt it.
_STM32_BOOT = ["import pyb", "pyb.usb_mode('VCP')"]
_MAIN = """\
try:
    import {frozen} as node
except ImportError:
    from {folder} import node
node.run(node.assemble, node.outputs_off)
"""
_NO_MASTER_NOTE = (
    "a {board} has the {what} for a slave or top node; as node 1 it stays off unless this code is "
    "frozen into its MicroPython image (see --freeze). A nucleo-h743zi or a Pico can be node 1"
)
_PICO_MOST_CELLS = 112
_LONG_PACK_NOTE = (
    f"a Pico as node 1 of more than {_PICO_MOST_CELLS} cells may run out of memory and turn the "
    "pack off, unless this code is frozen into its MicroPython image (see --freeze)"
)


class _Variant(NamedTuple):
    """All that the code depends on."""

    board: str
    method: str
    has_inverter: bool
    has_monitor_chips: bool

    def link(self) -> Program:
        board, method, has_inverter, has_monitor_chips = self
        return link_firmware(board, method, has_inverter, has_monitor_chips=has_monitor_chips)


def pack_for(path: Path, board: str, say: Callable[[str], None]) -> Pack:
    """Read a pack file, and say what this board cannot do with it."""
    pack = load_pack(path)
    _require_front_end(pack, board)
    for caution in cautions(pack):
        say(f"Warning: {caution}.")
    notes: list[str] = []
    if board == "pico-demo":
        pack, notes = fit_to_demo(pack)
    elif what := TARGETS[board].too_small_for_master:
        notes = [_NO_MASTER_NOTE.format(board=board, what=what)]
    elif board == "pico" and sum(pack.values["nodes"]) > _PICO_MOST_CELLS:
        notes = [_LONG_PACK_NOTE]
    for note in notes:
        say(f"Note: {note}.")
    return pack


def build(pack: Pack, board: str, stamp: bytes = bytes(STAMP_BYTES)) -> dict[str, bytes]:
    """Each file's content, by its path on the board."""
    code = _compiled(_variant(pack, board))
    return {
        BOOT: MARK + b"\n" + _boot_script(target_for(board, pack.has_monitor_chips)).encode(),
        MAIN: MARK + b"\n" + _MAIN.format(frozen=_frozen_name(code), folder=FOLDER).encode(),
        SETTINGS: pack.settings_file(stamp),
        **(compiler.without_master(code) if TARGETS[board].too_small_for_master else code),
        **(demo_files(pack) if board == "pico-demo" else {}),
    }


def function_names(pack: Pack, board: str) -> str:
    """What the short function names in the compiled code stand for."""
    return compiler.function_names(_variant(pack, board).link())


def module_to_freeze(pack: Pack, board: str) -> tuple[str, str]:
    """A file's name and source. main.py prefers a frozen module of that name to the .mpy files."""
    variant = _variant(pack, board)
    source = compiler.source_to_freeze(variant.link())
    return f"{_frozen_name(_compiled(variant))}.py", source


def link_firmware(
    board: str,
    method: str,
    has_inverter: bool,
    exports: dict[str, str] | None = None,
    has_monitor_chips: bool = False,
) -> Program:
    """The board's code with one front end, and one balancing method beside "off".

    Monitor chips have only "passive" beside it, so their build always holds both.
    """
    target = target_for(board, has_monitor_chips)
    board_file = importlib.import_module(target.module)
    wanted = {"monitor-chips" if has_monitor_chips else method, "can" * has_inverter}
    leave_out = {add_on for name, add_on in board_file.ADD_ONS.items() if name not in wanted}
    leave_out |= _NODES if has_monitor_chips else _MONITOR_CHIPS
    leave_out |= set() if has_inverter else _INVERTER
    exports = exports or {
        "run": "boards.runtime:run",
        "assemble": f"{target.module}:assemble",
        "outputs_off": f"{target.pins_module}:outputs_off",
    }
    by_name = set()
    for name in MONITOR_METHODS if has_monitor_chips else ("off", method):
        by_name.add(f"{_STRATEGIES}.{load_method(METHODS.index(name)).Method.planner}")
        if not has_monitor_chips:
            by_name.add(f"{_METHODS}.{name.replace('-', '_')}")
    return link(exports, sorted(by_name), leave_out, getattr(board_file, "STAND_INS", None))


def write_files(
    files: dict[str, bytes], folder: Path, force: bool = False, inputs: Iterable[Path] = ()
) -> None:
    """Replaces only an earlier build's unedited files, unless forced."""

    def is_built(path: Path) -> bool:
        script = path if path.name in (BOOT, MAIN) else folder / BOOT
        return script.is_file() and script.read_bytes().startswith(MARK)

    for script in (folder / BOOT, folder / MAIN):
        if not force and script.is_file() and not is_built(script):
            raise InputError(script, "", f"is not from a build; {WAYS_OUT}")
    with writing(folder, files, force, command="build", inputs=inputs, recognise=is_built):
        for name, content in files.items():
            (folder / name).write_bytes(content)


def _require_front_end(pack: Pack, board: str) -> None:
    if pack.has_monitor_chips and board not in FOR_MONITOR_CHIPS:
        cause = f"{pack.front_end} needs --board {' or '.join(FOR_MONITOR_CHIPS)}, not {board}"
        hint = "; `bms sim` simulates monitor chips" * (board == "pico-demo")
        raise pack.file.error("pack", "front_end", cause + hint)


def _variant(pack: Pack, board: str) -> _Variant:
    _require_front_end(pack, board)
    return _Variant(board, pack.method, bool(pack.values["inverter"]), pack.has_monitor_chips)


def _frozen_name(code: dict[str, bytes]) -> str:
    """It changes with the code, so that an older frozen copy is never taken for this build."""
    return f"cellstack_{hashlib.sha256(b''.join(code.values())).hexdigest()[:8]}"


@functools.cache
def _compiled(variant: _Variant) -> dict[str, bytes]:
    return compiler.compile_program(variant.link())


def _boot_script(target: Target) -> str:
    tree = link({"off": f"{target.pins_module}:outputs_off"}).tree
    names.shorten(tree)
    lines = ["import machine", *ast.unparse(tree).splitlines(), "off(machine)"]
    lines += _STM32_BOOT if target.is_stm32 else []
    return _BOOT.format(body="\n".join(f"    {line}" for line in lines if line))
