"""The one overwrite rule: a command may replace its own unedited output, and nothing else."""

import argparse
import os
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from host_tools.errors import InputError
from host_tools.files.log_folder import find_file, part_name, part_numbers
from host_tools.files.manifest import MANIFEST_NAME, Entry, digest, read_manifest, write_manifest
from host_tools.files.marks import is_real_log
from host_tools.files.saying import say

WAYS_OUT = "move it, write elsewhere, or add --force to replace it"

Recogniser = Callable[[Path], bool]
_Stamp = tuple[int, int, int]


def add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--force",
        action="store_true",
        help="also replace files that this command did not write, or that were edited since",
    )


@contextmanager
def writing(
    folder: Path,
    names: Iterable[str],
    force: bool,
    *,
    command: str = "",
    inputs: Iterable[Path] = (),
    recognise: Recogniser | None = None,
) -> Iterator[None]:
    """Refuse, or make the folder, let the body write `names` there, and record what it wrote.

    Pass the `command`'s name, such as "replay", and the files that it reads as `inputs`, which not
    even `force` replaces. `recognise` knows the command's files by their own marks, where no
    manifest speaks for them. Unedited files of its last run that this one lacks are removed.
    """
    names = list(names)
    check_outputs(folder, names, force, command=command, inputs=inputs, recognise=recognise)
    earlier = read_manifest(folder) or {}
    try:
        for name in names:
            _make_way(folder / name)
        before = {name: _stamp(folder / name) for name in names}
        claims = {name: _claim(earlier.get(name), command) for name in names}
        write_manifest(folder, earlier | claims)
    except OSError as error:
        raise InputError(folder, "", f"cannot be the output folder: {error.strerror}") from None
    try:
        yield
        _remove_stale(folder, names, command)
    finally:
        # A full disk must not hide the run's own error. The claims then stay, as after a kill.
        with suppress(OSError):
            _record(folder, command, before, earlier)


def check_outputs(
    folder: Path,
    names: Iterable[str],
    force: bool,
    *,
    command: str = "",
    inputs: Iterable[Path] = (),
    recognise: Recogniser | None = None,
) -> None:
    """Refuse as `writing` would, and change nothing."""
    entries, sources = read_manifest(folder), list(inputs)
    doubt = ""
    if entries is None:
        entries, recognise = {}, None
        doubt = f", since {MANIFEST_NAME} is damaged or from a later release"
    for name in names:
        path = folder / name
        try:
            _check_place(path, sources)
            if not force and (cause := _objection(path, entries.get(name), command, recognise)):
                raise InputError(path, "", f"{cause}{doubt}; {WAYS_OUT}")
        except OSError as error:
            raise InputError(path, "", f"cannot be an output: {error.strerror}") from None


def prepare_file(
    path: Path, force: bool, inputs: Iterable[Path] = (), recognise: Recogniser | None = None
) -> None:
    """The rule for a lone file among the user's own, beside which no manifest belongs."""
    check_outputs(path.parent, [path.name], force, inputs=inputs, recognise=recognise)
    _make_way(path)


def _check_place(path: Path, inputs: list[Path]) -> None:
    parent = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
    if not parent.is_dir():
        raise InputError(parent, "", "cannot be the output folder: it is not a folder")
    if not os.access(parent, os.W_OK | os.X_OK):
        raise InputError(parent, "", "cannot be the output folder: it is read-only")
    if not path.exists():
        return
    if any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(path, "", "is an input, and would be overwritten; choose another --out")
    if not (path.is_file() or path.is_symlink()):
        raise InputError(path, "", "is not a plain file; move it, or choose another --out")


def _objection(path: Path, entry: Entry | None, command: str, recognise: Recogniser | None) -> str:
    """Why the file is not this command's to replace, or nothing."""
    if path.is_symlink():
        return "is a link to another file"
    if not path.exists():
        return ""
    if _is_read_only(path):
        return "is read-only"
    if not path.stat().st_size:
        return ""
    if is_real_log(path):
        return "is a real pack's log"
    if entry and entry.sha256 == digest(path):
        return "" if entry.command == command else f"is the output of `bms {entry.command}`"
    if entry and not entry.unfinished:
        return f"has changed since `bms {entry.command}` wrote it"
    if recognise and (entry is None or entry.command == command) and recognise(path):
        return ""
    return "is not known to be this command's unedited output"


def _is_read_only(path: Path) -> bool:
    return not (path.stat().st_mode & stat.S_IWUSR and os.access(path, os.W_OK))


def _make_way(path: Path) -> None:
    """Writing through a link would change a file elsewhere, so the link goes."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.is_file() and not path.is_symlink() and is_real_log(path):
        _keep_real_log(path)
    if path.is_symlink() or (path.exists() and (path.stat().st_nlink > 1 or _is_read_only(path))):
        path.unlink()


def _keep_real_log(path: Path) -> None:
    """It cannot be made again, so even `--force` only moves it aside.

    Its older parts go with it, or a report would join them to whatever takes its place.
    """
    folder = path.parent
    numbers = part_numbers(folder) if path.name == "log.csv" else []
    names = [part_name(kind, number) for number in numbers for kind in ("log", "events")]
    parts = [_move_aside(part) for name in names if (part := find_file(folder, name))]
    likewise = ", and its older parts likewise" if parts else ""
    say(f"{path} is a real pack's log, and is kept as {_move_aside(path).name}{likewise}")


def _move_aside(path: Path) -> Path:
    spares = (path.with_name(f"{path.name}.kept-{number}") for number in count(1))
    return path.rename(next(spare for spare in spares if not os.path.lexists(spare)))


def _claim(entry: Entry | None, command: str) -> Entry:
    if entry and entry.command == command:
        return replace(entry, unfinished=True)
    return Entry(command, "", unfinished=True)


def _stamp(path: Path) -> _Stamp | None:
    if not path.is_file():
        return None
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


def _remove_stale(folder: Path, names: list[str], command: str) -> None:
    for name, entry in (read_manifest(folder) or {}).items():
        path = folder / name
        if name in names or entry.command != command or not path.is_file():
            continue
        is_inside = path.resolve().is_relative_to(folder.resolve())
        if is_inside and not _objection(path, entry, command, None):
            path.unlink()


def _record(
    folder: Path, command: str, before: dict[str, _Stamp | None], earlier: dict[str, Entry]
) -> None:
    """A file that the run never reached is not made its own."""
    entries = read_manifest(folder) or {}
    for name, stamp in before.items():
        entries.pop(name, None)
        if _stamp(folder / name) not in (stamp, None):
            entries[name] = Entry(command, digest(folder / name))
        elif name in earlier:
            entries[name] = earlier[name]
    write_manifest(folder, {name: e for name, e in entries.items() if (folder / name).exists()})
