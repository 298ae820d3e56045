"""Which column of a header stands for a name: the one the user chose, or the likeliest."""

import re
from collections.abc import Mapping, Sequence

from host_tools.files.columns import Heading, parse_heading, split_name, stems_for
from host_tools.files.options import TableOptions

_POSITION = re.compile(r"#?(\d{1,6})")


class ColumnFinder:
    def __init__(self, headings: Sequence[Heading], options: TableOptions) -> None:
        self._headings = headings
        self._options = options
        self._by_stem: dict[str, list[int]] = {}
        for position, heading in enumerate(headings):
            self._by_stem.setdefault(heading.stem, []).append(position)
        self._chosen = {name: self._called(text) for name, text in options.columns.items()}
        self._reserved = {position for found in self._chosen.values() for position in found}

    def ranks(self, name: str) -> Mapping[int, float]:
        """The rank of each position that could stand for `name`, best first."""
        if name.startswith("#"):
            return dict.fromkeys(self._called(name), 0)
        if name in self._chosen:
            may_lack = self._options.shared and self._options.columns.get(name)
            if self._chosen[name] or not may_lack:
                return dict.fromkeys(self._chosen[name], 0)
        near = {n for stem in stems_for(name) for n in self._by_stem.get(stem, ())}
        ranks: dict[int, float | None]
        ranks = {n: self._headings[n].rank_as(name) for n in near - self._reserved}
        if name == "temperature_c":
            ranks |= self._probes(near | self._reserved)
        ordered = sorted((rank, n) for n, rank in ranks.items() if rank is not None)
        return {position: rank for rank, position in ordered}

    def best(self, name: str) -> list[int]:
        """More than one where they tie."""
        ranks = self.ranks(name)
        least = min(ranks.values(), default=0)
        return [position for position, rank in ranks.items() if rank == least]

    def has_chosen(self, name: str) -> bool:
        return bool(self._chosen.get(name))

    def choose(self, name: str, position: int) -> None:
        self._chosen[name] = [position]

    def heading(self, name: str, position: int) -> Heading:
        """With the unit that `--column` gave. A chosen column's unknown unit is overruled."""
        heading = self._headings[position]
        if position not in self._chosen.get(name, ()):
            return heading
        unit = self._options.units.get(name) or heading.unit
        if unit and unit.suffix != split_name(name)[1]:
            unit = None
        return Heading(heading.text, heading.stem, unit)

    def unmet_option(self) -> str:
        """What is wrong with a `--column` for this header, or nothing."""
        for name, text in self._options.columns.items():
            if text and not self._chosen[name] and not self._options.shared:
                found = ", ".join(repr(heading.text[:30]) for heading in self._headings[:40])
                return f"no column is headed {text!r}, as --column {name} says; there are {found}"
        return ""

    def _probes(self, taken: set[int]) -> dict[int, float]:
        """Temperatures with no alias. Of a row of like probes, the leftmost wins."""
        ranks = ((n, h.rank_as("temperature_c")) for n, h in enumerate(self._headings))
        return {n: rank + n / len(self._headings) for n, rank in ranks if rank and n not in taken}

    def _called(self, text: str) -> list[int]:
        """The columns with this heading, however loosely typed, or the one with this number."""
        if not text:
            return []
        typed, number = parse_heading(text), _POSITION.fullmatch(text)
        headings = list(enumerate(self._headings))
        exact = [n for n, heading in headings if heading.text == text]
        if number and (text.startswith("#") or not exact):
            return [int(number[1]) - 1] if 1 <= int(number[1]) <= len(headings) else []
        if exact or not typed.stem:
            return exact
        alike = self._by_stem.get(typed.stem, [])
        same_unit = [n for n in alike if typed.unit in (None, self._headings[n].unit)]
        return [n for n, h in headings if h.text.lower() == text.lower()] or same_unit
