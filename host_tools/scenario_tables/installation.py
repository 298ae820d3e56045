"""`[installation]`: the bus, the inverter and the charger that the pack is connected to."""

from collections.abc import Collection
from typing import Any

from host_tools.pack_file import Pack
from host_tools.toml_fields import Table

_DEFAULT_TAU_S = 0.1
_STANDBY_DROP = 0.02  # of the pack's voltage
_CHARGERS = ("current", "voltage", "both")
_NUMBERS = {  # least, most, default
    "precharge_j": (0.001, 1e7, 0),
    "standby_a": (0, 1000, 0),
    "offset_a": (-1000, 1000, 0),
    "ripple": (0, 1, 0),
    "ripple_hz": (10, 1000, 100),
    "charger_error_v": (-50, 50, 0),
    "grid_charge_a": (0, 10_000, 0),
}
INSTALLATION_KEYS = ("bus_uf", "precharge_ohm", "charger", "live_bus", *_NUMBERS)


def read_installation(pack: Pack, elsewhere: Collection[str] = ()) -> dict[str, Any]:
    table = Table(pack.file, "installation")
    table.allow(INSTALLATION_KEYS, elsewhere)
    installation: dict[str, Any] = {
        key: float(table.number(key, least, most) if key in table else default)
        for key, (least, most, default) in _NUMBERS.items()
    }
    installation["charger"] = table.choice("charger", _CHARGERS, "current")
    installation["live_bus"] = table.flag("live_bus", False)
    installation["untold_v"] = sum(pack.nodes) * pack.values["full_mv"] / 1000
    if installation["untold_v"] + installation["charger_error_v"] <= 0:
        raise table.error("charger_error_v", "is more than the pack's whole voltage")
    installation["precharge_ohm"], installation["precharge_tau_s"] = _read_precharge(table, pack)
    return installation


def _read_precharge(table: Table, pack: Pack) -> tuple[float, float]:
    """The resistor, and its time constant with the bus. What is not given makes that 0.1 s."""
    ohm = table.number("precharge_ohm", 0.01, 1e6) if "precharge_ohm" in table else None
    farad = table.number("bus_uf", 1, 1e8) / 1e6 if "bus_uf" in table else None
    if farad is not None:
        return (_DEFAULT_TAU_S / farad, _DEFAULT_TAU_S) if ohm is None else (ohm, ohm * farad)
    highest_v = sum(pack.nodes) * pack.values["cell_max_mv"] / 1000
    # As an installer would choose it: 1 A, or enough that the standby draw drops little across it.
    wanted_a = max(1.0, table.get("standby_a", 0) / _STANDBY_DROP)
    return ohm or highest_v / min(pack.values["discharge_max_ma"] / 2000, wanted_a), _DEFAULT_TAU_S
