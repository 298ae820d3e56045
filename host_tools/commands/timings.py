"""`bms timings`: time the firmware's work on a bare board, beside the emulator's figures."""

import argparse
import sys

from host_tools.timings.emulated import stored_timings
from host_tools.timings.measure import measure
from host_tools.timings.table import comparison


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help="serial port (default: the only Pico or STM32 board on USB)")
    parser.epilog = (
        "The board needs MicroPython 1.28 or later and nothing else. No file is written and no "
        "pin is driven. A board that is busy with any program but pico-demo is refused, "
        "and left running."
    )


def run(args: argparse.Namespace) -> int:
    emulated = stored_timings()
    print("Timing the board…", file=sys.stderr)
    print(comparison(measure(args.port), emulated))
    return 0
