"""What a log says of its BMS's balancer, which would otherwise pass for a leak or hide one."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from host_tools.diagnose.reading.headings import CellColumn
from host_tools.files.fields import Floats
from host_tools.files.stream import Block, Table

_MOST_BLED_A = 5.0
_MOST_LATE_AH = 0.1  # a counter is read less often than a row is written


def _listed(field: str) -> Iterable[int]:
    return map(int, re.findall(r"\d{1,4}", field))


def _hexadecimal_mask(field: str) -> Iterable[int]:
    digits = re.fullmatch(r"\s*(?:0x)?([0-9a-f]{1,8})\s*", field.lower())
    mask = int(digits[1], 16) if digits else 0
    return (bit + 1 for bit in range(32) if mask >> bit & 1)


def _flag_for_each(field: str) -> Iterable[int]:
    return (n for n, flag in enumerate(field.strip("' "), 1) if flag == "1")


# A heading, another that marks the layout, and how a field names the cells being balanced.
_FLAG_COLUMNS: Sequence[tuple[str, str, Callable[[str], Iterable[int]]]] = (
    ("balancing", "cell1", _listed),  # Cellstack
    ("balancestatus", "protectstatus", _hexadecimal_mask),  # JBD
    ("cellbalancingstatus", "balancingstatus", _flag_for_each),  # EPDataLog
)


class Balancer:
    def __init__(self, table: Table, cells: Sequence[CellColumn]) -> None:
        at = {heading.stem: f"#{n + 1}" for n, heading in enumerate(table.headings)}
        self._columns = {cell.number: n for n, cell in enumerate(cells)}
        self.texts: list[str] = []
        self._served: Callable[[str], Iterable[int]] = _listed
        for stem, mark, served in _FLAG_COLUMNS:
            if stem in at and mark in at:
                self.texts, self._served = [at[stem]], served
        counters = [at.get(f"balancemah{cell.number - 1}", "") for cell in cells]  # diyBMS
        self.numbers = counters if all(counters) else []
        self._last: Floats | None = None

    @property
    def is_logged(self) -> bool:
        return bool(self.texts or self.numbers)

    def balancing(self, block: Block) -> Floats:
        if not self.texts:
            return np.zeros((len(block.lines), len(self._columns)))
        fields = block.texts[self.texts[0]]
        distinct = {field: row for row, field in enumerate(set(fields))}
        patterns = np.zeros((len(distinct), len(self._columns)))
        for field, row in distinct.items():
            patterns[row, [self._columns[n] for n in self._served(field) if n in self._columns]] = 1
        return patterns[[distinct[field] for field in fields]]

    def bled_ah(self, block: Block, time_s: Floats) -> Floats:
        """A counter that starts again, or leaps, adds nothing."""
        if not self.numbers:
            return np.zeros((len(block.lines), len(self._columns)))
        table = np.column_stack([time_s, *(block.numbers[name] / 1000 for name in self.numbers)])
        steps = np.diff(table, axis=0, prepend=table[:1] if self._last is None else self._last)
        self._last = table[-1:]
        most_ah = _MOST_LATE_AH + _MOST_BLED_A * steps[:, :1] / 3600
        return np.where((steps[:, 1:] > 0) & (steps[:, 1:] < most_ah), steps[:, 1:], 0.0)
