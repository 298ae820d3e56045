"""A pack's topics, and the form of its own messages."""

import json
import re
import zlib
from typing import Any

MESSAGE_VERSION = 1
BIRTH_TOPIC = "homeassistant/status"
ONLINE, OFFLINE = "online", "offline"


def identity_of(name: str) -> str:
    """Safe in a topic and a file's name. Names that differ in more than case stay apart."""
    words = name.lower().replace(" ", "_")
    safe = re.sub(r"[^a-z0-9_-]", "", words)
    return safe if safe == words else f"{safe}-{zlib.crc32(words.encode()):08x}"


class Topics:
    def __init__(self, name: str) -> None:
        self.identity = identity_of(name)
        self.device_id = f"cellstack_{self.identity}"
        self._base = f"cellstack/{self.identity}"
        self.status = f"{self._base}/status"
        self.state = f"{self._base}/state"
        self.energy = f"{self._base}/energy"
        self.claim = f"{self._base}/publisher"

    def config(self, component: str, key: str) -> str:
        return f"homeassistant/{component}/{self.device_id}/{key}/config"

    def command(self, key: str) -> str:
        return f"{self._base}/{key}/set"


def encode(values: dict[str, Any]) -> str:
    return json.dumps({"version": MESSAGE_VERSION, **values}, separators=(",", ":"))


def decode(payload: bytes) -> dict[str, Any]:
    """Empty unless it is a JSON object."""
    try:
        values = json.loads(payload)
    except (ValueError, RecursionError):
        return {}
    return values if isinstance(values, dict) else {}
