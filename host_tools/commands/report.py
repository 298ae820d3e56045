"""`bms report DIR`"""

import argparse
import re
from contextlib import nullcontext
from pathlib import Path

from host_tools.files.marks import is_report
from host_tools.files.options import TableOptions, add_table_options
from host_tools.files.outputs import add_force, writing
from host_tools.files.saying import say
from host_tools.files.seal import seal
from host_tools.fitting.capacity import pack_hint

_MAIN_COLUMN = re.compile(r"time_s|current_a|pack_v|soc|(cell|node)\d.*")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        metavar="DIR",
        type=Path,
        help="a folder that `bms sim`, `bms log` or `bms replay` wrote; report.html goes there",
    )
    add_force(parser)
    add_table_options(parser)


def run(args: argparse.Namespace) -> int:
    from host_tools.files.account import describe
    from host_tools.files.sign import Sign
    from host_tools.report import write_report
    from host_tools.report.sources import LogReading

    folder: Path = args.folder
    if folder.is_file() and folder.name.lower() == "log.csv":
        folder = folder.parent
    rule = writing(folder, ["report.html"], args.force, command="report", recognise=is_report)
    logs = LogReading(TableOptions.from_args(args))
    # A folder that is not there is not to be made: the report says what is missing.
    with rule if folder.is_dir() else nullcontext():
        path = seal(write_report(folder, logs))
    sign = Sign(f"{args.positive or 'charge'} is positive") if "current_a" in logs.names else None
    named = [n for n in logs.names if _MAIN_COLUMN.fullmatch(n) or n in logs.options.columns]
    notes = [f"{more} more of a log's columns"] if (more := len(logs.names) - len(named)) else []
    notes += [f"in {len(logs.tables)} parts"] if len(logs.tables) > 1 else []
    say(describe(logs.tables[-1], named, logs.rows, sign, notes))
    if logs.health is not None and (hint := pack_hint(logs.health)):
        say(hint)
    print(path)
    return 0
