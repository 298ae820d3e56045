"""One connection to the broker. It may block, so it is never used on the board's thread."""

import socket
import ssl
import time
from collections.abc import Callable, Iterable
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from host_tools.home_assistant.broker import Broker
from host_tools.home_assistant.notices import Notices

PATIENCE_S = 10.0

_KEEP_ALIVE_S = 15
_MOST_IN_FLIGHT = 10  # some brokers allow no more
_LARGEST_PACKET_BYTES = 16_384  # the broker drops a larger one instead of sending it
_POLL_S = 0.1
_LOGIN_REFUSALS = ("Not authorized", "Bad user name or password")
_LOGIN_WORDS = "refuses the login; check the user in the URL, and the password"


class BrokerError(Exception):
    """The connection cannot be made, or is of no more use. Its words follow "the broker"."""


class VersionError(BrokerError):
    """The broker refused the protocol's version, or hung up as some do for that reason."""


class Connection:
    """paho queues without bound, so a caller lets each batch `settle` before it sends the next."""

    def __init__(self, broker: Broker, client_id: str, notices: Notices, is_mqtt_5: bool) -> None:
        self._broker = broker
        self._notices = notices
        self._awaited = 0
        self._answered_s = 0.0
        self._is_accepted = False
        self._refusal: BrokerError | None = None
        self._is_mqtt_5 = is_mqtt_5
        self._client = Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            protocol=MQTTv5 if is_mqtt_5 else MQTTv311,
            reconnect_on_failure=False,
        )

    def open(self, will_topic: str, will: str, hear: Callable[[MQTTMessage], None]) -> None:
        broker, client = self._broker, self._client
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_publish = self._on_publish
        client.on_message = lambda _client, _data, message: hear(message)
        client.max_inflight_messages_set(_MOST_IN_FLIGHT)
        client.will_set(will_topic, will, qos=1, retain=True)
        if broker.user:
            client.username_pw_set(broker.user, broker.password)
        if broker.tls:
            client.tls_set_context(broker.tls)
        properties = None
        if self._is_mqtt_5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.MaximumPacketSize = _LARGEST_PACKET_BYTES
        try:
            client.connect(broker.host, broker.port, _KEEP_ALIVE_S, properties=properties)
        except OSError as error:
            raise BrokerError(_failure_words(error)) from None
        self._awaited += 1
        self.settle()

    def subscribe(self, topics: Iterable[str]) -> None:
        """MQTT 5 keeps our own messages away, and marks one that is published as retained."""
        self._awaited += 1
        if self._is_mqtt_5:
            options = SubscribeOptions(qos=0, noLocal=True, retainAsPublished=True)
            self._client.subscribe([(topic, options) for topic in topics])
        else:
            self._client.subscribe([(topic, 0) for topic in topics])

    def publish(self, topic: str, payload: str, *, retain: bool = False) -> None:
        self._awaited += 1
        self._client.publish(topic, payload, qos=1, retain=retain)

    def settle(self) -> None:
        """Wait until the broker has acknowledged everything."""
        self._answered_s = time.monotonic()
        while self._awaited:
            if time.monotonic() - self._answered_s > PATIENCE_S:
                raise BrokerError("does not answer")
            self._serve()

    def listen(self) -> None:
        """Pass on what arrives, for a moment."""
        end_s = time.monotonic() + _POLL_S
        while time.monotonic() < end_s:
            self._serve()

    def say_goodbye(self) -> None:
        """After this the broker does not send the will."""
        self.settle()
        self._client.disconnect()

    def close(self) -> None:
        client = self._client
        if opened := client.socket():
            opened.close()
        # paho frees its other sockets only when it is deleted, which these would put off.
        client.on_connect = client.on_subscribe = client.on_publish = client.on_message = None

    def _serve(self) -> None:
        has_failed = self._client.loop(_POLL_S)
        if self._refusal:
            raise self._refusal
        if has_failed and self._is_accepted:
            raise BrokerError("has dropped the connection")
        if has_failed:
            other = "mqtt://" if self._broker.tls else "mqtts://"
            raise VersionError(f"hangs up; check the port, and whether it needs {other}")

    def _on_connect(self, _client: Client, _data: Any, _flags: Any, code: Any, _more: Any) -> None:
        self._note_answer()
        self._is_accepted = not code.is_failure
        if str(code) in _LOGIN_REFUSALS:
            self._refusal = BrokerError(_LOGIN_WORDS)
        elif code.is_failure:
            kind = VersionError if str(code) == "Unsupported protocol version" else BrokerError
            self._refusal = kind(f"refuses the connection ({code})")

    def _on_subscribe(
        self, _client: Client, _data: Any, _id: int, codes: list[ReasonCode], _more: Any
    ) -> None:
        self._note_answer()
        self._report_denials("subscription", codes)

    def _on_publish(
        self, _client: Client, _data: Any, _id: int, code: ReasonCode, _more: Any
    ) -> None:
        self._note_answer()
        self._report_denials("message", [code])

    def _note_answer(self) -> None:
        self._awaited, self._answered_s = max(0, self._awaited - 1), time.monotonic()

    def _report_denials(self, what: str, codes: list[ReasonCode]) -> None:
        for code in codes:
            if code.is_failure:
                self._notices.problem(
                    "access",
                    f"the broker refuses a {what} ({code}); let this user read and write "
                    "cellstack/# and homeassistant/#",
                )


def _failure_words(error: OSError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"has a certificate that is not trusted ({error.verify_message}); "
            "check the host's name and --mqtt-ca"
        )
    if isinstance(error, ssl.SSLError | ConnectionResetError):
        return "does not speak TLS there; check the port, and whether it needs mqtt://"
    if isinstance(error, socket.gaierror):
        return "has a name that cannot be looked up"
    return f"cannot be reached ({error.strerror or 'no answer'})"
