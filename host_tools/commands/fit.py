"""`bms fit`: measured tests in, a cell file and a picture of the fit out."""

import argparse
from dataclasses import replace
from pathlib import Path

from host_tools.files.options import TableOptions
from host_tools.files.outputs import writing
from host_tools.files.saying import say
from host_tools.fitting.arguments import add_shared_arguments, number_between
from host_tools.fitting.capacity import fit_hint

_OUTPUTS = ("cell.toml", "fit.png")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="slow, pulse or drive tests of one cell: time, current, voltage and, if known, "
        "temperature and soc_ref. One must run from full to nearly empty, or back",
    )
    add_shared_arguments(parser, "cell.toml and fit.png")
    parser.add_argument("--name", help="the cell's name (default: the first file's)")
    parser.add_argument("--credit", default="", metavar="TEXT", help="who measured the cell")
    parser.add_argument(
        "--capacity-ah",
        type=number_between(0.01, 10000),
        metavar="AH",
        help="default: from soc_ref, or else the most charge that one test moves",
    )
    parser.add_argument(
        "--limits-from",
        metavar="CELL",
        help="copy [limits] from this built-in cell or cell file, instead of guessing them",
    )
    parser.epilog = "Example: bms fit slow.csv pulses_25C.csv pulses_0C.csv --out my-cell"


def run(args: argparse.Namespace) -> int:
    import numpy as np
    from rich.console import Console

    from host_tools.cells import load_cell
    from host_tools.cells.writing import cell_as_toml
    from host_tools.errors import InputError, RunError
    from host_tools.fitting.alignment import align, sketch_resistance_ohm
    from host_tools.fitting.fit import fit_cell
    from host_tools.fitting.model import Rows
    from host_tools.fitting.plots import plot_fit
    from host_tools.fitting.recording import read_recordings

    model = load_cell(args.limits_from, Path()) if args.limits_from else None
    limits = model.limits if model else None
    cell_path, plot_path = (args.out / name for name in _OUTPUTS)
    recordings = read_recordings(args.files, args.temperature_c, TableOptions.from_args(args), say)
    tests, capacity_ah = align(recordings, args.capacity_ah)
    # --limits-from is not among the inputs, so a cell file can be refitted and keep its limits.
    with writing(args.out, _OUTPUTS, args.force, command="fit", inputs=args.files):
        with Console(stderr=True).status("Fitting"):
            cell = fit_cell(tests, capacity_ah, args.name or args.files[0].stem, args.credit)
            plot_fit(cell, tests, plot_path)
        cell = replace(cell, limits=limits or cell.limits)
        cell_path.write_text(cell_as_toml(cell), encoding="utf-8")
    if hint := fit_hint(capacity_ah, model.capacity_ah if model else None):
        print(hint)
    try:
        cell = load_cell(cell_path.name, args.out)
    except InputError as error:
        raise RunError(f"the fit is not a plausible cell; see {plot_path}. {error}") from None

    print(f"{cell.name}: {cell.capacity_ah:.4g} Ah, {cell.resistance_ohm * 1000:.3g} mΩ at 25 °C")
    for test in tests:
        error_mv = 1000 * np.abs(Rows([test]).error_v(cell))
        print(
            f"  {test.recording.path.name}: state of charge {test.soc[0]:z.2f} to "
            f"{test.soc[-1]:z.2f}, error {np.sqrt(np.mean(error_mv**2)):.0f} mV rms, "
            f"{np.median(error_mv):.0f} mV median"
        )
    print(f"Wrote {cell_path} and {plot_path}")
    if not any(sketch_resistance_ohm(recording) for recording in recordings):
        print("No test steps its current often, so the resistances are guesses: add a pulse test.")
    if np.ptp([np.median(recording.temperature_c) for recording in recordings]) < 5:
        print("The tests share one temperature, so its effect is that of a typical cell.")
    if not limits:
        print("Its [limits] are guessed from the curve: set them from the cell's datasheet.")
    return 0
