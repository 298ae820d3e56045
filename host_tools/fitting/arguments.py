"""What `bms fit` and `bms replay` share on the command line."""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path

from host_tools.files.options import add_table_options
from host_tools.files.outputs import add_force, check_outputs


def number_between(low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not low <= float(text) <= high:
            raise argparse.ArgumentTypeError(f"must be from {low:g} to {high:g}, not {text}")
        return float(text)

    return number


def add_shared_arguments(parser: argparse.ArgumentParser, written: str) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help=f"gets {written}")
    parser.add_argument(
        "--temperature-c",
        type=number_between(-60, 120),
        default=25.0,
        metavar="C",
        help="the cell's temperature where a file has no such column (default: 25)",
    )
    add_force(parser)
    add_table_options(parser)


def output_paths(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> list[Path]:
    """Make the folder, and refuse to write over an input."""
    names = list(names)
    check_outputs(folder, names, force=True, inputs=inputs)
    folder.mkdir(parents=True, exist_ok=True)
    return [folder / name for name in names]
