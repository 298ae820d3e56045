"""Reads a scenario file into the plain data that sim_hal runs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import boards
from firmware.link.lines import encode_line
from firmware.settings import SOURCES, check_nodes
from host_tools.cells import cell_path
from host_tools.errors import InputError
from host_tools.files.toml import TomlFile, read_toml
from host_tools.pack_file import Pack, named_cell, read_pack
from host_tools.scenario_tables.bounds import LONGEST_S, to_us
from host_tools.scenario_tables.faults import read_fault
from host_tools.scenario_tables.installation import INSTALLATION_KEYS, read_installation
from host_tools.scenario_tables.loads import read_loads
from host_tools.scenario_tables.monitor_boards import MONITOR_BOARD_KEYS, read_monitor_boards
from host_tools.scenario_tables.profiles import Profiles
from host_tools.toml_fields import Table, suggestion
from sim_hal.cell import soc_at_rest

_PER_CELL = {  # least, most, default
    "capacity_scale": (0.01, 10, 1.0),
    "resistance_scale": (0.01, 100, 1.0),
    "self_discharge_a": (0, 100, 0.0),
    "ambient_c": (-50, 150, 25.0),
    "joint_ohm": (0, 1, 0.0),
}
_PLANT_KEYS = (
    *("soc", "voltage_v", *_PER_CELL, "calibrated", "obeys_limits", "response_s"),
    *("cell", "nodes", "monitor", "noise_filter", "board_supply_a", "heater_k", "cooler_k"),
    *("cross_checks", "power_saving", "usb_power", *MONITOR_BOARD_KEYS),
)
_HOMES = (
    *(f"plant.{key}" for key in _PLANT_KEYS),
    *(f"installation.{key}" for key in INSTALLATION_KEYS),
)
_BUTTON = "button"  # the only one that does not go over USB
_REQUESTS = ("start", "stop", "clear", "power-off", _BUTTON)


@dataclass(frozen=True)
class Scenario:
    pack: Pack
    spec: dict[str, Any]
    inputs: tuple[Path, ...] = ()  # the files that it was read from


def examples_folder() -> Path:
    """Inside the package once installed, and beside it in a checkout."""
    installed = Path(__file__).parent / "examples"
    return installed if installed.is_dir() else Path(__file__).parents[1] / "examples"


def example_names() -> list[str]:
    return sorted(path.stem for path in examples_folder().glob("*.toml"))


def find_scenario(name_or_path: str) -> Path:
    path = Path(name_or_path)
    if path.is_file():
        return path
    if name_or_path.lower() in example_names():
        return examples_folder() / f"{name_or_path.lower()}.toml"
    if path.suffix or path.parent != Path():
        return path
    hint = suggestion(name_or_path, example_names())
    raise InputError(name_or_path, "", f"no such file or built-in example; {hint}")


def load_scenario(name_or_path: str | Path, profiles: Profiles | None = None) -> Scenario:
    return read_scenario(read_toml(find_scenario(str(name_or_path))), profiles)


def read_scenario(file: TomlFile, profiles: Profiles | None = None) -> Scenario:
    pack, profiles = read_pack(file), profiles or Profiles()
    run, plant = Table(file, "run"), Table(file, "plant")
    run.allow(("duration_s", "seed", "log_every_s", "uptime_s", "board"))
    plant.allow(_PLANT_KEYS, _HOMES)
    log_every_s = run.number("log_every_s", 0.001, LONGEST_S, 1)
    if "every_s" not in Table(file, "telemetry"):
        pack.values["report_ms"] = max(100, min(round(log_every_s * 1000), 1000))
    nodes = plant.get("nodes", pack.nodes)
    try:
        check_nodes(nodes, pack.values["front_end"])
    except ValueError as error:
        raise plant.error("nodes", error.args[1]) from None
    installation = read_installation(pack, _HOMES)
    hardware = _hardware(pack, plant, len(nodes))
    has_chips = hardware["monitor_boards"] is not None
    spec = {
        "board": _read_board(run, has_chips),
        "duration_us": to_us(run.number("duration_s", 0.001, LONGEST_S, 3600)),
        "seed": run.integer("seed", -(2**63), 2**63, 1) % 2**31,
        "log_every_us": to_us(log_every_s),
        "uptime_us": to_us(run.number("uptime_s", 0, LONGEST_S, 0)),
        "settings_file": pack.settings_file().hex(),
        "nodes": nodes,
        "calibrated": plant.flag("calibrated", True),
        "obeys_limits": plant.flag("obeys_limits", True),
        "response_us": to_us(plant.number("response_s", 0, 86_400, 0)),
        "noise_filter": plant.flag("noise_filter", True),
        "board_supply_a": plant.number("board_supply_a", 0, 10, 0),
        "usb_power": plant.flag("usb_power", False),
        "installation": installation,
        **read_loads(file, profiles),
        "faults": [read_fault(entry, nodes, hardware) for entry in Table.entries(file, "fault")],
        **_read_requests(file, has_chips),
        "hardware": hardware | {"precharge_ohm": installation["precharge_ohm"]},
        **_read_cells(pack, plant, sum(nodes)),
    }
    cells = [table.text("cell") for table in (Table(file, "pack"), plant) if "cell" in table]
    cell_paths = [cell_path(cell, file.path.parent) for cell in cells]
    return Scenario(pack, spec, (file.path, *cell_paths, *profiles.paths))


def _read_board(run: Table, has_chips: bool) -> str:
    board = run.choice("board", boards.NAMES, boards.NAMES[0])
    if has_chips and board not in boards.FOR_MONITOR_CHIPS:
        raise run.error("board", f"monitor chips need {' or '.join(boards.FOR_MONITOR_CHIPS)}")
    return board


def _read_cells(pack: Pack, plant: Table, count: int) -> dict[str, Any]:
    fitted = named_cell(plant, pack.file.path.parent) if "cell" in plant else pack.cell
    model, capacity_ah = fitted.plant_model(), pack.values["capacity_mah"] / 1000
    if fitted != pack.cell and "capacity_ah" not in Table(pack.file, "pack"):
        capacity_ah = fitted.capacity_ah
    cells = {key: plant.per_cell(key, count, *bounds) for key, bounds in _PER_CELL.items()}
    if "voltage_v" not in plant:
        cells["soc"] = plant.per_cell("soc", count, 0, 1, 0.6)
    elif "soc" in plant:
        raise plant.error("voltage_v", "give either soc or voltage_v, not both")
    else:
        pairs = zip(plant.per_cell("voltage_v", count, 0, 5), cells["ambient_c"], strict=True)
        cells["soc"] = [soc_at_rest(model, volts, ambient_c) for volts, ambient_c in pairs]
    return {"cell_model": model, "cell_limits": fitted.limits, "capacity_ah": capacity_ah, **cells}


def _hardware(pack: Pack, plant: Table, node_count: int) -> dict[str, Any]:
    """The parts that the pack file says are fitted."""
    values = pack.values
    monitor_boards = read_monitor_boards(plant, values["front_end"], node_count)
    return {
        "monitor_boards": monitor_boards,
        "method": pack.method,
        "settings": {name: value for name, value in values.items() if isinstance(value, int)},
        "has_flyback": pack.method in ("flyback", "inductor"),
        "source": SOURCES[values["source"]],
        "aux_v": values["aux_mv"] / 1000,
        "resistor_ohm": values["resistor_mohm"] / 1000,
        "flyback_h": values["flyback_uh"] / 1e6,
        "shunt_ohm": values["shunt_uohm"] / 1e6,
        "divider": values["divider"],
        "has_monitor": plant.flag("monitor", True),
        "cross_checks": plant.flag("cross_checks", not monitor_boards),
        "power_saving": plant.flag("power_saving", not monitor_boards),
        "heater_k": plant.number("heater_k", 0, 100, 0),
        "cooler_k": plant.number("cooler_k", 0, 100, 0),
    }


def _read_requests(file: TomlFile, has_chips: bool) -> dict[str, Any]:
    lines, presses_us = [], []
    for entry in Table.entries(file, "request"):
        entry.allow(("at_s", "do"))
        verb, at_us = entry.choice("do", _REQUESTS), to_us(entry.number("at_s", 0, LONGEST_S))
        if has_chips and verb in ("power-off", _BUTTON):
            raise entry.error("do", "monitor boards have no power latch, and no button")
        if verb == _BUTTON:
            presses_us.append(at_us)
        else:
            lines.append((at_us, encode_line({"do": verb}).decode()))
    return {"requests": lines, "button_presses_us": presses_us}
