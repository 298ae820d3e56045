"""One file of a log: which columns it has, in which units, and when it starts."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from host_tools.diagnose.estimate import row_medians
from host_tools.diagnose.reading.backwards import last_row_first, runs_backwards
from host_tools.diagnose.reading.headings import choose_cells, choose_currents, pack_voltage_name
from host_tools.errors import InputError
from host_tools.files.columns import DATES
from host_tools.files.fields import Floats
from host_tools.files.options import TableOptions
from host_tools.files.stream import Block, Table

LEAST_READING_V = 0.05  # a BMS writes 0 for a reading that it missed
_CELL_RANGE_V = (0.5, 20.0)
_UNIX_UNITS = {1: "s", 10**3: "ms", 10**6: "µs", 10**9: "ns"}


class LogFile:
    def __init__(self, path: Path, options: TableOptions) -> None:
        self.path = path
        try:
            self.table = Table(path, ["time_s", "current_a"], options=options)
        except InputError as error:
            if not error.cause.startswith("no column for"):
                raise
            self.table = Table(path, ["time_s"], options=options)
        self.cells = choose_cells(self.table)
        self.currents = choose_currents(self.table)
        self.notes: list[str] = []
        self.rows = 0
        self.first_s = np.nan  # in the file's own seconds; NaN if it has no rows
        self.first_moment = ""  # as written, if it is a date or a time of day
        self.offset_s = 0.0  # from its own seconds to those of the whole log
        self.usual_cell_v = np.nan
        self.live_cells = 0
        self._is_newest_first = False
        self._seconds_per_unit = self._volts_per_unit = 1.0
        if self.cells or self.currents:
            self._probe_time()
        if self.cells:
            self._probe_cells()

    @property
    def is_dated(self) -> bool:
        return len(self.first_moment) > len("12:00:00.000 PM") or self.first_s > 1e9

    @property
    def is_mv(self) -> bool:
        """Whether only the cells' values show that they are in millivolts."""
        return self._volts_per_unit != 1

    def blocks(self, numbers: Sequence[str], texts: Sequence[str]) -> Iterator[Block]:
        cells = [cell.name for cell in self.cells]
        blocks = self.table.blocks(["time_s", *self.currents, *cells, *numbers], texts)
        return last_row_first(blocks) if self._is_newest_first else blocks

    def time_s(self, block: Block) -> Floats:
        return block.numbers["time_s"] * self._seconds_per_unit + self.offset_s

    def cell_v(self, block: Block) -> Floats:
        return self._volts_per_unit * np.column_stack([block.numbers[c.name] for c in self.cells])

    def current_a(self, block: Block) -> Floats:
        if len(self.currents) == 2:
            return np.abs(block.numbers["charging_a"]) - np.abs(block.numbers["discharging_a"])
        return block.numbers.get("current_a", np.full(len(block.lines), np.nan))

    def pack_v(self) -> float:
        """Near the start. It is only a check, so its flaws refuse nothing."""
        with suppress(InputError):
            if name := pack_voltage_name(self.table):
                for block in self.table.blocks([name]):
                    volts = block.numbers[name]
                    return float(np.median(volts[volts > 1])) if (volts > 1).any() else np.nan
        return np.nan

    def _probe_time(self) -> None:
        table, heading = self.table, self.table.heading("time_s")
        dates = [f"#{n + 1}" for n, other in enumerate(table.headings) if other.stem == "date"]
        for block in table.blocks(["time_s"], ["time_s", *dates[:1]]):
            timed = np.flatnonzero(np.isfinite(block.numbers["time_s"]))
            if not len(timed):
                continue
            first, text = block.numbers["time_s"][timed[0]], block.texts["time_s"][timed[0]]
            if runs_backwards(block.numbers["time_s"][timed]):
                self._is_newest_first = True
                self.notes.append("the newest row is first")
            if ":" in text:
                day = block.texts[dates[0]][timed[0]] if dates and heading.stem == "time" else ""
                self.first_moment = f"{day.split(' 00:00')[0]} {text}".strip()
            elif not heading.unit:
                self._take_dates_as_numbers(block.numbers["time_s"][timed])
            self.first_s = first * self._seconds_per_unit
            return

    def _take_dates_as_numbers(self, times: Floats) -> None:
        for per_second, unit in _UNIX_UNITS.items():
            if 1e9 < times[0] / per_second < 4e9:
                self._seconds_per_unit = 1 / per_second
                self.notes.append(f"Unix time in {unit}")
        if 36_000 < times[0] < 73_000 and len(times) > 1 and abs(np.median(np.diff(times))) < 0.05:
            heading = self.table.heading("time_s")
            if heading.stem not in DATES.split():
                cause = f"{times[0]:.10g} could be seconds or a spreadsheet's date"
                fix = f"add --column time_days={heading.text!r}, or put (s) in the heading"
                raise InputError(self.path, f"column {heading.text!r}", f"{cause}; {fix}")
            self._seconds_per_unit = 86400
            self.notes.append("times are a spreadsheet's dates, in days")

    def _probe_cells(self) -> None:
        for block in self.table.blocks([cell.name for cell in self.cells]):
            values = self.cell_v(block)
            medians = row_medians(np.where(values > LEAST_READING_V, values, np.nan).T)
            if np.isfinite(medians).any():
                self._judge_cells(medians[np.isfinite(medians)], block.lines[0])
                return

    def _judge_cells(self, medians: Floats, line: int) -> None:
        usual, first = float(np.median(medians)), self.cells[0]
        place = f"{self.table.place(line)}, column {first.heading!r}"
        low_v, high_v = _CELL_RANGE_V
        counts = np.arange(1, len(medians) + 1)
        if len(medians) > 2 and np.allclose(medians / medians[0], counts, rtol=0.15):
            cause = "each column is higher by one cell, so these are taps; subtract them in turn"
            raise InputError(self.path, place, cause)
        if 1000 * low_v < usual < 1000 * high_v and not self.table.heading(first.name).unit:
            self._volts_per_unit = 0.001
        elif not low_v < usual < high_v:
            fix = (
                "put the right unit in the headings, as in cell1_mv, or if a spreadsheet took "
                "decimal points for thousands marks, use the original file"
            )
            raise InputError(self.path, place, f"{usual:g} V is no cell's voltage; {fix}")
        self.usual_cell_v, self.live_cells = usual * self._volts_per_unit, len(medians)
