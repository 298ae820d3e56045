"""The `bms` entry point. Only the chosen subcommand is imported, so it starts quickly."""

import argparse
import errno
import importlib
import sys
from collections.abc import Sequence

from host_tools.errors import InputError, RunError
from host_tools.installation import check_own_files, use_own_packages
from host_tools.streams import prepare_streams

COMMANDS = {
    "sim": "run the firmware against a simulated pack",
    "example": "copy a built-in scenario, cell file, service unit or DBC file",
    "compare": "run every balancing method on the same pack",
    "size": "size a balancing current, resistor, flyback, inductor or heat sink",
    "config": "write, check, show or apply a pack file; start, stop, clear or power off a pack",
    "build": "write the files that go on a board",
    "flash": "build, copy and verify the firmware on a board",
    "timings": "time the firmware's work on a bare board, beside the emulator's figures",
    "log": "record a board's readings and events",
    "monitor": "serve a live page for a board",
    "calibrate": "calibrate cell channels, the current monitor or the reference",
    "report": "plot a log as one offline HTML file",
    "diagnose": "find the cell that limits a pack, from any BMS's log",
    "fit": "turn measured cell tests into a cell file",
    "replay": "run the firmware's estimator over a measured file",
}


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version  # slow to import

        print(f"bms {version('cellstack')}")
        parser.exit()


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="bms",
        description="Simulate, flash and watch a Cellstack battery pack.",
        epilog="Start with: bms sim demo --out out/demo",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name == chosen:
            module = importlib.import_module(f"host_tools.commands.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand. Returns 0 when done, 1 when the run failed, 2 for bad input."""
    prepare_streams()
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        use_own_packages()
        check_own_files()
        args = _parser(words[0] if words else None).parse_args(words or ["--help"])
        return int(args.run(args))
    except InputError as error:
        print(f"bms: {error}", file=sys.stderr)
        return 2
    except (RunError, OSError) as error:
        print(f"bms: {error}", file=sys.stderr)
        return 2 if getattr(error, "errno", None) == errno.ENAMETOOLONG else 1
    except KeyboardInterrupt:
        print("bms: interrupted", file=sys.stderr)
        return 1
