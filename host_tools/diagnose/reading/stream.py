"""Reads files one after another as clean rows, and counts what it had to leave out."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from host_tools.diagnose.estimate import row_medians
from host_tools.diagnose.reading.balancers import Balancer
from host_tools.diagnose.reading.log_file import LEAST_READING_V, LogFile
from host_tools.diagnose.reading.onwards import Onwards
from host_tools.diagnose.rows import Rows
from host_tools.errors import InputError
from host_tools.files.directions import DirectionTally
from host_tools.files.fields import Floats
from host_tools.files.sign import SignJudge
from host_tools.files.stream import Block

_MOST_CURRENT_A = 5000
_MOST_OF_USUAL_V = 1.7
_SPIKE_V = 0.15


class Stream:
    """Where a file lacks the cells or the current, they are unknown in its rows."""

    def __init__(self, files: Sequence[LogFile], cells: int, is_unsigned: bool) -> None:
        self.files = files
        self.tally = DirectionTally()
        self.time = Onwards()
        self.dropouts = np.zeros(cells, int)
        self.wild_currents = 0
        self.logs_balancing = False
        self._is_unsigned = is_unsigned

    def rows(self) -> Iterator[Rows]:
        for file in self.files:
            file.rows = 0
            has_cells = len(file.cells) > 1
            judge, balancer = SignJudge(file.table), Balancer(file.table, file.cells)
            self.logs_balancing |= has_cells and balancer.is_logged
            # diyBMS's current monitor says whether its reading counts.
            valid = [] if has_cells else ["valid"]
            numbers = balancer.numbers if has_cells else valid
            for block in file.blocks(numbers, [*judge.texts, *balancer.texts]):
                time_s = self.time.carry_on(file, block)
                current_a = self._current_a(file, block, judge)
                if has_cells:
                    cell_v = self._cell_v(file, block, current_a)
                    served = (balancer.balancing(block), balancer.bled_ah(block, time_s))
                else:
                    cell_v = np.full((len(time_s), len(self.dropouts)), np.nan)
                    served = (np.zeros_like(cell_v), np.zeros_like(cell_v))
                file.rows += len(time_s)
                if (timed := np.isfinite(time_s)).any():
                    yield Rows(time_s, current_a, cell_v, *served)[timed]

    def _current_a(self, file: LogFile, block: Block, judge: SignJudge) -> Floats:
        current_a = np.where(block.numbers.get("valid", 1) == 0, np.nan, file.current_a(block))
        size_a = np.nan_to_num(np.abs(current_a))
        if (size_a > _MOST_CURRENT_A).mean() > 0.02:
            row, heading = int(size_a.argmax()), file.table.heading(file.currents[0]).text
            fix = f"if it is in mA, add --column current_ma={heading!r}"
            place = f"{file.table.place(block.lines[row])}, column {heading!r}"
            raise InputError(file.path, place, f"{current_a[row]:g} A is too large; {fix}")
        # A garbled reading stands alone, far above anything else.
        beside_a = np.maximum(np.roll(size_a, 1), np.roll(size_a, -1))
        usual_a = max(np.percentile(size_a, 99, method="lower"), 1)
        is_wild = (size_a > _MOST_CURRENT_A) | (size_a > 50 * np.maximum(beside_a, usual_a))
        self.wild_currents += int(is_wild.sum())
        current_a[is_wild] = np.nan
        directions = judge.directions(block)
        self.tally.add(current_a, directions)
        return np.where(directions < 0, -current_a, current_a) if self._is_unsigned else current_a

    def _cell_v(self, file: LogFile, block: Block, current_a: Floats) -> Floats:
        """Also forgets the current of a row in which every cell reads 0."""
        cell_v = file.cell_v(block)
        is_dropout = (cell_v <= LEAST_READING_V) | (cell_v > _MOST_OF_USUAL_V * file.usual_cell_v)
        current_a[is_dropout.all(axis=1) & (current_a == 0)] = np.nan
        cell_v[is_dropout] = np.nan
        typical_v = row_medians(cell_v)
        is_spike = _stands_out(cell_v - typical_v[:, None]) | _stands_out(typical_v[:, None])
        # One row of load does the same to a voltage, and is no error.
        load_change_a = np.abs(np.diff(current_a, prepend=current_a[0]))
        is_spike &= ~(load_change_a > 0.05 * np.nan_to_num(np.abs(current_a)).max())[:, None]
        cell_v[is_spike] = np.nan
        self.dropouts += (is_dropout | is_spike).sum(axis=0)
        return cell_v


def _stands_out(volts: Floats) -> NDArray[np.bool_]:
    """Far from the rows before and after, which agree."""
    steps_v = np.diff(volts, axis=0, prepend=volts[:1], append=volts[-1:])
    before_v, after_v = steps_v[:-1], steps_v[1:]
    return (np.abs(before_v) > _SPIKE_V) & (np.abs(before_v + after_v) < 0.2 * np.abs(before_v))


def merged(cells: Iterator[Rows], monitor: Iterator[Rows]) -> Iterator[Rows]:
    """Both streams' rows in order of time, the monitor's first where they tie."""
    waiting = next(monitor, None)
    for rows in cells:
        while waiting is not None and waiting.time_s[-1] < rows.time_s[-1]:
            before = rows.time_s < waiting.time_s[-1]
            yield _in_order(waiting, rows[before])
            rows, waiting = rows[~before], next(monitor, None)
        if waiting is None:
            yield rows
            continue
        due = waiting.time_s <= rows.time_s[-1]
        yield _in_order(waiting[due], rows)
        waiting = next(monitor, None) if due.all() else waiting[~due]


def _in_order(first: Rows, second: Rows) -> Rows:
    both = Rows.joined([first, second])
    return both[np.argsort(both.time_s, kind="stable")]
