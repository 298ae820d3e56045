"""`bms sim`: run the firmware against a simulated pack."""

import argparse
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from host_tools.errors import InputError
from host_tools.files.options import TableOptions, add_table_options
from host_tools.files.outputs import add_force
from host_tools.files.saying import say
from host_tools.files.seal import seal
from host_tools.scenario import Scenario, example_names, load_scenario
from host_tools.scenario_tables.profiles import PROFILE_COLUMNS, Profiles
from host_tools.simulate.output_folder import check_run_folder, run_folder
from host_tools.simulate.run import Progress, Runtime, run_on_cpython, run_scenario
from host_tools.simulate.storage import Storage
from sim_hal.simulation import processor_count


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        f"Built-in examples: {', '.join(example_names())}. `bms example NAME` copies one to edit."
    )
    parser.add_argument("scenario", help="a scenario file, or a built-in example's name")
    output = parser.add_mutually_exclusive_group(required=True)
    output.add_argument(
        "--out", type=Path, metavar="DIR", help="folder for the logs and the report"
    )
    output.add_argument(
        "--serve", action="store_true", help="run in real time behind a serial port, and name it"
    )
    parser.add_argument(
        "--runtime",
        type=str.lower,
        choices=("cpython", "pypy", "micropython", "rp2040"),
        default="cpython",
        help="this Python (default), pypy3 (fastest on a long run), MicroPython's unix port, "
        "or an emulated Pico",
    )
    parser.add_argument(
        "--storage",
        type=Path,
        metavar="DIR",
        help="load each board's FRAM from DIR/node1.bin and so on, and save it there at the end; "
        "keep run.seed the same, since a stored calibration belongs to its seed's parts",
    )
    parser.add_argument("--uf2", type=Path, help="the Pico image; default $MICROPYTHON_UF2")
    parser.add_argument(
        "--node", type=int, default=1, help="which node the emulated Pico is (default 1)"
    )
    parser.add_argument(
        "--speed", type=float, default=1.0, help="with --serve: times faster than real time"
    )
    add_force(parser)
    add_table_options(parser)


def run(args: argparse.Namespace) -> int:
    profiles = flagged_profiles(args)
    scenario = load_scenario(args.scenario, profiles)
    if args.serve:
        from host_tools.simulate.serve import serve

        if args.runtime != "cpython":
            raise InputError("--runtime", "", "--serve runs on cpython only")
        if not 0 < args.speed <= 1000:
            raise InputError("--speed", "", "must be above 0 and at most 1000")
        storage = _storage(args.storage, scenario)
        with _kill_as_ctrl_c() if storage else nullcontext():
            violations = serve(
                scenario, lambda port: _announce(port, profiles), args.speed, storage
            )
        if violations:
            print(f"bms: the plant saw violations: {', '.join(violations)}", file=sys.stderr)
        return int(bool(violations))

    from host_tools.report import write_report

    say_what_was_read(profiles)
    runtime = _runtime(args, scenario)
    check_run_folder(args.out, scenario, args.force, "sim")
    storage = _storage(args.storage, scenario)
    with run_folder(args.out, scenario, args.force, "sim"):
        with progress_bar(scenario.spec["duration_us"] / 1e6) as progress:
            summary = run_scenario(scenario, args.out, runtime, progress, storage)
        print(_describe(summary, scenario))
        print(f"Report      {seal(write_report(args.out))}")
    return int(bool(summary["violations"]))


def flagged_profiles(args: argparse.Namespace) -> Profiles:
    flags = TableOptions.from_args(args)
    flags.allow(PROFILE_COLUMNS)
    return Profiles(flags)


def say_what_was_read(profiles: Profiles) -> None:
    for account in profiles.accounts:
        say(account)
    if profiles.flags != TableOptions() and not profiles.paths:
        say("Note: --column, --positive and --sheet do nothing, since no load has a profile.")


