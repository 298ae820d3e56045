"""`bms config`: write, check, show or apply a pack file; start, stop, clear or power off a pack."""

import argparse
import csv
import os
import sys
from dataclasses import astuple, fields
from pathlib import Path

from firmware.settings import FRONT_ENDS
from host_tools.cells import cell_path
from host_tools.config import operations
from host_tools.config.cautions import cautions
from host_tools.config.history import PastFault, fetch_history
from host_tools.config.starter import cell_hint, split_into_nodes, starter_pack
from host_tools.config.writing import as_written, full_text, starter_text
from host_tools.errors import InputError, RunError
from host_tools.files.outputs import add_force, prepare_file
from host_tools.files.saying import say
from host_tools.link.arguments import add_action, add_port, positive
from host_tools.link.board import Board, NoAnswerError
from host_tools.pack_file import SCENARIO_TABLES, Pack, load_pack
from host_tools.pages.faults import FAULT_WORDS
from host_tools.pages.why_off import explain
from host_tools.scenario_tables.profiles import Profiles


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    new, check, show, apply, start, stop, power_off, clear, history = (
        add_action(actions, function)
        for function in (_new, _check, _show, _apply, _start, _stop, _power_off, _clear, _history)
    )
    for action in (new, check, apply):
        action.add_argument("file", type=Path, metavar="PACK", help="the pack file")
    for action in (show, apply, start, stop, power_off, clear, history):
        add_port(action)
    new.add_argument(
        "--cell",
        default="lfp",
        help="lfp (default; small cylindrical), lfp-prismatic (storage cells of 50 to 320 Ah), "
        "ncr18650pf (nickel, 4.2 V) or a cell file",
    )
    new.add_argument(
        "--front-end",
        type=str.lower,
        choices=FRONT_ENDS,
        default=FRONT_ENDS[0],
        help="what measures the cells: our own nodes (default), or bought boards with that chip",
    )
    layout = new.add_mutually_exclusive_group()
    layout.add_argument("--cells", type=int, metavar="N", help="cells in series (default 14)")
    layout.add_argument(
        "--nodes", type=int, nargs="+", metavar="N", help="or the cells on each node, as in 6 5 5"
    )
    new.add_argument("--capacity-ah", type=positive, metavar="AH", help="of one series group")
    add_force(new)
    check.add_argument("--all", action="store_true", help="print every setting, defaults included")
    apply.add_argument(
        "--restart", action="store_true", help="if the pack is on, stop it first and start it after"
    )
    apply.add_argument(
        "--another-pack", action="store_true", help="allow another kind of cell, or other nodes"
    )
    history.add_argument("--csv", action="store_true", help="print CSV, not a table")


def run(args: argparse.Namespace) -> int:
    args.action(args)
    return 0


def _new(args: argparse.Namespace) -> None:
    """Write a commented pack file to start from."""
    nodes = args.nodes or split_into_nodes(14 if args.cells is None else args.cells, args.front_end)
    pack = starter_pack(args.cell, nodes, args.capacity_ah, args.front_end)
    given = {f"{table}.{key}" for table, keys in pack.file.data.items() for key in keys}
    cell = args.cell
    if Path(cell).is_file():
        cell = Path(os.path.relpath(cell, args.file.parent)).as_posix()
    try:
        if args.force and args.file.parent.is_dir():
            prepare_file(args.file, force=True, inputs=[cell_path(args.cell, Path())])
        with args.file.open("w" if args.force else "x", encoding="utf-8") as file:
            file.write(starter_text(pack, cell, given))
    except FileExistsError:
        raise InputError(
            args.file, "", "exists already; choose another name, or add --force"
        ) from None
    except OSError as error:
        raise InputError(args.file, "", f"cannot be written: {error.strerror}") from None
    print(f"Wrote {args.file}: {_in_brief(pack)}")
    print("Check those limits against your cells' datasheet, and edit them in the file.")
    if pack.has_monitor_chips:
        print("Check balancing.resistor_ohm and [thermistors] against your boards too.")
    if hint := cell_hint(args.cell, args.capacity_ah):
        print(hint)


