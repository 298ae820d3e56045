"""`bms example NAME`: copy a file that comes with Cellstack, to read, edit or install."""

import argparse
import tomllib
from pathlib import Path

from host_tools.errors import InputError
from host_tools.files.outputs import add_force, check_outputs, prepare_file
from host_tools.scenario import examples_folder
from host_tools.toml_fields import suggestion

_DBC_FOLDER = Path(__file__).parents[1] / "dbc"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Example: bms example home-storage"
    parser.add_argument("name", nargs="?", metavar="NAME", help="leave it out to list them")
    parser.add_argument(
        "--out", type=Path, default=Path(), metavar="DIR", help="folder to write (default: here)"
    )
    add_force(parser)


def run(args: argparse.Namespace) -> int:
    offered = _offered()
    if args.name is None:
        print("\n".join(offered))
        return 0
    name = args.name.lower().removesuffix(".toml")
    if name not in offered:
        raise InputError(args.name, "", f"no such example; {suggestion(name, offered)}")
    sources = [offered[name], *_profiles(offered[name])]
    contents = {source.name: source.read_bytes() for source in sources}

    def is_unedited(path: Path) -> bool:
        return path.read_bytes() == contents[path.name]

    check_outputs(args.out, contents, args.force, inputs=sources, recognise=is_unedited)
    for file_name, content in contents.items():
        path = args.out / file_name
        prepare_file(path, args.force, sources, is_unedited)
        path.write_bytes(content)
        print(f"Wrote {path}")
    return 0


def _offered() -> dict[str, Path]:
    examples = examples_folder()
    kinds = ("*.toml", "cells/*.toml", "*.service")
    paths = [path for kind in kinds for path in sorted(examples.glob(kind))]
    paths += sorted(_DBC_FOLDER.glob("*.dbc"))
    return {path.name.removesuffix(".toml"): path for path in paths}


def _profiles(source: Path) -> list[Path]:
    """A scenario does not run without the tables that its loads name."""
    if source.suffix != ".toml":
        return []
    loads = tomllib.loads(source.read_text(encoding="utf-8")).get("load", [])
    return [source.parent / load["profile"] for load in loads if "profile" in load]
