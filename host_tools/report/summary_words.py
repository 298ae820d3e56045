"""What summary.json holds, under labels and with units."""

import reprlib
from collections.abc import Callable

from host_tools.pages.events import in_words
from host_tools.pages.faults import FAULT_WORDS
from host_tools.pages.simulated import VIOLATION_WORDS
from host_tools.report.summary import number
from host_tools.report.units import duration, energy

_JOULES_PER_WH = 3600
Format = Callable[[float], str]


def _joules_as_wh(energy_j: float) -> str:
    return energy(energy_j / _JOULES_PER_WH)


def _celsius_if_any(temperature_c: float) -> str:
    """The simulator gives 0 for a part that is not there."""
    return f"{temperature_c:.1f} °C" if temperature_c else "none"


_COUNT = "{:,.0f}".format
_FIGURES: dict[str, tuple[str, Format]] = {
    "version": ("Version of the summary", _COUNT),
    "duration_s": ("Time simulated", duration),
    "wall_s": ("Time that it took", duration),
    "chain_bytes": ("Bytes on the chain", _COUNT),
    "dac_trials": ("DAC trials", _COUNT),
    "hottest_cell_c": ("Hottest cell", "{:z.1f} °C".format),
    "hottest_balancer_c": ("Hottest part of a balancer", _celsius_if_any),
    "hottest_joint_c": ("Hottest joint", _celsius_if_any),
    "load_j": ("Energy to the load, less that from the charger", _joules_as_wh),
    "balancer_taken_j": ("Energy that balancing took from the cells", _joules_as_wh),
    "balancer_aux_j": ("Energy that balancing took from another supply", _joules_as_wh),
    "balancer_heat_j": ("Heat in the balancers", _joules_as_wh),
    "off_s": ("Time off", duration),
    "contactor_closes": ("Contactor closings", _COUNT),
    "precharge_peak_j": ("Most heat in the precharge resistor", "{:,.1f} J".format),
    "precharge_rating_j": ("Heat that the precharge resistor may take", "{:,.1f} J".format),
    "asked_wh": ("Energy that the load asked for", energy),
    "unserved_wh": ("Energy that the load did not get", energy),
    "offered_wh": ("Energy that the charger offered", energy),
    "untaken_wh": ("Energy that the pack did not take", energy),
    "balance_done_s": ("Balancing was done after", duration),
    "final_spread_mv": ("True spread at the end", "{:.1f} mV".format),
}
_NAME_LISTS = {"faults": FAULT_WORDS, "violations": VIOLATION_WORDS}
LABELS = {key: label for key, (label, _) in _FIGURES.items()} | {
    "interpreter": "The firmware ran on",
    "faults": "Faults",
    "violations": "Violations",
    "balance_started": "Balancing began",
    "cell_lowest_v": "Each cell's lowest voltage, V",
    "cell_highest_v": "Each cell's highest voltage, V",
    "cell_coldest_c": "Each cell's lowest temperature, °C",
    "cell_hottest_c": "Each cell's highest temperature, °C",
    "cell_lowest_soc": "Each cell's lowest state of charge",
    "cell_highest_soc": "Each cell's highest state of charge",
}


def summary_row(key: str, value: object) -> tuple[str, str]:
    return in_words(key, LABELS), _value_words(key, value)


def _value_words(key: str, value: object) -> str:
    if key in _FIGURES and (figure := number(value)) is not None:
        return _FIGURES[key][1](figure)
    if key in _NAME_LISTS and isinstance(value, list):
        return "; ".join(in_words(plain(name), _NAME_LISTS[key]) for name in value) or "none"
    if key == "balance_done_s" and value is None:
        return "not in this run"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return plain(value)


def plain(value: object) -> str:
    """A value of summary.json."""
    if isinstance(value, list):
        items = (reprlib.repr(item) if isinstance(item, list) else plain(item) for item in value)
        return ", ".join(items) or "none"
    if isinstance(value, dict):
        return reprlib.repr(value)
    if isinstance(value, float):
        return f"{round(value, 3):.12g}"
    return "none" if value is None else str(value)
