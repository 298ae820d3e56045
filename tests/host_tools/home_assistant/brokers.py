"""A real mosquitto on loopback, and a client that sees what Home Assistant would."""

import getpass
import json
import os
import shutil
import socket
import subprocess

import jinja2
from paho.mqtt.client import Client, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion

from tests.host_tools.live.conftest import wait_for

MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Mosquitto:
    """`port` lets anyone in. `guarded_port` has the given lines of configuration."""

    def __init__(self, folder, guard="allow_anonymous false"):
        self.port, self.guarded_port = free_port(), free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._path = folder / "mosquitto.conf"
        self._path.write_text(
            f"user {getpass.getuser()}\nper_listener_settings true\nset_tcp_nodelay true\n"
            f"listener {self.guarded_port} 127.0.0.1\n{guard}\n"
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\n"
        )
        self.start()

    def start(self):
        self.process = subprocess.Popen([MOSQUITTO, "-c", self._path], stderr=subprocess.DEVNULL)
        wait_for(lambda: is_listening(self.port))

    def stop(self):
        self.process.kill()
        self.process.wait()


class Watcher:
    def __init__(self, port):
        self.messages = []  # (topic, text)
        self.last = {}
        subscribed = []
        self._client = client = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5)
        client.on_message = self._hear
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.connect("127.0.0.1", port)
        client.subscribe("#")
        client.loop_start()
        wait_for(lambda: subscribed)

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()

    def publish(self, topic, payload, retain=False):
        self._client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(30)

    def history(self, leaf, name="battery"):
        return [text for topic, text in self.messages[:] if topic == f"cellstack/{name}/{leaf}"]

    def values(self, leaf, key, name="battery"):
        return [json.loads(text).get(key) for text in self.history(leaf, name)]

    def status(self, name="battery"):
        return self.last.get(f"cellstack/{name}/status")

    def configs(self):
        """By unique id."""
        texts = [text for topic, text in self.last.copy().items() if topic.endswith("/config")]
        return {each["unique_id"]: each for each in map(json.loads, filter(None, texts))}

    def shown(self, key, name="battery"):
        """An entity's state, by way of its config."""
        config = self.configs().get(f"cellstack_{name}_{key}")
        if config and (text := self.last.get(config["state_topic"])):
            template = jinja2.Template(config["value_template"], undefined=jinja2.StrictUndefined)
            return template.render(value_json=json.loads(text))
        return None

    def _hear(self, _client, _data, message):
        text = message.payload.decode(errors="replace")
        self.messages.append((message.topic, text))
        self.last[message.topic] = text
