"""`bms diagnose`: which cell is bad, from any BMS's log."""

import argparse
from pathlib import Path

from host_tools.files.options import TableOptions, add_table_options
from host_tools.files.outputs import add_force, check_outputs, writing
from host_tools.files.saying import say
from host_tools.fitting.arguments import number_between

_OUTPUTS = ("report.html", "cells.csv")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="a log with time, current and each cell's voltage; or several, or their folder",
    )
    parser.add_argument(
        "--out", required=True, type=Path, metavar="DIR", help="for report.html and cells.csv"
    )
    parser.add_argument(
        "--cell", help='"ncr18650pf", "lfp", "lfp-prismatic" or a cell file, if one fits your cells'
    )
    parser.add_argument(
        "--capacity-ah",
        type=number_between(0.001, 100_000),
        metavar="AH",
        help="of one series group, for a log that does not show it (default: the cell file's)",
    )
    parser.add_argument(
        "--balance-a",
        type=number_between(-100, 100),
        metavar="A",
        help="what the balancer takes from a cell that the log marks as balancing; negative if it "
        "charges the cell (default: found from the log)",
    )
    parser.add_argument(
        "--banks",
        type=int,
        choices=range(1, 33),
        metavar="N",
        help="equal strings in parallel among the cells (default: found from the pack's voltage)",
    )
    add_table_options(parser)
    add_force(parser)
    parser.epilog = "Example: bms diagnose my-log.csv --out out/diagnosis"


def run(args: argparse.Namespace) -> int:
    from host_tools.cells import load_cell
    from host_tools.diagnose.cells_csv import write_cells
    from host_tools.diagnose.diagnosis import diagnose
    from host_tools.diagnose.measure import Knowns
    from host_tools.diagnose.page import write_page

    cell = load_cell(args.cell, Path()) if args.cell else None
    knowns, options = Knowns(cell, args.capacity_ah, args.balance_a), TableOptions.from_args(args)
    check_outputs(args.out, _OUTPUTS, args.force, command="diagnose", inputs=args.files)
    diagnosis = diagnose(args.files, knowns, options, args.banks, say)
    page_path, cells_path = (args.out / name for name in _OUTPUTS)
    with writing(args.out, _OUTPUTS, args.force, command="diagnose", inputs=diagnosis.paths):
        write_page(diagnosis, page_path)
        write_cells(diagnosis, cells_path)

    for number, verdict in enumerate(diagnosis.verdicts, 1):
        print(f"Bank {number}: " * (len(diagnosis.verdicts) > 1) + verdict.headline)
        for line in (*verdict.details, *verdict.untold, *verdict.assumed):
            print(f"  {line}")
    print(f"Wrote {page_path} and {cells_path}")
    return 0
