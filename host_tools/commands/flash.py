"""`bms flash`: build the firmware for a pack and put it on a board."""

import argparse
import os

from host_tools.commands.build import add_build_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_build_arguments(parser)
    parser.add_argument("--port", help="serial port (default: the one attached board of that kind)")
    parser.epilog = (
        "Flashing stops the firmware, so a master opens its contactors. "
        "Calibration, stored state and your own files on the board are kept."
    )


def run(args: argparse.Namespace) -> int:
    from firmware.pack.keep.stored_settings import STAMP_BYTES
    from host_tools.deploy.build import build, pack_for
    from host_tools.deploy.flash import flash
    from host_tools.deploy.ports import find_port

    # A new stamp makes these settings win over any that were applied by USB.
    files = build(pack_for(args.pack, args.board, print), args.board, os.urandom(STAMP_BYTES))
    flash(files, args.board, args.port or find_port(args.board), print)
    return 0
