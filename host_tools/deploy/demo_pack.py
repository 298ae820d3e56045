"""Makes a pack that a bare Pico can simulate out of the user's, and says what that changed."""

import copy
import json
from dataclasses import replace
from random import Random

from boards.pico_demo import PLANT_FILE
from firmware.settings import SOURCES
from host_tools.pack_file import Pack, read_pack
from sim_hal.cell import soc_at_rest

MOST_NODES = 2  # with a third, the heap has no room left to read or apply the settings

_SOC_SPREAD = 0.02
_CAPACITY_SPREAD = 0.02
_RESISTANCE_SPREAD = 0.1
_ROOM_C = 25.0


def fit_to_demo(pack: Pack) -> tuple[Pack, list[str]]:
    """The pack to build, and a sentence for each way in which it differs from the one given."""
    data, notes = copy.deepcopy(pack.file.data), []

    def forget(table: str, *keys: str) -> None:
        for key in keys:
            data.get(table, {}).pop(key, None)

    if len(pack.nodes) > MOST_NODES:
        data["pack"]["nodes"] = nodes = pack.nodes[:MOST_NODES]
        forget("balancing", "flyback_uh", "bus_min_v")
        notes.append(
            f"a Pico can simulate {MOST_NODES} nodes: the demo has the lowest {sum(nodes)}"
            f" of this pack's {sum(pack.nodes)} cells"
        )
    if pack.method in ("inductor", "smart-cell"):
        forget("balancing", "method", "current_a", "fast_relaxation_mv", "slow_relaxation_mv")
        notes.append(f"the demo has no {pack.method} board: it balances passively")
    if pack.values["inverter"]:
        del data["inverter"]
        notes.append("the demo has no CAN bus: it leaves the inverter out")
    return read_pack(replace(pack.file, data=data)), notes


def demo_files(pack: Pack) -> dict[str, bytes]:
    """What `boards.pico_demo` needs besides the code and the settings, by path on the board."""
    values, model, random = pack.values, pack.cell.plant_model(), Random(1)
    empty, full = (soc_at_rest(model, values[name] / 1000) for name in ("empty_mv", "full_mv"))
    soc = empty + 0.6 * (full - empty)

    def about(middle: float, spread: float) -> float:
        return round(middle + spread * (random.random() - 0.5), 4)

    spec = {
        "model": model,
        "capacity_ah": values["capacity_mah"] / 1000,
        "nodes": [
            [
                (about(soc, _SOC_SPREAD), about(1, _CAPACITY_SPREAD), about(1, _RESISTANCE_SPREAD))
                for _ in range(cells)
            ]
            for cells in pack.nodes
        ],
        "ambient_c": _ROOM_C,
        "load_ma": min(values["capacity_mah"], values["discharge_max_ma"] * 4 // 5),
        "charger_ma": min(values["capacity_mah"] // 2, values["charge_max_ma"] * 4 // 5),
        "has_flyback": pack.method == "flyback",
        "source": SOURCES[values["source"]],
        "aux_v": values["aux_mv"] / 1000,
        "resistor_ohm": values["resistor_mohm"] / 1000,
        "flyback_h": values["flyback_uh"] / 1e6,
    }
    return {PLANT_FILE: json.dumps(spec, separators=(",", ":")).encode()}
