"""`bms log`: record a board's readings and events."""

import argparse
from contextlib import closing
from pathlib import Path

from host_tools.errors import RunError
from host_tools.home_assistant.arguments import add_mqtt, open_publisher
from host_tools.link.arguments import add_watching


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="folder for log.csv and events.csv; an earlier log there is kept, under a number",
    )
    add_watching(parser)
    add_mqtt(parser)


def run(args: argparse.Namespace) -> int:
    from host_tools.link.board import Board
    from host_tools.logger.files import LogFiles
    from host_tools.logger.terminal import Terminal
    from host_tools.logger.watch import watch

    with (
        open_publisher(args) as publisher,
        Board(args.port, wait=args.wait, is_logger=True) as board,
        closing(LogFiles(args.out, args.rotate_mb * 1e6, board.port.now_s)) as files,
        Terminal() as terminal,
    ):
        board.listeners += [files, terminal]
        if publisher:
            publisher.attach(board)
        watch(board, args.duration, publisher.step if publisher else None)
    if not files.rows:
        raise RunError(
            "no reading arrived; check that the port is the master's, and `bms flash` it. "
            "If it has switched itself off, press its button"
        )
    print(f"Logged {files.rows} readings. To plot them: bms report {args.out}")
    return 0
