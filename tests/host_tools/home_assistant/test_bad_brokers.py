"""A broker that wants TLS and a login, or that is down, stalled or no broker at all."""

import shutil
import signal
import socket
import subprocess
import sys
import threading

import pytest
from paho.mqtt.client import Client

from host_tools.home_assistant import connection
from host_tools.home_assistant.broker import PASSWORD_VARIABLE
from tests.harness import read_rows
from tests.host_tools.home_assistant.brokers import free_port
from tests.host_tools.live.conftest import plug as plug
from tests.host_tools.live.conftest import reports, text_of, wait_for

HANGING_LOOKUP = """
import socket, sys, threading
from host_tools.cli import main
socket.getaddrinfo = lambda *_: threading.Event().wait()
sys.exit(main(sys.argv[1:]))
"""


def run(tool, *arguments):
    if not shutil.which(tool):
        pytest.skip(f"{tool} is not on the path")
    subprocess.run([tool, *map(str, arguments)], check=True, capture_output=True)


@pytest.fixture
def calls(monkeypatch):
    """The names of the `connect` and `publish` calls that reach paho."""
    names = []

    def count(name):
        method = getattr(Client, name)

        def counted(*arguments, **keywords):
            names.append(name)
            return method(*arguments, **keywords)

        monkeypatch.setattr(Client, name, counted)

    count("connect")
    count("publish")
    return names


@pytest.fixture
def guarded(start_mosquitto, tmp_path):
    """It wants TLS and a password. The user `reader` may not write."""
    key, certificate, users, rules = (tmp_path / name for name in ("key", "ca", "users", "rules"))
    run(
        *("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1"),
        *("-nodes", "-keyout", key, "-out", certificate, "-subj", "/CN=test"),
        *("-addext", "subjectAltName=IP:127.0.0.1"),
    )
    users.write_text("me:s3cret\nreader:s3cret\n")
    run("mosquitto_passwd", "-U", users)
    rules.write_text(
        "user me\ntopic cellstack/#\ntopic homeassistant/#\nuser reader\ntopic read #\n"
    )
    return start_mosquitto(
        f"certfile {certificate}\nkeyfile {key}\npassword_file {users}\nacl_file {rules}"
    )


@pytest.mark.parametrize("is_in_file", [True, False])
def test_it_logs_in_over_tls(is_in_file, guarded, watch, publish, tmp_path, monkeypatch):
    (tmp_path / "password").write_text("s3cret\n")
    monkeypatch.setenv(PASSWORD_VARIABLE, "wrong" if is_in_file else "s3cret")
    files = (tmp_path / "password" if is_in_file else None, tmp_path / "ca")
    watcher = watch(guarded)
    pack = publish(f"mqtts://me@127.0.0.1:{guarded.guarded_port}", files=files)
    pack.until(lambda: watcher.status() == "online")
    assert pack.said() == [] and watcher.shown("state") == "on"


@pytest.mark.parametrize(
    ("url", "has_ca", "words"),
    [
        ("mqtts://nobody@127.0.0.1:{0.guarded_port}", True, "refuses the login"),
        ("mqtts://me@127.0.0.1:{0.guarded_port}", False, "not trusted"),
        ("mqtts://me@localhost:{0.guarded_port}", True, "not trusted (Hostname mismatch"),
        ("mqtt://me@127.0.0.1:{0.guarded_port}", False, "whether it needs mqtts://"),
        ("mqtts://me@127.0.0.1:{0.port}", True, "does not speak TLS"),
    ],
)
def test_a_refusal_is_explained_once(
    url, has_ca, words, guarded, publish, calls, tmp_path, monkeypatch
):
    monkeypatch.setenv(PASSWORD_VARIABLE, "s3cret")
    pack = publish(url.format(guarded), files=(None, tmp_path / "ca" if has_ca else None))
    pack.until(lambda: calls.count("connect") > 2 and pack.said())
    (said,) = pack.said()
    assert words in said and "s3cret" not in said
    assert "publish" not in calls


def test_a_user_who_may_not_write_is_told_once(guarded, publish, calls, tmp_path, monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, "s3cret")
    pack = publish(
        f"mqtts://reader@127.0.0.1:{guarded.guarded_port}", files=(None, tmp_path / "ca")
    )
    pack.until(lambda: calls.count("publish") > 42 and pack.said())
    (said,) = pack.said()
    assert "let this user read and write" in said


def test_a_broker_that_comes_late_or_restarts_gets_everything(mosquitto, watch, publish, calls):
    mosquitto.stop()
    pack = publish(mosquitto.url)
    pack.until(lambda: calls.count("connect") > 2 and pack.said())
    (said,) = pack.said()
    assert "cannot be reached" in said
    for _ in range(2):
        mosquitto.start()
        watcher = watch(mosquitto)
        pack.until(lambda w=watcher: w.status() == "online" and w.shown("cell3_v"))
        watcher.close()
        mosquitto.stop()


def test_nothing_is_queued_for_a_broker_that_stops_reading(
    mosquitto, watcher, publish, calls, monkeypatch
):
    pack = publish(mosquitto.url, every_s=0.001)
    pack.until(lambda: watcher.status() == "online")
    mosquitto.process.send_signal(signal.SIGSTOP)
    calls.clear()
    monkeypatch.setattr(connection, "PATIENCE_S", 0.5)
    pack.until(pack.said)
    assert "does not answer" in pack.said()[0]
    assert calls.count("publish") <= 6  # at most the turn under way and the next
    monkeypatch.setattr(connection, "PATIENCE_S", 10)
    states = len(watcher.history("state"))
    mosquitto.process.send_signal(signal.SIGCONT)
    pack.until(lambda: len(watcher.history("state")) > states + 3 and watcher.status() == "online")


@pytest.mark.parametrize("answer", [b"HTTP/1.1 400 Bad Request\r\n\r\n" * 9, b"\x20\x02\x00\x01"])
def test_a_server_that_speaks_something_else_is_survived(answer, publish, calls, cleanup):
    server = cleanup.enter_context(socket.create_server(("127.0.0.1", 0)))

    def serve():
        for _ in range(2):
            with server.accept()[0] as client:
                client.recv(1000)
                client.sendall(answer)

    threading.Thread(target=serve, daemon=True).start()
    pack = publish(f"mqtt://127.0.0.1:{server.getsockname()[1]}")
    pack.until(lambda: calls.count("connect") > 2 and pack.said())
    assert len(pack.said()) == 1


@pytest.mark.parametrize("trouble", ["down", "stalled", "lookup"])
def test_no_trouble_costs_a_row_or_holds_up_the_exit(trouble, mosquitto, plug, tmp_path, cleanup):
    sent, out = reports(nodes=[3]), tmp_path / "out"
    url = f"mqtt://127.0.0.1:{free_port()}" if trouble == "down" else mosquitto.url
    program = ["-c", HANGING_LOOKUP] if trouble == "lookup" else ["-m", "host_tools"]
    arguments = ["log", "--port", plug.path, "--out", out, "--mqtt", url, "--mqtt-every", "0.01"]
    logger = cleanup.enter_context(subprocess.Popen([sys.executable, *program, *arguments]))
    cleanup.callback(logger.kill)
    awaited = {"down": "cannot be reached", "stalled": ",mqtt,connected", "lookup": ",connect,"}
    wait_for(lambda: awaited[trouble] in text_of(out / "events.csv"))
    mosquitto.process.send_signal(signal.SIGSTOP)
    for report in sent:
        plug.send(report)
    wait_for(lambda: len(read_rows(out / "log.csv")) == len(sent))
    logger.terminate()
    assert logger.wait(30) == 0
