"""What testers and loggers call each column, reduced to letters and digits. Best first."""

import re

ELAPSED_TIMES = (
    "testtime totaltime cumulativetime progtime programtime elapsedtime elapsed runtime reltime"
    " test"
)
DATES = (
    "datetime timestamp walltime absolutetime realtime systemtime clock date dpttime dateandtime"
    " datetimeiso unixtime"
)
# A step time is not among the times: it restarts at each step.
ALIASES = {
    "time_s": f"{ELAPSED_TIMES} time relativetime recordtime t seconds secs zeit temps {DATES}",
    "current_a": "current i meani cellcurrent batterycurrent packcurrent currentmeasured"
    " measuredcurrent curr cur amps amp strom courant absi abscurrent",
    "power_w": "power batterypower packpower p watts leistung puissance",
    "voltage_v": "voltage ecell meanecell cellvoltage batteryvoltage terminalvoltage"
    " voltagemeasured measuredvoltage eweece ewe meanewe volts volt vol u v potential spannung"
    " tension",
    "temperature_c": "temperature temp celltemperature celltemp batterytemperature batterytemp"
    " surfacetemperature surfacetemp temperaturemeasured auxtemperature1 auxtemperature"
    " temperature1 temp1 t1 t temperatur",
    "soc_ref": "socref referencesoc soc stateofcharge",
    "reference_v": "reference vref ref referencevoltage voltage",
    "trim_code": "trimcode trim code",
    "direction": "direction oxred status steptype stepname stepmode mode md state",
}
# Columns that say how a table is laid out.
LANDMARKS = {
    "step": "stepindex stepid stepnumber stepno step steps ns",
    "cycle": "cycleindex cycleid cyclenumber cycle cyc",
    "record": "datapoint recordid recordindex recordnumber recordserialnumber record rec",
    "date": DATES,
}
# Neware's software is often left in Chinese.
TRANSLATIONS = {
    "总时间": "totaltime",
    "绝对时间": "absolutetime",
    "相对时间": "relativetime",
    "时间": "time",
    "电流": "current",
    "电压": "voltage",
    "温度": "temperature",
    "工步类型": "steptype",
    "工步号": "stepindex",
    "循环号": "cycleindex",
    "数据序号": "datapoint",
    "状态": "status",
}

_PLACE = r"(?:cell|bat(?:t|tery)?|pack|surf(?:ace)?|skin|case|core|amb(?:ient)?|chamber|air|env)"
_TEMPERATURE = re.compile(
    r"(?<!at)temp(?!s$|o|la)|thermo|thermistor|therm\d|ntc|^(aux)?tc?\d+$|tu\d+t$"
    rf"|^t{_PLACE}\d*$|^(?!batt$){_PLACE}\d*t$|^(ambient|chamber)$"
)
_PROBE = re.compile(rf"(?:aux|probe|sensor|{_PLACE})+\d*")
_NOT_THE_CELLS = re.compile(
    r"gap|diff|delta|rise|rate|dt|set|target|limit|min|max|count|stat|alarm|warn|flag|fault|prot"
    r"|board|pcb|cpu|mos|fet|circuit|internal|inverter|heatsink|shunt|bms|comp"
)
_SURROUNDINGS = re.compile(r"amb|chamber|oven|room|air|^env?|^ev")
_ON_THE_CELL = re.compile(r"cell|bat|surf|pack|skin|case|core")


def names_temperature(stem: str) -> bool:
    return bool(_TEMPERATURE.search(stem))


def names_probe(stem: str) -> bool:
    return bool(_PROBE.fullmatch(stem))


def temperature_rank(stem: str) -> int | None:
    """For a temperature that has no alias: the cell's is best, then a probe's, then the air's."""
    stem = stem.replace("terminal", "")  # which has "min" in it
    if _NOT_THE_CELLS.search(stem):
        return None
    return 2 if _SURROUNDINGS.search(stem) else 0 if _ON_THE_CELL.search(stem) else 1