def _check(args: argparse.Namespace) -> None:
    """Check a pack file as a board would, and any scenario in it as the simulator would."""
    pack = _load_with_warnings(args.file)
    if pack.file.data.keys() & SCENARIO_TABLES:
        from host_tools.scenario import read_scenario

        profiles = Profiles()
        read_scenario(pack.file, profiles)
        for account in profiles.accounts:
            say(account)
    if args.all:
        print(full_text(pack.values, pack.file.data["pack"]["cell"]), end="")
    else:
        print(f"{args.file} is valid: {_in_brief(pack)}")


def _load_with_warnings(path: Path) -> Pack:
    pack = load_pack(path)
    for caution in cautions(pack):
        print(f"Warning: {caution}.", file=sys.stderr)
    return pack


def _in_brief(pack: Pack) -> str:
    shown = {key.partition(".")[2]: text for key, text in as_written(pack.values).items()}
    has_surge: bool = pack.values["surge_ma"] > pack.values["discharge_max_ma"]
    surge = "\nA surge of up to {surge_a} A may last {surge_s} s.".format(**shown)
    return (
        f"{sum(pack.nodes)} {pack.cell.name} cells of {shown['capacity_ah']} Ah "
        f"on {f'{pack.front_end} chips' if pack.has_monitor_chips else 'nodes'} {pack.nodes}, "
        f"balancing {pack.method}.\n"
        "Trips outside {cell_min_v} to {cell_max_v} V a cell, "
        "above {charge_max_a} A charging or {discharge_max_a} A discharging.".format(**shown)
    ) + surge * has_surge


def _show(args: argparse.Namespace) -> None:
    """Print a board's settings as a pack file."""
    with Board(args.port) as board:
        print(full_text(operations.read_settings(board)), end="")


def _apply(args: argparse.Namespace) -> None:
    """Send a pack file to a board, all or nothing, and read it back."""
    pack = _load_with_warnings(args.file)
    with Board(args.port) as board:
        was_on = board.read().state in ("on", "precharge", "starting", "waiting")
        changes = operations.review(board, pack.values, args.another_pack)
        if was_on and not args.restart:
            raise RunError(
                "the pack is on, and the board restarts to take new settings; "
                "run `bms config stop` first, or add --restart"
            )
        if was_on:
            operations.stop(board)
            print("Stopped the pack.", flush=True)
        operations.apply(board, pack.values)
        print(f"Applied and read back: {_in_brief(pack)}", *changes, sep="\n  ", flush=True)
        if was_on:
            operations.start(board)
            print("The pack is on again.")


def _start(args: argparse.Namespace) -> None:
    """Close the contactors, if no fault forbids it."""
    with Board(args.port) as board:
        operations.start(board)
    print("The pack is on.")


def _stop(args: argparse.Namespace) -> None:
    """Open the contactors and stop balancing, also across resets."""
    with Board(args.port) as board:
        operations.stop(board)
    print("The contactors are open, and stay so until `bms config start`.")


def _power_off(args: argparse.Namespace) -> None:
    """Stop the pack and have every board switch its own supply off, as for storage."""
    with Board(args.port) as board:
        print("Stopping the pack, then watching that the boards stay off…", file=sys.stderr)
        operations.power_off(board)
        print(board.why_switched_off)


def _clear(args: argparse.Namespace) -> None:
    """Clear latched faults whose cause has gone; the pack may then close its contactors."""
    with Board(args.port) as board:
        if standing := board.clear():
            raise RunError(f"not cleared, since the cause is still there: {', '.join(standing)}")
    print("No fault is latched now.")


def _history(args: argparse.Namespace) -> None:
    """List the last faults, which the board keeps across resets, and say why the pack is off."""
    with Board(args.port) as board:
        faults = fetch_history(board)
        present = "" if args.csv else _present_state(board)
    rows = [[field.name for field in fields(PastFault)]]
    rows += [["" if value is None else str(value) for value in astuple(fault)] for fault in faults]
    if args.csv:
        csv.writer(sys.stdout, lineterminator="\n").writerows(rows)
        return
    if not faults:
        print("The board has recorded no fault.")
    else:
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            print("  ".join(map(str.ljust, row, widths)).rstrip())
        print()
        for name in dict.fromkeys(fault.name for fault in faults):
            print(f"{name}: {FAULT_WORDS.get(name, 'This bms does not know it; update bms')}.")
    print(f"\n{present}")


def _present_state(board: Board) -> str:
    try:
        reading = board.read()
    except NoAnswerError:  # the history is worth having even so
        return "The board sends no readings, so its present state is not known."
    return explain(reading) or f"The pack is {reading.state}."
