"""Keeps the configs on the broker equal to the pack's entities."""

import math
import random
import time

from host_tools.home_assistant.connection import Connection
from host_tools.home_assistant.discovery import configs, shape_of
from host_tools.home_assistant.options import Options
from host_tools.home_assistant.outbox import Snapshot
from host_tools.home_assistant.topics import Topics

_AFTER_BIRTH_S = (0.2, 2.0)  # at random, so that a home's devices do not all answer at once
_MOST_CONFIGS = 2000


class Announcer:
    def __init__(self, connection: Connection, topics: Topics, options: Options) -> None:
        self._connection = connection
        self._topics = topics
        self._options = options
        self._shape: object = None
        self._configs: dict[str, str | None] = {}
        self._on_broker: set[str] = set()
        self._again_s = math.inf

    def hear_config(self, topic: str, payload: bytes) -> None:
        if not payload:
            self._on_broker.discard(topic)
        elif len(self._on_broker) < _MOST_CONFIGS:
            self._on_broker.add(topic)

    def hear_birth(self) -> None:
        self._again_s = min(self._again_s, time.monotonic() + random.uniform(*_AFTER_BIRTH_S))

    def start_afresh(self) -> None:
        self._shape = None

    def update(self, snapshot: Snapshot) -> bool:
        """Returns whether configs were sent."""
        is_due = shape_of(snapshot) != self._shape or time.monotonic() >= self._again_s
        if is_due:
            self._shape, self._again_s = shape_of(snapshot), math.inf
            self._configs = configs(snapshot, self._topics, self._options)
            for topic, config in self._configs.items():
                if config:
                    self._connection.publish(topic, config, retain=True)
                    self._on_broker.add(topic)
        if snapshot.cells_per_node:  # otherwise it is not known which cells exist
            for ghost in self._on_broker - self._configs.keys():
                self._connection.publish(ghost, "", retain=True)
                self._on_broker.remove(ghost)
        return is_due
