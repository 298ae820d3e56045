"""The keys of `[plant]` that say which bought monitor boards are really there."""

from typing import Any

from firmware.settings import FRONT_ENDS, MAX_NODES
from host_tools.toml_fields import Table, suggestion
from sim_hal.monitors.datasheet import PARTS

MONITOR_BOARD_KEYS = ("bridge", "front_end", "chips", "fram", "filter_ohm", "filter_nf")
_REFERENCE_CIRCUIT_KEYS = ("noise_filter", "cross_checks", "power_saving", "usb_power")
_MOST_CHIPS = 2 * MAX_NODES


def read_monitor_boards(plant: Table, front_end: int, node_count: int) -> dict[str, Any] | None:
    """None for the reference circuit."""
    name = FRONT_ENDS[front_end]
    for key in _REFERENCE_CIRCUIT_KEYS if front_end else MONITOR_BOARD_KEYS:
        if key in plant:
            raise plant.error(key, f'does not apply where pack.front_end is "{name}"')
    if not front_end:
        return None
    return {
        "chips": _read_chips(plant, name, node_count),
        "bridge": plant.flag("bridge", True),
        "fram": plant.flag("fram", True),
        "filter_ohm": plant.number("filter_ohm", 1, 10_000, 100),
        "filter_f": plant.number("filter_nf", 1, 10_000, 100) / 1e9,
    }


def _read_chips(plant: Table, expected: str, node_count: int) -> list[str]:
    fitted = plant.get("front_end", expected)
    is_list = isinstance(fitted, list)
    for name in fitted if is_list else [fitted]:
        if not isinstance(name, str) or name.lower() not in PARTS:
            raise plant.error("front_end", f"is no monitor chip; {suggestion(str(name), PARTS)}")
    count = plant.integer("chips", 0, _MOST_CHIPS, node_count)
    if is_list and len(fitted) != count:
        cause = f"lists {len(fitted)} chips, but {count} are fitted; see plant.chips"
        raise plant.error("front_end", cause)
    return [name.lower() for name in fitted] if is_list else [fitted.lower()] * count
