"""`bms calibrate`: calibrate cell channels, the current monitor or the reference."""

import argparse
from pathlib import Path

from host_tools.calibrate import channels, current, prompts, record
from host_tools.calibrate.record import Record
from host_tools.errors import RunError
from host_tools.files.options import TableOptions, add_table_options
from host_tools.files.saying import say
from host_tools.link.arguments import add_action, add_port
from host_tools.link.board import Board

_FACTORY_TRIMMED = "monitor chips are trimmed by their maker, so the cells need no calibration"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    cells, reference = add_action(actions, _cells), add_action(actions, _reference)
    zero, gain = add_action(actions, _current_zero), add_action(actions, _current_gain)
    new_board = add_action(actions, _new_board)
    new_board.add_argument("--node", type=int, required=True, help="1 is nearest to the bridge")
    for action in (cells, reference, zero, gain, new_board, add_action(actions, _show)):
        add_port(action)
    cells.add_argument("--node", type=int, required=True, help="1 is the master")
    cells.add_argument(
        "--meter",
        type=volts,
        nargs="+",
        metavar="V",
        help="what the meter reads across each of its cells now: one point, and no questions",
    )
    reference.add_argument(
        "file", type=Path, help="a table of temperature_c, reference_v and perhaps trim_code"
    )
    reference.add_argument("--node", type=int, help="store it on this node (default: only print)")
    add_table_options(reference)
    gain.add_argument("--meter", type=amps, metavar="A", help="what the meter reads now")
    add_action(actions, _demo).add_argument("--seed", type=int, default=1, help="picks the parts")


def run(args: argparse.Namespace) -> int:
    args.action(args)
    return 0


def volts(text: str) -> float:
    return prompts.parse_reading(text, "v")


def amps(text: str) -> float:
    return prompts.parse_reading(text, "a")


def _cells(args: argparse.Namespace) -> None:
    """Set the gain and offset of a node's channels against a meter."""
    with Board(args.port) as board:
        _require_own_nodes(board)
        _warn_if_on(board, "a current moves the cells between the meter's reading and the board's")
        if args.meter:
            points = [channels.take_point(board, args.node, args.meter)]
        else:
            points = prompts.guide_points(board, args.node)
        _store(board, args.node, channels.fit_channels(record.fetch(board, args.node), points))


def _reference(args: argparse.Namespace) -> None:
    """Fit the reference's temperature polynomial from chamber readings."""
    from host_tools.calibrate.reference import fit_chamber_file

    fit = fit_chamber_file(args.file, TableOptions.from_args(args), say)
    if fit.trim_code is not None:
        print(f"Trim code {fit.trim_code} changes least from -20 to 60 °C. With it:")
    print(_polynomial(fit.applied_to(Record())))
    print(f"The worst reading lies {fit.residual:.4%} off that curve.")
    if args.node is not None:
        with Board(args.port) as board:
            _require_own_nodes(board)
            channels.node_of(board.read(), args.node)
            _warn_if_on(board, "this node's readings will step as the new curve is stored")
            _store(board, args.node, fit.applied_to(record.fetch(board, args.node)))


def _current_zero(args: argparse.Namespace) -> None:
    """Take what the current monitor reads with the pack stopped as zero."""
    with Board(args.port) as board:
        _store(board, 1, current.fit_zero(board, record.fetch(board, 1)))


def _current_gain(args: argparse.Namespace) -> None:
    """Set the current monitor's gain against a meter, under a steady load."""
    with Board(args.port) as board:
        meter_a = args.meter
        if meter_a is None:
            print("Put the meter in series with the pack, and draw a large, steady current.")
            meter_a = prompts.ask("What does the meter read, in A? ", "a")
        _store(board, 1, current.fit_gain(board, record.fetch(board, 1), meter_a))


def _new_board(args: argparse.Namespace) -> None:
    """Accept a replaced monitor board, whose sum has another error than the last one's."""
    with Board(args.port) as board:
        reading = board.read()
        if not reading.has_monitor_chips:
            raise RunError("this pack has no monitor chips; `cells` calibrates a new node")
        channels.node_of(reading, args.node)
        record.forget_sum(board, args.node)
        print(
            f"Node {args.node} now takes its sum as right. Check each of its cells against a "
            "meter, and then run `bms config clear`."
        )


def _show(args: argparse.Namespace) -> None:
    """Print every node's calibration."""
    with Board(args.port) as board:
        reading = board.read()
        if reading.has_monitor_chips:
            print(f"The {_FACTORY_TRIMMED}.\n{_current_line(record.fetch(board, 1))}")
            return
        for number, node in enumerate(reading.nodes, 1):
            if node.calibrated:
                print(f"Node {number}:\n{_described(number, record.fetch(board, number))}")
            else:
                print(f"Node {number}: not calibrated")


def _demo(args: argparse.Namespace) -> None:
    """Calibrate two simulated nodes, and print their errors before and after."""
    from host_tools.calibrate.rehearsal import describe, rehearse

    print(describe(*rehearse(args.seed)))


def _require_own_nodes(board: Board) -> None:
    if board.read().has_monitor_chips:
        raise RunError(
            f"{_FACTORY_TRIMMED}, and nothing was stored. "
            "`current-zero` and `current-gain` calibrate the current monitor"
        )


def _warn_if_on(board: Board, why: str) -> None:
    if board.read().state in ("on", "precharge", "starting", "waiting"):
        say(
            f"Warning: the pack is on, so {why}, and its protection acts on the result at once. "
            "Run `bms config stop` first, and `bms config start` afterwards."
        )


def _store(board: Board, node: int, result: Record) -> None:
    record.store(board, node, result)
    if board.read().has_monitor_chips:
        print(f"Stored:\n{_current_line(result)}")
    else:
        print(f"Stored on node {node}:\n{_described(node, result)}")


def _polynomial(result: Record) -> str:
    return f"K = {result.a:.4g}·T² {result.b:+.4g}·T + {1 + result.c:.6f}"


def _described(node: int, result: Record) -> str:
    lines = [
        "  gain, %    " + "".join(f"{100 * gain:+8.3f}" for gain in result.gains),
        "  offset, mV " + "".join(f"{1000 * offset_v:+8.2f}" for offset_v in result.offsets_v),
        f"  reference    {_polynomial(result)}",
    ]
    if node == 1:
        lines.append(_current_line(result))
    return "\n".join(lines)


def _current_line(result: Record) -> str:
    zero_uv, percent = 1e6 * result.current_zero_v, 100 * result.current_gain
    return f"  current      zero {zero_uv:+.2f} µV, gain {percent:+.3f} %"
