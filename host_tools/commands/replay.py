"""`bms replay`: the firmware's estimator over one cell's measured file."""

import argparse
from pathlib import Path

from host_tools.files.marks import is_replayed
from host_tools.files.options import TableOptions
from host_tools.files.outputs import writing
from host_tools.files.saying import say
from host_tools.fitting.arguments import add_shared_arguments, number_between
from host_tools.fitting.capacity import replay_hint

_OUTPUTS = ("log.csv", "replay.png")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="one cell's time, current, voltage and temperature; soc_ref, if there, only scores",
    )
    parser.add_argument(
        "--cell", required=True, help='"ncr18650pf", "lfp", "lfp-prismatic" or a cell file'
    )
    add_shared_arguments(parser, "log.csv and replay.png")
    parser.add_argument(
        "--start-soc",
        type=number_between(0, 1),
        metavar="X",
        help="the state of charge at the first row, from 0 to 1 (default: start blind)",
    )
    parser.epilog = "Example: bms replay drive.csv --cell lfp --out out/replay"


def run(args: argparse.Namespace) -> int:
    import numpy as np

    from host_tools.cells import cell_path, load_cell
    from host_tools.fitting.plots import plot_replay
    from host_tools.fitting.recording import read_recording
    from host_tools.fitting.replay import BLIND_SETTLING_S, replay, rms_error_points

    cell = load_cell(args.cell, Path())
    log_path, plot_path = (args.out / name for name in _OUTPUTS)
    inputs = [args.file, cell_path(args.cell, Path())]
    recording = read_recording(args.file, args.temperature_c, TableOptions.from_args(args), say)
    with writing(
        args.out, _OUTPUTS, args.force, command="replay", inputs=inputs, recognise=is_replayed
    ):
        result = replay(recording, cell, args.start_soc)
        columns = {"time_s": recording.time_s, **vars(result)}
        rows = np.column_stack(list(columns.values()))
        np.savetxt(log_path, rows, "%.15g", ",", header=",".join(columns), comments="")
        plot_replay(recording, result, plot_path)

    print(
        f"State of charge {result.soc[0]:.1%} to {result.soc[-1]:.1%} "
        f"(σ {100 * result.soc_sigma[-1]:.1f} points at the end); "
        f"capacity {result.health[-1]:.0%} and resistance {result.resistance[-1]:.0%} of "
        f"{cell.name}'s"
    )
    blind = args.start_soc is None
    if (points := rms_error_points(recording, result.soc, blind)) is not None:
        after = f", after the first {BLIND_SETTLING_S} s" * blind
        print(f"Error against soc_ref: {points:.2f} points rms{after}")
    if hint := replay_hint(result.health[-1], np.ptp(recording.charge_ah), cell.capacity_ah):
        print(hint)
    print(f"Wrote {log_path} and {plot_path}")
    return 0
