"""`bms build`: write the files that go on a board."""

import argparse
import re
from pathlib import Path

import boards
from host_tools.files.outputs import add_force, check_outputs, prepare_file

BOARDS = (*boards.NAMES, "pico-demo")
_FUNCTION_NAMES = re.compile(r"(?:\S+ [\w.]+\n){100,}")


def add_build_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("pack", type=Path, help="a pack file or a scenario file")
    parser.add_argument(
        "--board",
        required=True,
        type=str.lower,
        choices=BOARDS,
        help="pico-demo is a bare Pico that simulates a small pack on the chip",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_build_arguments(parser)
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="folder to write")
    parser.add_argument(
        "--names",
        type=Path,
        metavar="FILE",
        help="also write what the short function names in the compiled code stand for",
    )
    parser.add_argument(
        "--freeze",
        type=Path,
        metavar="DIR",
        help="also write the code as one module to freeze into a MicroPython image, to save RAM",
    )
    add_force(parser)
    parser.epilog = "Every node of a pack takes the same files; its straps give its role."


def run(args: argparse.Namespace) -> int:
    from host_tools.cells import cell_path
    from host_tools.deploy.build import (
        build,
        function_names,
        module_to_freeze,
        pack_for,
        write_files,
    )

    pack = pack_for(args.pack, args.board, print)
    files = build(pack, args.board)
    inputs = [args.pack, cell_path(pack.file.data["pack"]["cell"].strip(), args.pack.parent)]
    extras: dict[Path, str] = {}
    if args.names:
        extras[args.names] = function_names(pack, args.board)
    if args.freeze:
        name, source = module_to_freeze(pack, args.board)
        extras[args.freeze / name] = source

    def is_built(path: Path) -> bool:
        found = path.read_text(encoding="utf-8", errors="replace")
        return found == extras[path] or bool(_FUNCTION_NAMES.fullmatch(found))

    plain_extras = [path for path in extras if not _is_stream(path)]
    for path in plain_extras:
        check_outputs(path.parent, [path.name], args.force, inputs=inputs, recognise=is_built)
    write_files(files, args.out, args.force, inputs)
    for path, text in extras.items():
        if path in plain_extras:
            prepare_file(path, args.force, inputs, is_built)
        path.write_text(text, encoding="utf-8")
    if args.freeze:
        print(f"Freeze {args.freeze / name}")
    size_kb = sum(map(len, files.values())) / 1000
    print(f"Wrote {len(files)} files, {size_kb:.1f} kB, for the {args.board} to {args.out}")
    return 0


def _is_stream(path: Path) -> bool:
    return path.is_char_device() or path.is_fifo() or path == Path("/dev/stdout")
