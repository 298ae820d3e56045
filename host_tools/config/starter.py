"""The choices that `bms config new` makes for a first pack."""

import math
from pathlib import Path
from typing import Any

from firmware import settings
from host_tools.config.cautions import needed_divider
from host_tools.config.writing import as_written
from host_tools.errors import InputError
from host_tools.files.toml import TomlFile
from host_tools.pack_file import Pack, read_pack

CELL_COUNTS = range(settings.MIN_CELLS, settings.MAX_PACK_CELLS + 1)
_OWN_NODES = settings.FRONT_ENDS[0]
# What large storage cells are commonly rated for. The measured cells are small, and bear more.
_CAUTIOUS_C_RATES = {"charge_max_a": 0.5, "discharge_max_a": 1.0}
_SURGE_C_RATE = 2
_SURGE_S = 5
_SHUNT_RANGE_UV = 160_000
# The reference circuit's draw, from docs/power.md. A node's is shared among its cells.
_INPUTS_A = 0.0005
_NODE_CELLS_A = 0.369
_LEAST_PRISMATIC_AH = 50
_OPTIONS = {"pack.cell": "--cell", "pack.capacity_ah": "--capacity-ah"}


def split_into_nodes(cells: int, front_end: str = _OWN_NODES) -> list[int]:
    """As few nodes as will hold the cells, filled evenly."""
    counts = _cell_counts(front_end)
    if cells not in counts:
        why = f", since an {front_end} runs from its cells" * (
            front_end != _OWN_NODES and cells < counts[0]
        )
        raise InputError("--cells", "", f"{cells} is outside {counts[0]} to {counts[-1]}{why}")
    nodes = math.ceil(cells / settings.MOST_ON_A_NODE[settings.FRONT_ENDS.index(front_end)])
    each, extra = divmod(cells, nodes)
    return [each + 1] * extra + [each] * (nodes - extra)


def _cell_counts(front_end: str) -> range:
    return range(settings.FEWEST_ON_A_NODE[settings.FRONT_ENDS.index(front_end)], CELL_COUNTS.stop)


def starter_pack(
    cell: str, nodes: list[int], capacity_ah: float | None, front_end: str = _OWN_NODES
) -> Pack:
    """With a capacity, it states cautious current limits rather than scale the cell's up."""
    tables: dict[str, dict[str, Any]] = {"pack": {"cell": cell, "nodes": nodes}}
    if front_end == _OWN_NODES:
        tables["pack"]["standing_drain_a"] = _drain_a(_read(tables).values["nodes"])
    else:
        tables["pack"]["front_end"] = front_end
    if divider := needed_divider(_read(tables)):
        tables["monitor"] = {"divider": divider}
    if capacity_ah is not None:
        tables["pack"]["capacity_ah"] = capacity_ah
        scaled = as_written(_read(tables).values)
        tables["limits"] = {
            key: min(float(scaled[f"limits.{key}"]), rate * capacity_ah)
            for key, rate in _CAUTIOUS_C_RATES.items()
        }
    surge = {"surge_a": _surge_ma(_read(tables).values) / 1000, "surge_s": _SURGE_S}
    tables["limits"] = tables.get("limits", {}) | surge
    return _read(tables)


def _drain_a(nodes: list[int]) -> float:
    return round(_INPUTS_A + _NODE_CELLS_A * len(nodes) / sum(nodes), 3)


def _surge_ma(values: dict[str, Any]) -> int:
    """Twice the limit. A limit above 2 C is a small cell's own rating, so that is not raised."""
    limit_ma: int = values["discharge_max_ma"]
    settable_ma = next(row[4] for row in settings.TABLE if row[0] == "surge_ma")
    measurable_ma = _SHUNT_RANGE_UV * 1000 // values["shunt_uohm"]
    bearable_ma = _SURGE_C_RATE * values["capacity_mah"]
    return max(limit_ma, int(min(2 * limit_ma, bearable_ma, measurable_ma, settable_ma)))


def cell_hint(cell: str, capacity_ah: float | None) -> str:
    """Advice if another built-in cell probably suits better, or else nothing."""
    if cell.lower() != "lfp" or (capacity_ah or 0) < _LEAST_PRISMATIC_AH:
        return ""
    return (
        '"lfp" is a small cylindrical cell, which scaled up has about a third of the resistance\n'
        'of a large one. For prismatic cells of 50 to 320 Ah, set cell = "lfp-prismatic".'
    )


def _read(tables: dict[str, dict[str, Any]]) -> Pack:
    """Errors name the option that was typed, since there is no file yet."""
    try:
        return read_pack(TomlFile(Path("pack.toml"), "", tables))
    except InputError as error:
        if error.place == "pack.nodes":
            cells = sum(tables["pack"]["nodes"])
            counts = _cell_counts(tables["pack"].get("front_end", _OWN_NODES))
            hint = f". --cells {cells} shares them out" if cells in counts else ""
            raise InputError("--nodes", "", error.cause + hint) from None
        if error.place in _OPTIONS:
            raise InputError(_OPTIONS[error.place], "", error.cause) from None
        raise
