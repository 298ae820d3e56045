"""The `--mqtt` options of `bms log` and `bms monitor`."""

import argparse
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from host_tools.errors import InputError
from host_tools.home_assistant import options
from host_tools.link.arguments import positive

if TYPE_CHECKING:
    from host_tools.home_assistant.publisher import Publisher


def add_mqtt(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("Home Assistant")
    group.add_argument(
        "--mqtt",
        metavar="URL",
        help="publish to the broker at mqtt://[USER@]HOST[:PORT], or with TLS at mqtts://...",
    )
    group.add_argument(
        "--mqtt-name",
        metavar="NAME",
        help=f"the device's name; each pack needs its own (default {options.DEFAULT_NAME})",
    )
    group.add_argument(
        "--mqtt-password-file",
        type=Path,
        metavar="FILE",
        help="holds the user's password (default: $CELLSTACK_MQTT_PASSWORD)",
    )
    group.add_argument(
        "--mqtt-ca",
        type=Path,
        metavar="FILE",
        help="the authority that signed the broker's certificate (default: the system's)",
    )
    group.add_argument(
        "--mqtt-every",
        type=positive,
        metavar="SECONDS",
        help=f"publish this often, and faults at once (default {options.DEFAULT_EVERY_S})",
    )
    group.add_argument(
        "--mqtt-expire",
        type=positive,
        metavar="SECONDS",
        help="a value this old becomes unavailable "
        f"(default {options.DEFAULT_EXPIRE_S}, or three times --mqtt-every if that is longer)",
    )
    group.add_argument(
        "--mqtt-allow-limits",
        action="store_true",
        default=None,
        help="let the broker's users lower the current limits (default: read-only)",
    )
    group.add_argument(
        "--mqtt-limit-for",
        type=positive,
        metavar="SECONDS",
        help=f"such a limit ends then, unless renewed (default {options.DEFAULT_LIMIT_S})",
    )


def open_publisher(args: argparse.Namespace) -> AbstractContextManager["Publisher | None"]:
    """Call it before the port or the log is opened, so that a bad option disturbs neither."""
    given = [
        name for name, value in vars(args).items() if name.startswith("mqtt") and value is not None
    ]
    if not given:
        return nullcontext()
    if "mqtt" not in given:
        raise InputError("--" + given[0].replace("_", "-"), "", "needs --mqtt")
    # paho and ssl are slow to import.
    from host_tools.home_assistant.broker import read_broker
    from host_tools.home_assistant.publisher import Publisher

    broker = read_broker(args.mqtt, args.mqtt_password_file, args.mqtt_ca)
    return closing(Publisher(broker, options.read_options(args)))
