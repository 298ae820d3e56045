"""Command-line options that the commands for a live board share."""

import argparse
import math
from collections.abc import Callable


def add_action(
    actions: "argparse._SubParsersAction[argparse.ArgumentParser]",
    function: Callable[[argparse.Namespace], None],
) -> argparse.ArgumentParser:
    """`_current_zero` becomes the action `current-zero`, with its docstring as help."""
    name, summary = function.__name__.strip("_").replace("_", "-"), function.__doc__
    parser = actions.add_parser(name, help=summary, description=summary)
    parser.set_defaults(action=function)
    return parser


def add_port(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port", help="the master's serial port (default: the only Pico or STM32 board on USB)"
    )


def add_watching(parser: argparse.ArgumentParser) -> None:
    add_port(parser)
    parser.add_argument(
        "--wait", action="store_true", help="wait for the board if it is not there at the start"
    )
    parser.add_argument(
        "--duration", type=positive, metavar="SECONDS", help="stop then (default: at Ctrl-C)"
    )
    parser.add_argument(
        "--rotate-mb",
        type=positive,
        default=100,
        metavar="MB",
        help="start new files at this size; the old ones are kept (default 100)",
    )


def positive(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")
    return value
