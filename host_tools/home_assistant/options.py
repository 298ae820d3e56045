"""What is published under which name, how often, and whether commands are obeyed."""

import argparse
import math
from dataclasses import dataclass

from firmware.pack.charge import ceiling
from host_tools.errors import InputError

DEFAULT_NAME = "Battery"
DEFAULT_EVERY_S = 5
DEFAULT_EXPIRE_S = 60
DEFAULT_LIMIT_S = 300

_LONGEST_NAME = 64
_LONGEST_EVERY_S = 3600
_SHORTEST_EXPIRE_S = 3
_LONGEST_EXPIRE_S = 86_400


@dataclass(frozen=True)
class Options:
    name: str = DEFAULT_NAME
    every_s: float = DEFAULT_EVERY_S
    expire_s: int = DEFAULT_EXPIRE_S
    limit_s: float | None = None  # how long a lowered limit lasts; None is read-only


def read_options(args: argparse.Namespace) -> Options:
    name = DEFAULT_NAME if args.mqtt_name is None else args.mqtt_name.strip()
    if not (0 < len(name) <= _LONGEST_NAME and name.isprintable()):
        raise InputError("--mqtt-name", "", f"must be 1 to {_LONGEST_NAME} printable characters")
    every_s = _within("--mqtt-every", args.mqtt_every or DEFAULT_EVERY_S, 0, _LONGEST_EVERY_S)
    expire_s = args.mqtt_expire or max(DEFAULT_EXPIRE_S, 3 * every_s)
    # Any shorter, and values would flicker to unavailable between two messages.
    _within("--mqtt-expire", expire_s, max(_SHORTEST_EXPIRE_S, 2 * every_s), _LONGEST_EXPIRE_S)
    if args.mqtt_limit_for and not args.mqtt_allow_limits:
        raise InputError("--mqtt-limit-for", "", "needs --mqtt-allow-limits")
    limit_s = args.mqtt_limit_for or DEFAULT_LIMIT_S
    _within("--mqtt-limit-for", limit_s, 1, ceiling.LONGEST_S)
    return Options(name, every_s, math.ceil(expire_s), limit_s if args.mqtt_allow_limits else None)


def _within(option: str, value_s: float, least_s: float, most_s: float) -> float:
    if not least_s <= value_s <= most_s:
        raise InputError(option, "", f"{value_s:g} is not from {least_s:g} to {most_s:g} s")
    return value_s
