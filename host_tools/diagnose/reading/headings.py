"""Which columns hold the cells' voltages and the pack's current, however a BMS spells them."""

import re
from dataclasses import dataclass

from host_tools.errors import InputError
from host_tools.files.columns import Heading
from host_tools.files.stream import Table
from host_tools.report.sources import MAX_CELLS

# These match a heading's letters, with a # for each number.
_VOLTS = r"(?:voltages?|volts?|vol|spannung|tension|u|v)?(?:mv|v)?"
_CELL = r"(?:cells?|cel|zellen?|cellule)"
_SPELLINGS = (
    re.compile(rf"(?P<before>.*?){_CELL}{_VOLTS}(?P<bank>[a-h]?)#{_VOLTS}"),
    re.compile(rf"(?P<before>(?:[bmps]#)?)(?:c|cv|vc|uc|cp|group|block|bat|batt|battery)#{_VOLTS}"),
    re.compile(rf"(?P<before>)(?=[a-z])(?:aux|ch|channel)?{_VOLTS}#{_VOLTS}"),
)
_NOT_A_READING = re.compile(
    r"min(?!al)|max|high|low|avg|average|mean|delta|diff|temp|ntc|res|bal|open|ocv|wire|soc|^[rt]$"
)
_CURRENT = re.compile(r".*(current|amperage|amps|strom)(a|ma)?|i(bat|batt|pack)(a|ma)?")
_NOT_THE_PACKS = re.compile(
    r"min|max|peak|lim|avg|average|bal|heat|12v|aux|over|req|target|set|cell|pv|solar|grid|load"
)
_PACK_VOLTAGES = ("pack_v", "packvoltage_v", "totalvoltage_v", "voltage_v")


@dataclass(frozen=True)
class CellColumn:
    number: int  # counted from 1
    position: int
    heading: str

    @property
    def name(self) -> str:
        return f"cell{self.number}_v"


def _plain(heading: Heading) -> str:
    """Digits keep what parts them, so that `1_12` and `11_2` stay apart."""
    text = heading.text.lower()
    if heading.unit:
        text = re.sub(r"[(\[{][^()\[\]{}]*[)\]}]", "", text)
    return re.sub(r"[^a-z0-9]+(?![^a-z0-9]*\d)|(?<!\d)[^a-z0-9]+", "", text)


def choose_cells(table: Table) -> list[CellColumn]:
    """The best run of like headings, with `--column` on top. The table then knows their names."""
    positions = _likeliest_run(table)
    for name, text in table.options.columns.items():
        if match := re.fullmatch(r"cell(\d{1,4})_v", name):
            chosen = table.find(name) if text else None
            positions = {n: at for n, at in positions.items() if at != chosen}
            if chosen is not None:
                positions[int(match[1])] = chosen
            elif not text:
                positions.pop(int(match[1]), None)
    if len(positions) > MAX_CELLS:
        cause = f"{len(positions)} cells are past the limit of {MAX_CELLS}"
        raise InputError(table.path, "header", cause)
    cells = [CellColumn(n, at, table.headings[at].text) for n, at in sorted(positions.items())]
    for cell in cells:
        table.choose(cell.name, cell.position)
    return cells


def _likeliest_run(table: Table) -> dict[int, int]:
    runs: dict[tuple[int, str], list[tuple[tuple[int, ...], int]]] = {}
    for position, heading in enumerate(table.headings):
        other_unit = heading.unknown_unit.strip("0123456789")  # brackets may hold the number
        if other_unit or (heading.unit and heading.unit.suffix != "v"):
            continue
        plain = _plain(heading)[:100]
        pattern = re.sub(r"\d+[^a-z0-9]*", "#", plain)
        for rank, spelling in enumerate(_SPELLINGS):
            match = spelling.fullmatch(pattern)
            if match and not _NOT_A_READING.search(match["before"]):
                bank = match.groupdict().get("bank", "")
                order = (ord(bank or "a"), *map(int, re.findall(r"\d+", plain)))
                family = pattern.replace(f"{bank}#", "#") if bank else pattern
                says_volts = bool(heading.unit or re.search("v|spannung", family))
                runs.setdefault((2 * rank + (not says_volts), family), []).append((order, position))
                break
    long_enough = {key: run for key, run in runs.items() if len(run) > 1}
    if not long_enough:
        return {}
    best = min(long_enough, key=lambda key: (key[0], -len(long_enough[key])))
    run = sorted(long_enough[best])
    rivals = [other for key, other in long_enough.items() if key[0] == best[0] and key != best]
    twins = [run[n : n + 2] for n in range(len(run) - 1) if run[n][0] == run[n + 1][0]]
    twins += [[run[0], other[0]] for other in rivals if len(other) == len(run)]
    if twins and not any(name.startswith("cell") for name in table.options.columns):
        both = " and ".join(f"{at + 1} ({table.headings[at].text!r})" for _, at in twins[0])
        fix = "rename one, or choose with --column cell1_v=HEADING for each cell"
        raise InputError(table.path, "header", f"columns {both} could be the same cell; {fix}")
    if len({order[:-1] for order, _ in run}) > 1 or run[0][0][-1] > MAX_CELLS:
        return {number: at for number, (_, at) in enumerate(run, 1)}
    from_zero = run[0][0][-1] == 0
    return {order[-1] + from_zero: at for order, at in run}


def choose_currents(table: Table) -> list[str]:
    """`current_a`, or else a charging and a discharging current, or nothing."""
    if table.find("current_a") is not None:
        return ["current_a"]
    if "current_a" in table.options.columns and not table.options.columns["current_a"]:
        return []
    found: dict[str, list[int]] = {"current_a": [], "charging_a": [], "discharging_a": []}
    for position, heading in enumerate(table.headings):
        plain = _plain(heading)[:100]
        in_amps = heading.unit and heading.unit.suffix == "a"
        way = re.search("(dis)?charg(e|ing)", plain)
        named = _CURRENT.fullmatch(plain.replace(way[0], "") if way else plain)
        if (in_amps or (named and not heading.unit)) and not _NOT_THE_PACKS.search(plain):
            found[f"{way[1] or ''}charging_a" if way else "current_a"].append(position)
    if len(found["current_a"]) > 1:
        both = " and ".join(repr(table.headings[n].text) for n in found["current_a"][:2])
        cause = f"{both} could both be the pack's current; choose with --column current_a=HEADING"
        raise InputError(table.path, "header", cause)
    for names in (["current_a"], ["charging_a", "discharging_a"]):
        if all(len(found[name]) == 1 for name in names):
            for name in names:
                table.choose(name, found[name][0])
            return names
    return []


def pack_voltage_name(table: Table) -> str | None:
    return next((name for name in _PACK_VOLTAGES if len(table.candidates(name)) == 1), None)
