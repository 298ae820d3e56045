"""`bms monitor`: serve a live page for a board."""

import argparse
from contextlib import ExitStack, closing
from pathlib import Path

from host_tools.home_assistant.arguments import add_mqtt, open_publisher
from host_tools.link.arguments import add_watching


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help="also log there, as bms log does")
    add_watching(parser)
    parser.add_argument(
        "--host",
        default="127.0.0.1",
        help="address to listen on (default: this computer only); 0.0.0.0 lets a phone on the "
        "same network watch, but not command",
    )
    parser.add_argument(
        "--http-port", type=int, metavar="N", help="default: 8642, or a free one if that is taken"
    )
    parser.add_argument("--open", action="store_true", help="open the page in a browser")
    add_mqtt(parser)


def run(args: argparse.Namespace) -> int:
    import webbrowser

    from host_tools.link.board import Board
    from host_tools.logger.files import LogFiles
    from host_tools.logger.terminal import Terminal
    from host_tools.logger.watch import watch
    from host_tools.monitor.live import Live
    from host_tools.monitor.server import listen

    with ExitStack() as stack:
        publisher = stack.enter_context(open_publisher(args))
        server = stack.enter_context(listen(args.host, args.http_port))
        board = stack.enter_context(Board(args.port, wait=args.wait, is_logger=bool(args.out)))
        files = None
        if args.out:
            files = LogFiles(args.out, args.rotate_mb * 1e6, board.port.now_s)
            stack.enter_context(closing(files))
        live = Live(board, files)
        board.listeners += [live, Terminal(show_table=False)]
        stack.enter_context(server.serving(live))
        print(server.url, flush=True)
        if args.open:
            webbrowser.open(server.url)
        if publisher:
            publisher.attach(board)

        def between_polls() -> None:
            live.send_commands()
            if publisher:
                publisher.step()

        watch(board, args.duration, between_polls)
    return int(bool(live.log_problem))
