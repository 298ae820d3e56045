"""A pack's entities, each with one config in a form that Home Assistant takes since 2024.3."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from firmware.link.telemetry import CHARGE_STAGES, STATES
from host_tools.home_assistant.counters import Totals
from host_tools.home_assistant.limits import allowed_key
from host_tools.home_assistant.options import Options
from host_tools.home_assistant.outbox import Snapshot
from host_tools.home_assistant.state import cell_names, temperature_names
from host_tools.home_assistant.topics import Topics

_DIAGNOSTIC = {"entity_category": "diagnostic"}
_UNKNOWN = "unknown"  # for a choice, Home Assistant 2024.3 would show None as a word


class _Entity(NamedTuple):
    key: str  # in the message, and in the entity's unique id
    name: str
    details: dict[str, Any]
    component: str = "sensor"


def _measured(device_class: str | None, unit: str, decimals: int) -> dict[str, Any]:
    return {
        **({"device_class": device_class} if device_class else {}),
        "unit_of_measurement": unit,
        "state_class": "measurement",
        "suggested_display_precision": decimals,
    }


def _one_of(options: tuple[str, ...]) -> dict[str, Any]:
    return {"device_class": "enum", "options": [*options, _UNKNOWN]}


_VOLTS = _measured("voltage", "V", 2)
_CELL_VOLTS = _measured("voltage", "V", 3)
_AMPERES = _measured("current", "A", 1)
_WATTS = _measured("power", "W", 0)
_CELSIUS = _measured("temperature", "°C", 1)
_ENERGY = _measured("energy", "kWh", 2) | {"state_class": "total_increasing"}

_PACK = (
    _Entity("soc_percent", "State of charge", _measured("battery", "%", 0)),
    _Entity("soh_percent", "State of health", _measured(None, "%", 0) | _DIAGNOSTIC),
    _Entity("pack_v", "Voltage", _VOLTS),
    _Entity("bus_v", "Bus voltage", _VOLTS | _DIAGNOSTIC),
    _Entity("current_a", "Current", _AMPERES),
    _Entity("power_w", "Power", _WATTS),
    _Entity("discharge_power_w", "Discharge power", _WATTS),  # the Energy dashboard's sign
    _Entity("charged_kwh", "Energy charged", _ENERGY),
    _Entity("discharged_kwh", "Energy discharged", _ENERGY),
    _Entity("charge_limit_a", "Charge limit", _AMPERES),
    _Entity("discharge_limit_a", "Discharge limit", _AMPERES),
    _Entity("charge_voltage_v", "Charge voltage", _VOLTS),
    _Entity("lowest_cell_v", "Lowest cell", _CELL_VOLTS),
    _Entity("highest_cell_v", "Highest cell", _CELL_VOLTS),
    _Entity("spread_mv", "Cell spread", _measured("voltage", "mV", 0)),
    _Entity("lowest_c", "Lowest temperature", _CELSIUS),
    _Entity("highest_c", "Highest temperature", _CELSIUS),
    _Entity("state", "State", _one_of(STATES)),
    _Entity("charge_stage", "Charge stage", _one_of(CHARGE_STAGES)),
    _Entity("why_off", "Why off", {}),
    _Entity("faults", "Faults", {}),
    _Entity("warnings", "Warnings", {}),
    _Entity("fault", "Fault", {"device_class": "problem"}, "binary_sensor"),
    _Entity("warning", "Warning", {"device_class": "problem"}, "binary_sensor"),
    _Entity("contactor", "Contactors", {"device_class": "power"}, "binary_sensor"),
    _Entity("balancing", "Balancing", {"device_class": "running"}, "binary_sensor"),
    _Entity("heater", "Heater", {"device_class": "running"} | _DIAGNOSTIC, "binary_sensor"),
    _Entity("cooler", "Cooler", {"device_class": "running"} | _DIAGNOSTIC, "binary_sensor"),
    _Entity("force_charge", "Needs grid charge", {}, "binary_sensor"),
)
_WITH_WORDS = ("why_off", "faults", "warnings")


def shape_of(snapshot: Snapshot) -> object:
    """All that the configs depend on, of what can change during a run."""
    return snapshot.cells_per_node, [each.most_a for each in snapshot.allowed]


def configs(snapshot: Snapshot, topics: Topics, options: Options) -> dict[str, str | None]:
    """By topic. None stands for an entity that exists, but cannot be described yet."""
    found: dict[str, str | None] = {
        topics.config("number", allowed_key(each.direction)): None for each in snapshot.allowed
    }
    for entity in _entities(snapshot, topics):
        config = _config(entity, topics, options)
        found[topics.config(entity.component, entity.key)] = json.dumps(config)
    return found


def _entities(snapshot: Snapshot, topics: Topics) -> Iterator[_Entity]:
    yield from _PACK
    for key, name in cell_names(snapshot.cells_per_node).items():
        yield _Entity(key, name, _CELL_VOLTS | _DIAGNOSTIC)
    for key, name in temperature_names(snapshot.cells_per_node).items():
        yield _Entity(key, name, _CELSIUS | _DIAGNOSTIC)
    for direction, most_a, _ in snapshot.allowed:
        if most_a is not None:
            key = allowed_key(direction)
            details = {
                "command_topic": topics.command(key),
                "device_class": "current",
                "unit_of_measurement": "A",
                "min": 0,
                "max": most_a,
                "step": 0.1,
                "mode": "box",
            }
            yield _Entity(key, f"Allowed {direction} current", details, "number")


def _config(entity: _Entity, topics: Topics, options: Options) -> dict[str, Any]:
    """The user's name appears only as the device's, which is never a template."""
    config = {
        "name": entity.name,
        "unique_id": f"{topics.device_id}_{entity.key}",
        "state_topic": topics.energy if entity.key in Totals._fields else topics.state,
        # A cell that has gone leaves the message a moment before its entity is removed.
        "value_template": _template(f"value_json.{entity.key} | default(None)"),
        "availability_topic": topics.status,
        "device": {
            "identifiers": [topics.device_id],
            "name": options.name,
            "manufacturer": "Cellstack",
            "model": "Battery pack",
        },
        "origin": {"name": "Cellstack"},
        **entity.details,
    }
    if "options" in entity.details:
        config["value_template"] = _template(f"value_json.{entity.key} or '{_UNKNOWN}'")
    if entity.component != "number":
        config["expire_after"] = options.expire_s
    if entity.key in _WITH_WORDS:
        config["json_attributes_topic"] = topics.state
        words = f"dict(words=value_json.{entity.key}_words) | tojson"
        config["json_attributes_template"] = _template(words)
    return config


def _template(expression: str) -> str:
    return "{{ " + expression + " }}"