def _announce(port: str, profiles: Profiles) -> None:
    """The port's name comes first, even where both streams go to one pipe."""
    print(port, flush=True)
    say_what_was_read(profiles)
    if sys.stderr.isatty():
        print(f"In another terminal, try: bms monitor --port {port}\nCtrl-C ends.", file=sys.stderr)


def _storage(folder: Path | None, scenario: Scenario) -> Storage | None:
    if folder is None:
        return None
    boards = scenario.spec["hardware"]["monitor_boards"]
    if boards and not boards["fram"]:
        raise InputError("--storage", "", "there is nothing to keep where plant.fram is false")
    storage = Storage(folder, processor_count(scenario.spec))
    if storage.overrides_settings(scenario):
        print(
            f"Warning: {storage.paths[0]} holds settings from `bms config apply`, "
            "and the firmware runs on those, not on the scenario's.",
            file=sys.stderr,
        )
    return storage


@contextmanager
def _kill_as_ctrl_c() -> Iterator[None]:
    """A script ends a served pack with SIGTERM, and its memories should be saved then too."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _runtime(args: argparse.Namespace, scenario: Scenario) -> Runtime:
    """Refuses what cannot run now, before an earlier run's files are overwritten."""
    if args.runtime == "pypy":
        from host_tools.simulate.pypy import find_pypy, run_on_pypy

        find_pypy()
        return run_on_pypy
    if args.runtime == "micropython":
        from host_tools.simulate.unix_port import find_micropython, run_on_micropython

        find_micropython()
        return run_on_micropython
    if args.runtime == "rp2040":
        from host_tools.emulator.runtime import check_emulable, make_runtime

        check_emulable(scenario, args.node)
        runtime: Runtime = make_runtime(args.uf2, args.node)
        return runtime
    return run_on_cpython


@contextmanager
def progress_bar(duration_s: float) -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield lambda time_s: None
        return
    from rich.console import Console
    from rich.progress import Progress as Bar

    with Bar(console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("Simulating", total=duration_s)
        yield lambda time_s: bar.update(task, completed=time_s)


def _describe(summary: dict[str, Any], scenario: Scenario) -> str:
    nodes, method = scenario.spec["nodes"], scenario.pack.method
    # A standalone node without a monitor has no contactors, so it would seem to be off throughout.
    has_monitor = scenario.spec["hardware"]["has_monitor"]
    only_balances = scenario.pack.values["standalone"] and not has_monitor
    done_s = summary["balance_done_s"]
    outcome = "not finished" if summary["balance_started"] else "never started"
    outcome = outcome if done_s is None else f"done at {done_s:.0f} s"
    return "\n".join(
        (
            f"Simulated   {sum(nodes)} cells on {len(nodes)} node{'s' * (len(nodes) > 1)} "
            f"for {summary['duration_s']:g} s, in {summary['wall_s']:.1f} s "
            f"on {summary['interpreter']}",
            f"Balancing   {method}" + ("" if method == "off" else f", {outcome}"),
            f"Spread      {summary['final_spread_mv']:.1f} mV between the true voltages at the end",
            *([] if only_balances else _service(summary)),
            f"Faults      {', '.join(summary['faults']) or 'none'}",
            f"Violations  {', '.join(summary['violations']) or 'none'}",
        )
    )


def _service(summary: dict[str, Any]) -> list[str]:
    if summary.get("off_s") is None:
        return []
    closes = summary["contactor_closes"]
    untaken = f"{summary['untaken_wh']:.1f} of {summary['offered_wh']:.1f} Wh offered was not taken"
    return [
        f"Service     off for {summary['off_s']:.0f} s, closed {closes} time{'s' * (closes != 1)}; "
        f"{summary['unserved_wh']:.1f} of {summary['asked_wh']:.1f} Wh asked for went unserved",
        *([f"            {untaken}"] if summary["offered_wh"] else []),
    ]
