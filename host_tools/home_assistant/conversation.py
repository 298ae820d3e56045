"""What is said and heard on one connection, on the network's thread."""

import math
import time
from dataclasses import dataclass, field

from paho.mqtt.client import MQTTMessage

from host_tools.home_assistant.announcer import Announcer
from host_tools.home_assistant.claim import Claim
from host_tools.home_assistant.connection import Connection
from host_tools.home_assistant.counters import Totals, totals_in
from host_tools.home_assistant.limits import Limits, allowed_key
from host_tools.home_assistant.notices import Notices
from host_tools.home_assistant.options import Options
from host_tools.home_assistant.outbox import Outbox, Snapshot
from host_tools.home_assistant.state import state_values
from host_tools.home_assistant.topics import BIRTH_TOPIC, OFFLINE, ONLINE, Topics, decode, encode

_SUBSCRIBING_S = 2  # Home Assistant needs a moment after a config before it hears a state


@dataclass
class Shared:
    """What both threads use. It outlasts a connection."""

    outbox: Outbox = field(default_factory=Outbox)
    notices: Notices = field(default_factory=Notices)
    limits: Limits | None = None
    saved: Totals = field(default_factory=Totals)  # written by the board's thread
    on_broker: Totals = field(default_factory=Totals)  # written by the network's thread


class Conversation:
    def __init__(
        self, connection: Connection, claim: Claim, options: Options, shared: Shared
    ) -> None:
        self._connection = connection
        self._claim = claim
        self._every_s = options.every_s
        self._shared = shared
        self._topics = topics = Topics(options.name)
        self._announcer = Announcer(connection, topics, options)
        directions = shared.limits.directions if shared.limits else ()
        self._commands = {topics.command(allowed_key(name)): name for name in directions}
        self._has_begun = False
        self._is_shown_online = False  # by the broker, on whoever's word
        self._state_due_s = -math.inf
        self._repeat_s = math.inf

    def begin(self) -> None:
        """Learn what the broker retains before saying anything."""
        connection, topics = self._connection, self._topics
        connection.open(topics.status, OFFLINE, self._hear)
        connection.subscribe([topics.status, topics.energy, topics.claim, topics.config("+", "+")])
        connection.settle()
        # The answer to this one queues behind the retained messages of the first.
        connection.subscribe([BIRTH_TOPIC, *self._commands])
        connection.settle()
        self._has_begun = True

    def take_turn(self) -> None:
        self._speak()
        self._connection.settle()
        self._connection.listen()

    def end(self) -> None:
        self._state_due_s = -math.inf
        self._speak()
        if self._claim.is_free():
            self._show(is_online=False)
        self._connection.say_goodbye()

    def _speak(self) -> None:
        changes, latest = self._shared.outbox.take()
        if not self._claim.is_free():
            self._announcer.start_afresh()
            return
        if latest and (claim := self._claim.renew()):
            self._connection.publish(self._topics.claim, claim)
        for snapshot in changes:
            self._announce(snapshot)
            self._send_state(snapshot)
        if latest:
            self._announce(latest)
            is_due = time.monotonic() >= min(self._state_due_s, self._repeat_s)
            if is_due or not (self._is_shown_online or changes):
                self._send_state(latest)
        self._show(is_online=latest is not None)

    def _announce(self, snapshot: Snapshot) -> None:
        if self._announcer.update(snapshot):
            self._state_due_s, self._repeat_s = -math.inf, time.monotonic() + _SUBSCRIBING_S

    def _send_state(self, snapshot: Snapshot) -> None:
        now_s, shared = time.monotonic(), self._shared
        self._state_due_s = now_s + self._every_s
        if now_s >= self._repeat_s:
            self._repeat_s = math.inf
        self._connection.publish(self._topics.state, encode(state_values(snapshot)))
        totals = shared.saved.at_least(shared.on_broker)
        self._connection.publish(self._topics.energy, encode(totals._asdict()), retain=True)

    def _show(self, *, is_online: bool) -> None:
        if is_online != self._is_shown_online:
            self._is_shown_online = is_online
            status = ONLINE if is_online else OFFLINE
            self._connection.publish(self._topics.status, status, retain=True)

    def _hear(self, message: MQTTMessage) -> None:
        topic, payload = message.topic, bytes(message.payload)
        topics, shared = self._topics, self._shared
        if topic in self._commands:
            if shared.limits and self._claim.is_free():
                shared.limits.hear_command(self._commands[topic], payload, message.retain)
        elif topic == BIRTH_TOPIC:
            if payload == ONLINE.encode():
                self._announcer.hear_birth()
        elif topic == topics.status:
            self._is_shown_online = payload == ONLINE.encode()
            if self._is_shown_online and not self._has_begun:
                self._claim.suspect_rival()
        elif topic == topics.energy:
            shared.on_broker = shared.on_broker.at_least(totals_in(decode(payload)) or Totals())
        elif topic == topics.claim:
            self._claim.hear(payload)
        else:
            self._announcer.hear_config(topic, payload)
