"""The thread that talks to the broker, and connects again whenever it has to."""

import secrets
import threading
import time
from contextlib import closing

from host_tools.home_assistant.broker import Broker
from host_tools.home_assistant.claim import Claim
from host_tools.home_assistant.connection import BrokerError, Connection, VersionError
from host_tools.home_assistant.conversation import Conversation, Shared
from host_tools.home_assistant.options import Options
from host_tools.link.continuity import Notice

FIRST_RETRY_S = 1.0
_LONGEST_RETRY_S = 10.0
_SOUND_AFTER_S = 60  # a broker that fails sooner is flapping, which is not told each time
_GOODBYE_S = 2.0


class Network(threading.Thread):
    """A daemon, since a name lookup cannot be interrupted and must not hold up the exit."""

    def __init__(self, broker: Broker, options: Options, shared: Shared) -> None:
        super().__init__(name="mqtt", daemon=True)
        self._broker = broker
        self._options = options
        self._shared = shared
        # The same for each connection, so that a new one ends any that the broker still holds.
        self._client_id = f"cellstack{secrets.token_hex(6)}"
        self._stopping = threading.Event()
        self._is_connected = False
        self._is_told_connected = False
        self._retry_s = FIRST_RETRY_S

    def run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._converse_in_either_version()
            except BrokerError as error:
                self._report(str(error))
            except Exception as error:  # paho raises whatever a malformed packet leads to
                self._report(f"cannot be understood ({type(error).__name__})")
            self._is_connected = False
            self._stopping.wait(self._retry_s)
            self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)

    def stop(self) -> None:
        """If the goodbye takes too long, the will says it."""
        self._stopping.set()
        if self._is_connected:
            self.join(_GOODBYE_S)

    def _converse_in_either_version(self) -> None:
        try:
            self._converse(is_mqtt_5=True)
        except VersionError:
            self._converse(is_mqtt_5=False)

    def _converse(self, *, is_mqtt_5: bool) -> None:
        notices = self._shared.notices
        with closing(Connection(self._broker, self._client_id, notices, is_mqtt_5)) as connection:
            claim = Claim(self._client_id, notices)
            conversation = Conversation(connection, claim, self._options, self._shared)
            conversation.begin()
            self._is_connected, sound_s = True, time.monotonic() + _SOUND_AFTER_S
            if not self._is_told_connected:
                self._is_told_connected = True
                notices.add(Notice("mqtt", "connected", self._broker.address))
            while not self._stopping.is_set():
                conversation.take_turn()
                if time.monotonic() > sound_s:
                    self._retry_s = FIRST_RETRY_S
                    notices.mended("broker")
            conversation.end()

    def _report(self, words: str) -> None:
        sentence = f"the broker at {self._broker.address} {words}. Trying again until it works"
        if self._shared.notices.problem("broker", sentence):
            self._is_told_connected = False
