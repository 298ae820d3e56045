"""Who can reach a shared port, and what a holder does when it cannot share."""

import os
import stat
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from host_tools.api import Board, RunError
from host_tools.link.sharing import guest, messages, sockets
from tests.host_tools.live.conftest import Plug, reports


@pytest.fixture
def folder(monkeypatch):
    with tempfile.TemporaryDirectory() as parent:
        monkeypatch.setenv(sockets.FOLDER_VARIABLE, f"{parent}/ports")
        yield Path(parent, "ports")


def test_a_service_and_a_shell_look_in_the_same_places(monkeypatch, tmp_path):
    monkeypatch.delenv(sockets.FOLDER_VARIABLE)
    name = "/dev/serial/by-id/" + "long" * 50
    in_shell = sockets.places_of(name)
    for variable in ("HOME", "TMPDIR", "XDG_RUNTIME_DIR", "XDG_CACHE_HOME", "USER"):
        monkeypatch.setenv(variable, str(tmp_path))
    assert sockets.places_of(name) == in_shell
    assert len(str(in_shell[0])) < 50


def test_one_usable_folder_is_enough(plug, folder, monkeypatch):
    too_long = folder.with_name("x" * 120)
    monkeypatch.setattr(sockets, "folders", lambda: [too_long, folder])
    with Board(str(plug.path)) as holder, Board(str(plug.path)):
        assert [notice.event for notice in holder.poll()] == ["connect"]


def test_the_folder_and_the_socket_are_private_and_their_owner_is_checked(
    plug, folder, monkeypatch
):
    with Board(str(plug.path)):
        (place,) = folder.iterdir()
        assert [stat.S_IMODE(path.stat().st_mode) for path in (folder, place)] == [0o700, 0o600]
        with monkeypatch.context() as patch:
            another_user = os.geteuid() + 1
            patch.setattr(os, "geteuid", lambda: another_user)
            assert guest.join(str(plug.path)) is None
            with pytest.raises(PermissionError):
                sockets.listen(place)
    assert not list(folder.iterdir())


@pytest.mark.parametrize("flaw", ["open to others", "a link", "a file"])
def test_a_holder_that_cannot_share_says_so_and_reads_on(plug, folder, tmp_path, flaw):
    if flaw == "a link":
        folder.symlink_to(tmp_path)
    elif flaw == "a file":
        folder.touch(0o600)
    else:
        folder.mkdir()
        folder.chmod(0o755)
    with Board(str(plug.path), is_logger=True) as board:
        assert [notice.name for notice in board.poll()] == ["", "sharing"]
        plug.send(reports(3, nodes=[3])[-1])
        assert len(next(board.readings(20)).cells_v) == 3
        assert guest.join(str(plug.path)) is None


@pytest.mark.parametrize("nonsense", [b"", b"H{", b"H[]", b'H{"version":1,"is_logger":"yes"}'])
def test_a_guest_that_talks_nonsense_is_dropped(plug, folder, nonsense):
    with Board(str(plug.path)), closing(sockets.connect(*folder.iterdir())) as connection:
        connection.send_bytes(nonsense)
        with pytest.raises(EOFError):
            connection.recv_bytes()
        Board(str(plug.path)).close()


def test_another_version_is_told_so(plug, monkeypatch):
    with Board(str(plug.path)):
        monkeypatch.setattr(guest, "Hello", lambda _, is_logger: messages.Hello(2, is_logger))
        monkeypatch.setattr(
            "host_tools.link.sharing.hub.Welcome", lambda _, *rest: messages.Welcome(2, *rest)
        )
        with pytest.raises(RunError, match="another release of bms"):
            Board(str(plug.path))


def test_with_no_port_named_it_never_guesses_between_two(plug, tmp_path):
    other = Plug(tmp_path / "other")
    with Board(str(plug.path)):
        with Board() as board:
            assert board.port.name == str(plug.path)
        with Board(wait=True) as board:
            board.poll()
            assert not board.connected
        with Board(str(other.path)), pytest.raises(RunError, match="choose with --port"):
            Board()
    other.unplug()
