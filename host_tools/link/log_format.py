"""The columns of log.csv and events.csv, for a simulation and a real board alike."""

from collections.abc import Sequence

from host_tools.link.items import Reading

LOG_VERSION = 4

EVENT_COLUMNS = ("time_s", "source", "event", "name", "where")

_LEADING = (
    "time_s,state,contactor,pack_v,current_a,soc,charge_limit_a,discharge_limit_a,"
    "charge_voltage_v,faults,balance_done"
)
_HEALTH = "longest_cycle_us,search_us,free_heap_bytes,chain_retries,resets,crashes"
_TRAILING = (
    "balancing,reference_v,soc_sigma,soh,heater,cooler,bus_v,simulated,log_version,why_off,retry_s,"
    f"charge_stage,force_charge,full_charge,resting,{_HEALTH},reset_cause"
)


def log_columns(cells_per_node: Sequence[int]) -> list[str]:
    cells = [f"cell{cell + 1}_v" for cell in range(sum(cells_per_node))]
    sensors = [f"node{node + 1}_temp{k}_c" for node in range(len(cells_per_node)) for k in (1, 2)]
    return [*_LEADING.split(","), *cells, *sensors, *_TRAILING.split(",")]


def _text(value: float | None, decimals: int) -> str:
    return "" if value is None else f"{value:.{decimals}f}"


def log_fields(time_s: float, reading: Reading, cells_per_node: Sequence[int]) -> list[str]:
    """No field holds a comma, a quote or text from a user."""
    if reading.nodes:
        cells = ["" if volts is None else f"{volts:.4f}" for volts in reading.cells_v]
        sensors = [_text(value, 1) for node in reading.nodes for value in node.temperatures_c]
    else:
        cells, sensors = [""] * sum(cells_per_node), [""] * 2 * len(cells_per_node)
    return [
        f"{time_s:.3f}",
        reading.state,
        "01"[reading.contactor],
        _text(reading.pack_v, 3),
        _text(reading.current_a, 3),
        _text(reading.soc, 4),
        _text(reading.charge_limit_a, 3),
        _text(reading.discharge_limit_a, 3),
        _text(reading.charge_voltage_v, 3),
        " ".join(dict.fromkeys(fault.name for fault in reading.faults)),
        "01"[reading.balance_done],
        *cells,
        *sensors,
        " ".join(map(str, reading.balancing)),
        _text(reading.reference_v, 4),
        _text(reading.soc_sigma, 4),
        _text(reading.soh, 4),
        "01"[reading.heater],
        "01"[reading.cooler],
        _text(reading.bus_v, 3),
        "01"[reading.simulated],
        str(LOG_VERSION),
        reading.why_off or "",
        _text(reading.retry_s, 0),
        reading.charge_stage or "",
        "01"[reading.force_charge],
        "01"[reading.full_charge],
        "01"[reading.resting],
        *(_text(getattr(reading, name), 0) for name in _HEALTH.split(",")),
        reading.reset_cause or "",
    ]
