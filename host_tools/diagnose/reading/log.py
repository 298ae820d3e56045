"""Reads a whole log into a digest for each string of cells, and says what it took."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from host_tools.diagnose.digest import Digest
from host_tools.diagnose.estimate import row_medians
from host_tools.diagnose.reading.finding import LogFiles
from host_tools.diagnose.reading.headings import CellColumn
from host_tools.diagnose.reading.stream import Stream, merged
from host_tools.errors import InputError
from host_tools.files.account import describe
from host_tools.files.sign import Sign
from host_tools.files.voltage_response import VoltageResponse


@dataclass(frozen=True)
class String:
    """Cells in series."""

    cells: Sequence[CellColumn]
    digest: Digest


class Log:
    def __init__(self, files: LogFiles, banks: int | None, is_unsigned: bool = False) -> None:
        self.files = files
        self.is_unsigned = is_unsigned
        self.notes = list(files.notes)
        last = files.cells[-1]
        self.cells = Stream(files.cells, len(last.cells), is_unsigned)
        self.monitor = Stream(files.monitors, len(last.cells), is_unsigned)
        self.currents = self.monitor if files.monitors else self.cells
        self.response = VoltageResponse()
        parts = self._banks(banks)
        self.strings = [String(last.cells[part], Digest(len(last.cells[part]))) for part in parts]
        for rows in merged(self.cells.rows(), self.monitor.rows()):
            for part, string in zip(parts, self.strings, strict=True):
                timed = string.digest.add(rows.bank(part, len(parts)))
            if len(timed):
                self.response.add(timed.current_a, row_medians(timed.cell_v), range(len(timed)))
        if not all(string.digest.rows and string.digest.live.sum() > 1 for string in self.strings):
            cause = "no row has most cells' voltages, with a current at about the same time"
            raise InputError(last.path, "", cause)

    def account(self, sign: Sign) -> list[str]:
        """A line for the cells' files, and one for the current monitor's."""
        lines = []
        for stream in (self.cells, self.monitor):
            if not stream.files:
                continue
            first = stream.files[0]
            names = ["time_s", *first.currents]
            notes = [f"with {len(stream.files) - 1} more file(s)"] * (len(stream.files) > 1)
            notes += [*first.notes, *_time_notes(stream)]
            if stream is self.cells:
                names += [cell.name for cell in first.cells]
                notes += self._cell_notes()
            rows = sum(file.rows for file in stream.files)
            told = sign if stream is self.currents else None
            line = describe(first.table, names, rows, told, notes)
            lines.append(line.replace("(V assumed)", "(mV assumed)") if first.is_mv else line)
        return lines

    def _cell_notes(self) -> list[str]:
        columns, dropouts = self.files.cells[-1].cells, self.cells.dropouts
        live = {c.number for s in self.strings for c in np.array(s.cells)[s.digest.live]}
        missed = {c.number: n for c, n in zip(columns, dropouts, strict=True) if c.number in live}
        notes = []
        if (total := sum(missed.values())) > 0:
            worst = max(missed, key=missed.__getitem__)
            notes.append(f"{total:,} impossible reading(s) left out, most of them of cell {worst}")
        if unused := [cell for cell in columns if cell.number > max(live)]:
            notes.append(f"the last {len(unused)} never read a voltage, and are taken as unused")
        if absent := sorted(set(range(1, max(live))) - {cell.number for cell in columns}):
            notes.append(f"there is no column for cell {', '.join(map(str, absent[:8]))}")
        if lost := self.strings[0].digest.rows_without_current:
            notes.append(f"{lost:,} row(s) without a current left out")
        return notes + self.notes

    def _banks(self, banks: int | None) -> list[slice]:
        """Strings in parallel show as cells that add up to a multiple of the pack's voltage."""
        last = self.files.cells[-1]
        cells = last.live_cells if len(last.cells) % (banks or 1) or not banks else len(last.cells)
        pack_v = (self.files.monitors or self.files.cells)[-1].pack_v()
        times = last.live_cells * last.usual_cell_v / pack_v
        if banks is None:
            banks = round(times) if times > 1.5 and abs(times / round(times) - 1) < 0.1 else 1
            if cells % banks or cells < 2 * banks:
                banks = 1
            if abs(times / banks - 1) > 0.2:
                sums = f"{times * pack_v:.1f} V, but the pack reads {pack_v:.4g} V"
                self.notes.append(f"the cells add up to {sums} (see --banks)")
        elif cells % banks or cells < 2 * banks:
            cause = f"{cells} cells do not make {banks} equal banks of two or more"
            raise InputError(last.path, "--banks", cause)
        if banks == 1:
            return [slice(None)]
        each = cells // banks
        self.notes.append(
            f"{banks} banks of {each} in parallel, assumed to share the current equally"
        )
        return [slice(start, start + each) for start in range(0, cells, each)]


def _time_notes(stream: Stream) -> list[str]:
    counts = {
        "time goes back {:,} time(s), taken as gaps": stream.time.restarts,
        "{:,} row(s) without a time left out": stream.time.untimed_rows,
        "{:,} impossible current(s) left out": stream.wild_currents,
    }
    return [words.format(count) for words, count in counts.items() if count]
