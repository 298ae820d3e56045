"""The hidden file that says which command wrote each file of a folder, and what it wrote."""

import hashlib
import json
import os
import re
from dataclasses import asdict, dataclass
from pathlib import Path, PureWindowsPath

from host_tools.files.seal import has_whole_seal

MANIFEST_NAME = ".bms-outputs.json"
MANIFEST_VERSION = 1
_MAX_BYTES = 4_000_000
_WALL_TIME = re.compile(rb'"wall_s": [\d.]+')


@dataclass(frozen=True)
class Entry:
    command: str
    sha256: str
    unfinished: bool = False  # stays true where a run is killed outright


def digest(path: Path) -> str:
    """Leaves out a run's wall time, so that equal runs leave equal manifests."""
    if path.name == "summary.json" and path.stat().st_size < _MAX_BYTES:
        return hashlib.sha256(_WALL_TIME.sub(b"", path.read_bytes())).hexdigest()
    if path.suffix == ".html" and has_whole_seal(path.read_bytes()):
        return "sealed"
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_manifest(folder: Path) -> dict[str, Entry] | None:
    """Empty where there is no manifest, and None where it is damaged or of a later version."""
    path = folder / MANIFEST_NAME
    try:
        if not os.path.lexists(path):
            return {}
        if not path.is_file() or path.stat().st_size > _MAX_BYTES:
            return None
        content = json.loads(path.read_bytes())
        if content["version"] != MANIFEST_VERSION:
            return None
        files = content["files"].items()
        return {name: Entry(**fields) for name, fields in files if _stays_inside(name)}
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None


def write_manifest(folder: Path, entries: dict[str, Entry]) -> None:
    path = folder / MANIFEST_NAME
    if not entries:
        path.unlink(missing_ok=True)
        return
    files = {name: asdict(entries[name]) for name in sorted(entries)}
    part = folder / f"{MANIFEST_NAME}.{os.getpid()}.part"
    try:
        text = json.dumps({"version": MANIFEST_VERSION, "files": files}, indent=2)
        part.write_text(text + "\n", encoding="utf-8")
        part.replace(path)
    finally:
        part.unlink(missing_ok=True)


def _stays_inside(name: str) -> bool:
    path = PureWindowsPath(name)  # knows both kinds of slash, and drives
    return bool(path.parts) and not path.anchor and ".." not in path.parts and "\0" not in name
