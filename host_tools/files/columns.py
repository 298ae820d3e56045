"""What a column heading means: which quantity it holds, and in which unit."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cache


@dataclass(frozen=True)
class Unit:
    """A value times `scale`, plus `offset`, is in the unit that `suffix` stands for."""

    suffix: str
    scale: float = 1.0
    offset: float = 0.0


_SPELLINGS = {
    "s sec secs second seconds": Unit("s"),
    "ms msec millis milliseconds": Unit("s", 1e-3),
    "us microseconds": Unit("s", 1e-6),
    "min mins minute minutes": Unit("s", 60),
    "h hr hrs hour hours": Unit("s", 3600),
    "days": Unit("s", 86400),
    "a amp amps ampere amperes": Unit("a"),
    "ma milliamps": Unit("a", 1e-3),
    "ua": Unit("a", 1e-6),
    "v volt volts": Unit("v"),
    "mv millivolts": Unit("v", 1e-3),
    "uv": Unit("v", 1e-6),
    "c degc oc celsius": Unit("c"),
    "k kelvin": Unit("c", 1, -273.15),
    "f degf fahrenheit": Unit("c", 5 / 9, -160 / 9),
    "w watt watts": Unit("w"),
    "kw kilowatts": Unit("w", 1e3),
    "ah": Unit("ah"),
    "mah": Unit("ah", 1e-3),
    "% pct percent": Unit("", 1e-2),
}
_UNITS = {word: unit for words, unit in _SPELLINGS.items() for word in words.split()}
_SYMBOLS = {
    symbol.lower().replace("µ", "u").lstrip("°"): symbol
    for symbol in ("µs", "A", "mA", "µA", "V", "mV", "µV", "°C", "K", "°F", "W", "kW", "Ah", "mAh")
}
UNIT_NAMES = {
    "s": "s, ms, min or h",
    "a": "A, mA or µA",
    "v": "V or mV",
    "c": "°C, K or °F",
    "w": "W or kW",
    "ah": "Ah or mAh",
    "": "% or none",
}

ELAPSED_TIMES = "testtime totaltime progtime programtime elapsedtime elapsed runtime reltime"
DATES = "datetime timestamp walltime absolutetime realtime systemtime clock date"
# Other names for a column, best first. A step time is not among them: it restarts at each step.
_ALIASES = {
    "time_s": f"{ELAPSED_TIMES} time relativetime t seconds secs zeit temps {DATES}",
    "current_a": "current i cellcurrent batterycurrent packcurrent currentmeasured measuredcurrent"
    " curr cur amps strom courant",
    "power_w": "power batterypower packpower p watts leistung puissance",
    "voltage_v": "voltage ecell cellvoltage batteryvoltage terminalvoltage voltagemeasured"
    " measuredvoltage ewe volts volt vol u v potential spannung tension",
    "temperature_c": "temperature temp celltemperature celltemp batterytemperature batterytemp"
    " surfacetemperature surfacetemp temperaturemeasured auxtemperature1 auxtemperature"
    " temperature1 temp1 t1 t temperatur",
    "soc_ref": "socref referencesoc soc stateofcharge",
    "reference_v": "reference vref ref referencevoltage voltage",
    "trim_code": "trimcode trim code",
    "direction": "direction oxred status steptype stepname mode md state",
}
KNOWN_NAMES = tuple(_ALIASES)
_TEMPERATURE = re.compile(r"(?<!at)temp(?!s$|o|la)|thermo|therm\d|ntc|温度|^(aux)?tc?\d+$")
_BRACKETED = re.compile(r"(.+?)[\s_]*[(\[{]([^()\[\]{}]*)[)\]}]$")
_SUFFIXED = re.compile(r"(.+?)(?:[\s_]in)?[\s_/,.-]+(?:deg\s)?([^\s_/,.-]+)$")
_CAMEL_CASE = re.compile(r"(.*[a-z\d])(?<!So)(m[AV]|[A-Z][a-z]*)$")
_CLOCK_FORMAT = re.compile(r"[dhmsy]+(in)?([:/. -]+[dhmsyf0]+(in)?)+$|utc|local")


def parse_unit(text: str) -> Unit | None:
    """The unit that text such as `mA`, `[V]` or `°C` names."""
    plain = text.lower().replace("µ", "u").replace("μ", "u").replace("℃", "c")
    # Dropping all but ASCII also drops a degree sign that a wrong code page has mangled.
    return _UNITS.get(re.sub(r"[^a-z0-9%/]", "", plain))


def unit_symbol(unit: Unit) -> str:
    """The unit as people write it."""
    word = next(words.split()[0] for words, known in _SPELLINGS.items() if known == unit)
    return _SYMBOLS.get(word, word)


def _stem(text: str) -> str:
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", text).lower())


@dataclass(frozen=True)
class Heading:
    text: str
    stem: str
    unit: Unit | None = None
    unknown_unit: str = ""

    @property
    def name(self) -> str:
        """The heading reduced to letters and digits, with the suffix of its unit."""
        return f"{self.stem}_{self.unit.suffix}" if self.unit and self.unit.suffix else self.stem

    @property
    def looks_like_temperature(self) -> bool:
        if self.unit:
            return self.unit.suffix == "c" and (self.is_in_degrees or self._names_temperature())
        return self._names_temperature() or self.is_in_degrees

    @property
    def is_in_degrees(self) -> bool:
        """A bare C, K or F may also be coulombs, a count or farads."""
        return bool(re.search(r"(°|º|deg\w*\s?)[cf]\W*$|℃|℉", self.text.lower()))

    def _names_temperature(self) -> bool:
        return bool(_TEMPERATURE.search(self.stem) or _TEMPERATURE.search(self.text))

    def with_unit(self, text: str) -> "Heading":
        """This heading, with the unit that its brackets or a row of units give."""
        text = text.strip(" \t()[]")
        if unit := parse_unit(text):
            return Heading(self.text, self.stem, unit)
        if self.unit or text in ("", "-", "1", "0-1") or _CLOCK_FORMAT.match(text.lower()):
            return self
        return Heading(self.text, self.stem, None, text)

    def rank_as(self, name: str) -> int | None:
        """How well this heading stands for the column `name`: 0 is best, None not at all."""
        suffix, aliases = split_name(name)[1], stems_for(name)
        if self.text.lower() == name:
            return 0
        if self.stem not in aliases or (self.unit and self.unit.suffix != suffix):
            return None
        if self.stem == "t" and suffix == "c" and not self.unit:
            return None
        return 1 + aliases.index(self.stem) + 100 * bool(self.unknown_unit)


@cache
def stems_for(name: str) -> list[str]:
    """The stems of the headings that can stand for the column `name`, best first."""
    return [*_ALIASES.get(name, split_name(name)[0]).split(), _stem(name), parse_heading(name).stem]


def split_name(name: str) -> tuple[str, str]:
    """`cell1_v` gives `cell1` and `v`; a name without a unit gives an empty suffix."""
    stem, _, suffix = name.rpartition("_")
    return (_stem(stem), suffix) if stem and suffix in UNIT_NAMES else (_stem(name), "")


def parse_heading(text: str) -> Heading:
    text = text.strip().strip("#'\"\ufeff\u200b ")
    if len(text) > 100:
        return Heading(text, "")
    if match := _BRACKETED.match(text):
        return replace(parse_heading(match[1]).with_unit(match[2]), text=text)
    for pattern in (_SUFFIXED, _CAMEL_CASE):
        if (match := pattern.match(text)) and (unit := parse_unit(match[2])):
            return Heading(text, _stem(match[1]), unit)
    return Heading(text, _stem(text))
