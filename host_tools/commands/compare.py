"""`bms compare`: run every balancing method on the same pack."""

import argparse
from pathlib import Path

from firmware.monitor_ranges import MONITOR_METHODS
from firmware.settings import METHODS
from host_tools.commands.sim import flagged_profiles, progress_bar, say_what_was_read
from host_tools.errors import InputError
from host_tools.files.marks import is_compared
from host_tools.files.options import add_table_options
from host_tools.files.outputs import add_force, writing
from host_tools.files.toml import read_toml
from host_tools.pack_file import read_pack
from host_tools.scenario import example_names, find_scenario, read_scenario
from host_tools.scenario_tables.bounds import LONGEST_S
from host_tools.simulate.output_folder import check_run_folder

_RESULTS = ("comparison.csv", "comparison.png", "comparison.html")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Every method gets the scenario's current_a, or its own default if there is none. "
        f"Built-in examples: {', '.join(example_names())}."
    )
    parser.add_argument("scenario", help="a scenario file, or a built-in example's name")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("out/compare"),
        metavar="DIR",
        help="folder for the table, the plots and each run (default out/compare)",
    )
    parser.add_argument(
        "--method",
        action="append",
        type=str.lower,
        choices=METHODS,
        help="run only this method; may be given more than once",
    )
    parser.add_argument(
        "--longest-h",
        type=float,
        default=4.0,
        metavar="HOURS",
        help="a resting pack that is still balancing at the scenario's end runs on until this "
        "time (default 4; 0 stops every run at the end)",
    )
    add_force(parser)
    add_table_options(parser)


def run(args: argparse.Namespace) -> int:
    if not 0 <= args.longest_h * 3600 <= LONGEST_S:
        raise InputError("--longest-h", "", "must be from 0 to ten years")
    file = read_toml(find_scenario(args.scenario))

    from host_tools.comparison import results
    from host_tools.comparison.runs import run_methods, variant

    possible = MONITOR_METHODS if read_pack(file).has_monitor_chips else METHODS
    for method in args.method or ():
        if method not in possible:
            cause = f"{method} needs our own nodes; monitor chips have only passive and off"
            raise InputError("--method", "", cause)
    methods = [method for method in possible if method in (args.method or possible)]
    profiles, folder = flagged_profiles(args), args.out
    inputs = read_scenario(file, profiles).inputs
    say_what_was_read(profiles)
    for method in methods:
        check_run_folder(folder / method, variant(file, method, profiles), args.force, "compare")
    with writing(
        folder, _RESULTS, args.force, command="compare", inputs=inputs, recognise=is_compared
    ):
        with progress_bar(len(methods)) as progress:
            longest_s = args.longest_h * 3600
            outcomes = run_methods(file, methods, folder, longest_s, progress, profiles, args.force)
        page = results.write_results(outcomes, file.path.stem, folder)
    rows = [results.HEADINGS, *results.table(outcomes)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for method, *values in rows:
        print(method.ljust(widths[0]), *map(str.rjust, values, widths[1:]), sep="  ")
    print("", *results.notes(outcomes), sep="\n")
    print(f"Plots: {page}")
    return int(any(outcome.summary["violations"] for outcome in outcomes))
