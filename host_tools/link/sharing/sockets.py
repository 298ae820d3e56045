"""Where a port's holder listens, out of reach of every other user.

The places depend on the account alone, since a service, a cron job and a login shell differ in
HOME, TMPDIR and XDG_RUNTIME_DIR. There are two, since a service may be kept from its home or be
given a /tmp of its own, and a long home makes too long a path for a socket.
"""

import contextlib
import hashlib
import os
import secrets
import socket
import stat
import sys
from multiprocessing import AuthenticationError
from multiprocessing.connection import Client, Connection, Listener
from pathlib import Path

FOLDER_VARIABLE = "CELLSTACK_SOCKET_DIR"
_CONNECT_TIMEOUT_S = 2
_BACKLOG = 16
_PIPES = "\\\\.\\pipe\\"


def folders() -> list[Path]:
    if chosen := os.environ.get(FOLDER_VARIABLE):
        return [Path(chosen)]
    if sys.platform == "win32":
        import platformdirs

        return [platformdirs.user_state_path("cellstack", appauthor=False) / "ports"]
    import pwd

    found = [Path(f"/tmp/cellstack-{os.geteuid()}")]
    with contextlib.suppress(KeyError):  # a container's user may have no account
        found.append(Path(pwd.getpwuid(os.geteuid()).pw_dir, ".cache", "cellstack-ports"))
    return found


def places_of(port_name: str) -> list[Path]:
    """The same for every name of one port."""
    if sys.platform == "win32":
        device = port_name.removeprefix("\\\\.\\").upper()
    else:
        device = os.path.realpath(port_name)
    return [folder / hashlib.sha256(os.fsencode(device)).hexdigest()[:12] for folder in folders()]


def all_places() -> list[Path]:
    """Also those that a killed holder has left."""
    found: list[Path] = []
    for folder in folders():
        with contextlib.suppress(OSError):
            found += sorted(folder.iterdir())
    return found


def listen(place: Path) -> Listener:
    """Only for the holder of the port, which is how it knows that what lies there is stale."""
    for folder in (place.parent.parent, place.parent):
        if not folder.exists():
            folder.mkdir(mode=0o700, exist_ok=True)
    _require_private(place.parent)
    place.unlink(missing_ok=True)
    if sys.platform == "win32":
        # Pipes lie in no folder, so both ends prove that they can read this file.
        key = secrets.token_bytes()
        place.write_bytes(key)
        return Listener(_pipe_name(key), authkey=key)
    listener = Listener(str(place), "AF_UNIX", _BACKLOG)
    place.chmod(0o600)
    return listener


def connect(place: Path) -> Connection | None:
    """None if nobody of this user's listens there."""
    with contextlib.suppress(OSError, EOFError, AuthenticationError):
        _require_private(place.parent)
        _require_private(place)
        if sys.platform == "win32":
            key = place.read_bytes()
            return Client(_pipe_name(key), authkey=key)
        # `Client` would wait for ever once a suspended holder's backlog is full.
        with socket.socket(socket.AF_UNIX) as end:
            end.settimeout(_CONNECT_TIMEOUT_S)
            end.connect(str(place))
            end.setblocking(True)
            return Connection(end.detach())
    return None


def _pipe_name(key: bytes) -> str:
    return f"{_PIPES}cellstack-{hashlib.sha256(key).hexdigest()}"


def _require_private(path: Path) -> None:
    if sys.platform == "win32":
        return  # a user's profile is private already
    status = path.lstat()
    if status.st_uid != os.geteuid() or stat.S_ISLNK(status.st_mode) or status.st_mode & 0o077:
        raise PermissionError(f"{path} is not this user's alone")
