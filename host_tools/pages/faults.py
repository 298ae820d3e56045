"""Faults in plain words."""

from firmware.pack.protect import faults as f

FAULT_WORDS = {
    "over-voltage": "A cell is above its voltage limit",
    "under-voltage": "A cell is below its voltage limit",
    "charge-over-current": "The charging current is above its limit",
    "discharge-over-current": "The discharging current is above its limit",
    "over-temperature": "A cell or a board is too hot",
    "under-temperature": "A cell is too cold",
    "open-wire": "A sense wire is loose or broken",
    "temperature-sensor": "A temperature sensor is broken, or ignores the others or the heater",
    "measurement": "The cell voltage measurement failed its self-check",
    "pack-mismatch": "The pack voltage and the sum of the cells disagree",
    "chain": "A node does not answer",
    "current-sensor": "The current monitor does not answer, or the cells' voltages contradict it",
    "contactor-welded": "A contactor did not open",
    "contactor-stuck-open": "The positive contactor did not close, or has dropped out",
    "precharge": "Precharge did not bring the bus to the pack's voltage",
    "balancer": "The balancer is not working as commanded, or is getting nowhere",
    "leaking-cell": "A cell loses charge by itself, which can be the start of an internal short",
    "high-resistance": "A cell or its joint has a high resistance and may get hot: check its bolts",
    "storage": "The board cannot save to its storage",
    "config": "The settings are invalid, or do not match the pack",
    "estimator": "The state of charge has stopped after an internal error, until the next restart",
    "inverter-link": "The inverter link failed with an internal error, and is tried again",
    "console": "The USB console failed with an internal error, and is tried again",
}

# What to mend, for a fault that has latched or lasts.
FAULT_CURES = {
    "over-voltage": "check that cell and the charger's voltage",
    "under-voltage": "check that cell and what drains it",
    "charge-over-current": "lower the charger's current",
    "discharge-over-current": "reduce the load or find the short",
    "over-temperature": "find the source of the heat and let the cells cool",
    "under-temperature": "warm the cells",
    "open-wire": "mend the sense wire",
    "temperature-sensor": "mend the sensor or its wires",
    "measurement": "check that node's board",
    "pack-mismatch": "check the pack's joints, the divider and the calibration",
    "chain": "check that node's cable and supply",
    "current-sensor": "check the current monitor, the shunt's sense leads and `monitor.shunt_ohm`",
    "contactor-welded": "disconnect the pack by hand and replace the contactor",
    "contactor-stuck-open": "check the positive contactor, its coil and its driver",
    "precharge": "look for a short or a load on the bus",
    "balancer": "check that node's balancing switches",
    "storage": "check the board's storage and inspect the pack",
    "config": "make the settings match the nodes, with `bms config apply` or `bms flash`",
}

# These open the pack at once, and clear by themselves if a new test finds the path sound.
RETESTED = ("open-wire", "temperature-sensor", "measurement", "current-sensor")
# These never open the pack.
WARNINGS = ("estimator", "inverter-link", "console", "leaking-cell", "high-resistance")

# By row, for warnings that share their name with a graver fault, or that call for action.
_WARNING_WORDS = {
    f.BALANCING_STALLED: "Balancing could not bring the pack level: look for a weak cell",
    f.STORAGE_FAILING: "A board cannot save, so a reset may lose its state: check its memory chip",
    f.STRATEGY_FAILED: "Balancing has stopped after an internal error, until the next restart",
    f.SHUNT_READS_HIGH: "The current reads too high for the cells: check monitor.shunt_ohm",
    f.CHARGE_MISCOUNTED: (
        "The counted charge does not fit the cells: check monitor.shunt_ohm and pack.capacity_ah"
    ),
    f.SENSORS_DISAGREE: "A temperature sensor disagrees with the others: look at it and its cell",
    f.HEATING_UNANSWERED: "The heater has stopped, since a sensor does not warm up: is it loose?",
    f.BALANCING_SPENT: "Balancing has stopped, since it did no good: look for a weak cell",
}


def warning_words(row: int) -> str:
    """Empty unless this row leaves the pack on."""
    if row >= len(f.FAULTS) or f.FAULTS[row].effects or f.FAULTS[row].alarm == f.CONTACTOR_ALARM:
        return ""
    return _WARNING_WORDS.get(row, FAULT_WORDS[f.FAULTS[row].name])
