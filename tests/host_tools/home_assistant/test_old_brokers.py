"""A broker that knows MQTT 3.1.1 and not 5: mosquitto behind a gate that turns 5 away."""

import select
import socket
import socketserver
import threading

import pytest

from tests.host_tools.home_assistant.test_limits import CHARGE, PACK

UNSUPPORTED_VERSION = b"\x20\x02\x00\x01"


def gate(mosquitto, refusal):
    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            data = self.request.recv(4096)
            if b"MQTT\x05" in data:
                self.request.sendall(refusal)
                return
            with socket.create_connection(("127.0.0.1", mosquitto.port)) as broker:
                other, target = {broker: self.request, self.request: broker}, broker
                while data:
                    target.sendall(data)
                    source = select.select(list(other), [], [])[0][0]
                    data, target = source.recv(4096), other[source]

    server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay)
    server.daemon_threads = True
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    return server


@pytest.mark.parametrize("refusal", [UNSUPPORTED_VERSION, b""], ids=["refuses", "hangs-up"])
def test_it_publishes_and_obeys_but_not_a_retained_command(
    refusal, mosquitto, watcher, publish, cleanup
):
    server = cleanup.enter_context(gate(mosquitto, refusal))
    cleanup.callback(server.shutdown)
    watcher.publish(CHARGE, "0.1", retain=True)
    pack = publish(f"mqtt://127.0.0.1:{server.server_address[1]}", PACK, limit_s=300)
    pack.until(lambda: watcher.status() == "online" and watcher.shown("cell3_v") and pack.said())
    assert not pack.reading.has_charge_ceiling
    watcher.publish(CHARGE, "0.5")
    pack.until(lambda: watcher.shown("charge_limit_a") == "0.5")
    (said,) = pack.said()
    assert "it was retained" in said
    pack.close()
    assert watcher.history("status")[0] == "online"
    pack.until(lambda: watcher.status() == "offline")
