import argparse
import re

import pytest

from host_tools.cli import main
from host_tools.commands import log
from host_tools.home_assistant.broker import PASSWORD_VARIABLE, read_broker
from host_tools.home_assistant.options import Options, read_options
from host_tools.home_assistant.topics import identity_of

URL = "mqtt://me@127.0.0.1:9"
BAD_URLS = (
    *("", "127.0.0.1", "http://127.0.0.1", "mqtt://", "mqtt://:1883", "mqtt://[::1", "mqtt://a b"),
    *("mqtt://127.0.0.1:0", "mqtt://127.0.0.1:65536", "mqtt://127.0.0.1:x", "mqtt://a..b"),
    *("mqtt://127.0.0.1/topic", "mqtt://127.0.0.1?password=s3cret", "mqtt://%00@127.0.0.1"),
    *("mqtt://me:s3cret@127.0.0.1", "mqtt://me:s3cret/@127.0.0.1", "me:s3cret@127.0.0.1"),
)
BAD_OPTIONS = [
    *((["--mqtt", url], "--mqtt: ") for url in BAD_URLS),
    (["--mqtt-name", "Shed"], "--mqtt-name: needs --mqtt"),
    (["--mqtt-allow-limits"], "--mqtt-allow-limits: needs --mqtt"),
    (["--mqtt", URL, "--mqtt-name", " "], "printable characters"),
    (["--mqtt", URL, "--mqtt-name", "a\nb"], "printable characters"),
    (["--mqtt", URL, "--mqtt-name", "a" * 65], "printable characters"),
    (["--mqtt", URL, "--mqtt-every", "1e300"], "to 3600 s"),
    (["--mqtt", URL, "--mqtt-expire", "9"], "not from 10 to"),
    (["--mqtt", URL, "--mqtt-limit-for", "60"], "needs --mqtt-allow-limits"),
    (["--mqtt", URL, "--mqtt-allow-limits", "--mqtt-limit-for", "86401"], "to 86400 s"),
    (["--mqtt", URL, "--mqtt-password", "s3cret"], "cannot read the file"),
    (["--mqtt", URL, "--mqtt-password-file", __file__], "the password alone"),
    (["--mqtt", URL, "--mqtt-ca", __file__], "mqtts://"),
    (["--mqtt", "mqtts://127.0.0.1:9", "--mqtt-ca", __file__], "no certificate"),
    (["--mqtt", "mqtts://127.0.0.1:9", "--mqtt-ca", "absent.pem"], "cannot be read"),
]


@pytest.mark.parametrize("command", ["log", "monitor"])
@pytest.mark.parametrize(("arguments", "words"), BAD_OPTIONS)
def test_a_bad_option_is_refused_before_anything_is_touched(
    command, arguments, words, tmp_path, capsys
):
    common = ["--port", str(tmp_path / "absent"), "--out", str(tmp_path / "out")]
    assert main([command, *common, *arguments]) == 2
    said = capsys.readouterr().err
    assert words in said and "s3cret" not in said
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("url", "address", "user"),
    [
        ("mqtt://Pi.local/", "pi.local:1883", None),
        ("mqtts://me%40home@pi", "pi:8883", "me@home"),
        ("mqtt://[::1]:1884", "[::1]:1884", None),
    ],
)
def test_a_url_gives_the_address_and_the_user(url, address, user):
    broker = read_broker(url, None, None)
    assert (broker.address, broker.user, bool(broker.tls)) == (address, user, "mqtts" in url)


def test_a_password_file_comes_before_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, "s3cret")
    (tmp_path / "password").write_bytes("\ufeff pä55 \r\n".encode())
    assert read_broker(URL, tmp_path / "password", None).password == " pä55 "
    assert read_broker(URL, None, None).password == "s3cret"
    assert "s3cret" not in repr(read_broker(URL, None, None))


def test_a_password_without_a_user_is_refused(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv(PASSWORD_VARIABLE, "s3cret")
    common = ["--port", str(tmp_path / "absent"), "--out", str(tmp_path)]
    assert main(["log", *common, "--mqtt", "mqtt://127.0.0.1:9"]) == 2
    assert "no user" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        ("", Options("Battery", 5, 60, None)),
        ("--mqtt-every 100 --mqtt-allow-limits", Options("Battery", 100, 300, 300)),
        ("--mqtt-name Shed --mqtt-expire 10.5", Options("Shed", 5, 11, None)),
    ],
)
def test_the_defaults_follow_what_is_given(arguments, options):
    parser = argparse.ArgumentParser()
    log.add_arguments(parser)
    assert read_options(parser.parse_args(["--out", "x", *arguments.split()])) == options


def test_any_name_gives_an_identity_that_is_safe_and_its_own():
    names = ["Pack 1", "Pack #1", "Pack +1", "Pack/1", "{{ 1 }}", "../1", "电池", "電池", "Päck 1"]
    identities = [identity_of(name) for name in names]
    assert identities[:2] == ["pack_1", "pack_1-088eb0e3"]
    assert len(set(identities)) == len(names)
    assert all(re.fullmatch(r"[a-z0-9_-]+", identity) for identity in identities)
