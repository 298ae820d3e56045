"""Makes sure that `hal`, `boards` and the rest are Cellstack's own.

Other distributions use these names too. Theirs may come first on Python's path, or have been
installed into the same folder, over our files.
"""

import base64
import csv
import hashlib
import sys
from collections.abc import Iterator
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from host_tools.errors import RunError

ROOT = Path(__file__).parents[1]
PACKAGES = ("firmware", "hal", "boards", "sim_hal", "host_tools")

_CURE = "install Cellstack again, in a virtual environment of its own"


class _OwnPackages:
    """Finds our packages beside this one, whatever else is on the path."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(ROOT)]) if name in PACKAGES else None


def use_own_packages() -> None:
    """For the `bms` command alone: a script that uses the API may need the other `hal`."""
    if _OwnPackages not in sys.meta_path:
        sys.meta_path.insert(0, _OwnPackages)
    for name in PACKAGES:
        origin = getattr(sys.modules.get(name), "__file__", None)
        if origin and not Path(origin).parent.samefile(ROOT / name):
            raise RunError(f"another package named {name} is loaded, from {origin}; {_CURE}")


def check_own_files() -> None:
    """Compare an installed copy with what the installer recorded. A checkout has no such record."""
    records = sorted(ROOT.glob("cellstack-*.dist-info/RECORD"))
    for name, digest in _recorded_sources(records[-1]) if records else ():
        path = ROOT / name
        # A package hides a module of the same name.
        hiding = path.with_suffix("") / "__init__.py"
        if hiding.is_file():
            raise _replaced(hiding)
        if not path.is_file() or (digest and _digest(path) != digest):
            raise _replaced(path)


def _recorded_sources(record: Path) -> Iterator[tuple[str, str]]:
    for row in csv.reader(record.read_text(encoding="utf-8").splitlines()):
        if len(row) > 1 and row[0].endswith(".py") and row[0].partition("/")[0] in PACKAGES:
            yield row[0], row[1] if row[1].startswith("sha256=") else ""


def _digest(path: Path) -> str:
    digest = hashlib.sha256(path.read_bytes()).digest()
    return "sha256=" + base64.urlsafe_b64encode(digest).decode().rstrip("=")


def _replaced(path: Path) -> RunError:
    name = path.relative_to(ROOT).as_posix()
    owners = [
        record.parent.name.partition("-")[0]
        for record in sorted(ROOT.glob("*.dist-info/RECORD"))
        if name in dict(_recorded_sources(record))
    ]
    others = " or ".join(owner for owner in owners if owner != "cellstack")
    culprit = f"the distribution {others}" if others else "another distribution, or an edit,"
    return RunError(
        f"{path} is not Cellstack's file: {culprit} has replaced or removed it; {_CURE}"
    )
