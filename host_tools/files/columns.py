"""What a column heading means: which quantity it holds, and in which unit."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cache

from host_tools.files import aliases

ELAPSED_TIMES = aliases.ELAPSED_TIMES
DATES = aliases.DATES
KNOWN_NAMES = tuple(aliases.ALIASES)


@dataclass(frozen=True)
class Unit:
    """A value times `scale`, plus `offset`, is in the unit that `suffix` stands for."""

    suffix: str
    scale: float = 1.0
    offset: float = 0.0


_SPELLINGS = {
    "s sec secs second seconds": Unit("s"),
    "ms msec millis millisecond milliseconds": Unit("s", 1e-3),
    "us microsecond microseconds": Unit("s", 1e-6),
    "min mins minute minutes": Unit("s", 60),
    "h hr hrs hour hours": Unit("s", 3600),
    "days day": Unit("s", 86400),
    "a amp amps ampere amperes": Unit("a"),
    "ma mamps milliamps milliampere": Unit("a", 1e-3),
    "ua microampere": Unit("a", 1e-6),
    "v volt volts": Unit("v"),
    "mv mvolts millivolt millivolts": Unit("v", 1e-3),
    "uv": Unit("v", 1e-6),
    "c degc oc cel celsius degreec degreesc degcelsius degreecelsius degreescelsius": Unit("c"),
    "k kelvin": Unit("c", 1, -273.15),
    "f degf fahrenheit": Unit("c", 5 / 9, -160 / 9),
    "w watt watts": Unit("w"),
    "mw milliwatts": Unit("w", 1e-3),
    "kw kilowatts": Unit("w", 1e3),
    "ah": Unit("ah"),
    "mah": Unit("ah", 1e-3),
    "% pct percent": Unit("", 1e-2),
}
_UNITS = {word: unit for words, unit in _SPELLINGS.items() for word in words.split()}
_SYMBOLS = {
    symbol.lower().replace("µ", "u").lstrip("°"): symbol
    for symbol in (
        "µs",
        "A",
        "mA",
        "µA",
        "V",
        "mV",
        "µV",
        "°C",
        "K",
        "°F",
        "W",
        "mW",
        "kW",
        "Ah",
        "mAh",
    )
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

_UNITS_AS_HEADINGS = ("amps", "mamps", "volts", "mvolts", "watts")
_UNALIASED_RANK = 50
_UNKNOWN_UNIT_RANK = 100
_INDEX_AFTER_UNIT = re.compile(r"(.+?)([(\[][^()\[\]]*[)\]])([\s_#]*\d+)$")
# What a wrong code page leaves of a degree sign, or of ℃ as one character.
_LOST_DEGREES = re.compile(r"(?:[^\x00-\x7f]|\?)+|deg")
_LOST_MICRO = re.compile(r"(?:[^\x00-\x7f]|\?)[avs]\b")
_BRACKETED = re.compile(r"(.+?)[\s_]*[(\[{]([^()\[\]{}]*)[)\]}]$")
_SUFFIXED = re.compile(r"(.+?)(?:[\s_]in)?[\s_/,.#-]+(?:deg(?:rees?)?[\s_])?([^\s_/,.#-]+)$")
_CAMEL_CASE = re.compile(r"(.*[a-z\d])(?<!So)(m[AV]|[A-Z][a-z]*)$")
_DEGREES_INSIDE = re.compile(r"(.+?)(?:[°º]|deg[\s_]?)([CFK])([\s_#]*\d+)$", re.IGNORECASE)
_CLOCK_FORMAT = re.compile(r"[dhmsy]+(in)?([:/. -]+[dhmsyf0]+(in)?)+$|utc|local")


def parse_unit(text: str) -> Unit | None:
    """The unit that text such as `mA`, `[V]` or `°C` names."""
    plain = text.lower().replace("µ", "u").replace("μ", "u").replace("℃", "c")
    plain = "".join(plain.replace("℉", "f").split())
    if "MW" in text or _LOST_MICRO.search(plain):
        return None  # to guess could be wrong by a million
    # Dropping all but ASCII also drops a degree sign that a wrong code page has mangled.
    return _UNITS.get(re.sub(r"[^a-z0-9%/]", "", plain))


def unit_symbol(unit: Unit) -> str:
    """The unit as people write it."""
    word = next(words.split()[0] for words, known in _SPELLINGS.items() if known == unit)
    return _SYMBOLS.get(word, word)


def _stem(text: str) -> str:
    text = aliases.TRANSLATIONS.get(text.strip(), text).replace("温度", "temperature")
    # BioLogic writes a size as |I| and a mean as <I>.
    prefix = {"||": "abs", "<>": "mean"}.get(text.strip()[:1] + text.strip()[-1:], "")
    return prefix + re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", text).lower())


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
        if self.unit and self.unit.suffix != "c":
            return False
        has_degrees = re.search(r"(°|º|deg\w*\s?)[cf]\W*$|℃|℉|celsius", self.text.lower())
        # A bare C, K or F may also be coulombs, a rate, or the name of a cell.
        is_probe = self.stem == "t" or (aliases.names_probe(self.stem) and self.text[-1] in ")]")
        return bool(has_degrees or (self.unit and is_probe) or aliases.names_temperature(self.stem))

    def with_unit(self, text: str) -> "Heading":
        """This heading, with the unit that its brackets or a row of units give."""
        text = text.strip(" \t()[]")
        if unit := parse_unit(text):
            return Heading(self.text, self.stem, unit)
        if _LOST_DEGREES.fullmatch(text) and (self.stem == "t" or self.looks_like_temperature):
            return Heading(self.text, self.stem, self.unit or Unit("c"))
        if self.unit or text in ("", "-", "1", "0-1") or _CLOCK_FORMAT.match(text.lower()):
            return self
        return Heading(self.text, self.stem, None, text)

    def rank_as(self, name: str) -> int | None:
        """How well this heading stands for the column `name`: 0 is best, None not at all."""
        suffix, stems = split_name(name)[1], stems_for(name)
        if self.text.lower() == name:
            return 0
        if self.unit and self.unit.suffix != suffix:
            return None
        if self.stem not in stems:
            return self._rank_by_looks() if name == "temperature_c" else None
        if not self.unit and (self.stem, suffix) in (("t", "c"), ("test", "s")):
            return None
        return 1 + stems.index(self.stem) + _UNKNOWN_UNIT_RANK * bool(self.unknown_unit)

    def _rank_by_looks(self) -> int | None:
        if self.unknown_unit or not self.looks_like_temperature:
            return None
        rank = aliases.temperature_rank(self.stem)
        return None if rank is None else _UNALIASED_RANK + rank


@cache
def stems_for(name: str) -> list[str]:
    """The stems of the headings that can stand for the column `name`, best first."""
    known = aliases.ALIASES.get(name) or aliases.LANDMARKS.get(name) or split_name(name)[0]
    return [*known.split(), _stem(name), parse_heading(name).stem]


def describe_name(name: str) -> str:
    suffix = split_name(name)[1]
    return f"{name} (in {UNIT_NAMES[suffix]})" if suffix else name


def split_name(name: str) -> tuple[str, str]:
    """`cell1_v` gives `cell1` and `v`; a name without a unit gives an empty suffix."""
    stem, _, suffix = name.rpartition("_")
    return (_stem(stem), suffix) if stem and suffix in UNIT_NAMES else (_stem(name), "")


def parse_heading(text: str) -> Heading:
    text = text.strip().strip("#'\"\ufeff\u200b ")
    if len(text) > 100:
        return Heading(text, "")
    if text.lower() in _UNITS_AS_HEADINGS:
        return Heading(text, text.lower().removeprefix("m"), parse_unit(text))
    if match := _INDEX_AFTER_UNIT.match(text):
        return replace(parse_heading(match[1] + match[3] + match[2]), text=text)
    if match := _BRACKETED.match(text):
        return replace(parse_heading(match[1]).with_unit(match[2]), text=text)
    for pattern in (_SUFFIXED, _CAMEL_CASE):
        if (match := pattern.match(text)) and (unit := parse_unit(match[2])):
            return Heading(text, _stem(match[1]), unit)
    if (match := _DEGREES_INSIDE.match(text)) and (unit := parse_unit(match[2])):
        return Heading(text, _stem(match[1] + match[3]), unit)
    stem, slash, unit_text = text.rpartition("/")
    if slash and _LOST_MICRO.search(unit_text.lower()):
        return Heading(text, _stem(stem), None, unit_text)
    return Heading(text, _stem(text))
