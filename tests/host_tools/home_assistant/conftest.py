"""A simulated pack that publishes from within the test, on the simulation's clock."""

import time
from contextlib import ExitStack, closing

import pytest

from host_tools.api import Board, Notice, Reading
from host_tools.home_assistant import network
from host_tools.home_assistant.broker import PASSWORD_VARIABLE, read_broker
from host_tools.home_assistant.options import Options
from host_tools.home_assistant.publisher import Publisher
from tests.host_tools.home_assistant.brokers import MOSQUITTO, Mosquitto, Watcher
from tests.host_tools.live.conftest import bms as bms
from tests.host_tools.live.conftest import served as served
from tests.host_tools.live.test_power_off import Cable

DISCHARGING = "[plant]\nvoltage_v = 3.8\n[[load]]\nat_s = 0\ncurrent_a = -1\n"


@pytest.fixture(autouse=True)
def state_folder(tmp_path, monkeypatch):
    for variable in ("XDG_STATE_HOME", "HOME"):
        monkeypatch.setenv(variable, str(tmp_path / "state"))
    monkeypatch.delenv(PASSWORD_VARIABLE, raising=False)
    monkeypatch.setattr(network, "FIRST_RETRY_S", 0.02)
    return tmp_path / "state"


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def start_mosquitto(tmp_path, cleanup):
    if not MOSQUITTO:
        pytest.skip("mosquitto is neither on the path nor in /usr/sbin")

    def start(*guard):
        mosquitto = Mosquitto(tmp_path, *guard)
        cleanup.callback(mosquitto.stop)
        return mosquitto

    return start


@pytest.fixture
def mosquitto(start_mosquitto):
    return start_mosquitto()


@pytest.fixture
def watch(cleanup):
    return lambda mosquitto: cleanup.enter_context(closing(Watcher(mosquitto.port)))


@pytest.fixture
def watcher(mosquitto, watch):
    return watch(mosquitto)


class Pack:
    """`edit` changes each reading on its way to the publisher, or drops it by returning None."""

    def __init__(self, broker, options, text, edit):
        self.edit = edit
        self.notices = []
        self.cable = Cable(text)
        self.board = Board(self.cable)
        self.reading = next(each for each in self.board.readings(10) if each.contactor)
        self.publisher = Publisher(broker, options)
        self.publisher.attach(self.board)
        self._publish = self.board.listeners.pop()
        self.board.listeners.append(self._hear)

    def said(self, event="problem"):
        return [notice.detail for notice in self.notices if notice.event == event]

    def step(self):
        self.board.poll()
        self.publisher.step()

    def run_for(self, simulated_s):
        end_s = self.cable.now_s() + simulated_s
        while self.cable.now_s() < end_s:
            self.step()

    def until(self, condition, beside=None):
        end_s = time.monotonic() + 30
        while not condition():
            assert time.monotonic() < end_s, f"timed out after {self.notices}"
            for pack in filter(None, (self, beside)):
                pack.step()
            time.sleep(0.005)

    def close(self):
        self.publisher.close()

    def _hear(self, item):
        if isinstance(item, Reading):
            self.reading, item = item, self.edit(item)
        elif isinstance(item, Notice):
            self.notices.append(item)
        if item:
            self._publish(item)


@pytest.fixture
def publish(cleanup):
    def start(
        url, text=DISCHARGING, *, edit=lambda reading: reading, files=(None, None), **options
    ):
        pack = Pack(read_broker(url, *files), Options(**{"every_s": 0.1} | options), text, edit)
        return cleanup.enter_context(closing(pack))

    return start
