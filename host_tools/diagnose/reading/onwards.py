"""Makes a log's time run forwards through restarts, summer time and the ends of files."""

import numpy as np

from host_tools.diagnose.reading.log_file import LogFile
from host_tools.errors import InputError
from host_tools.files.fields import Floats
from host_tools.files.stream import Block
from host_tools.files.table import MAX_SPAN_S

_JITTER_S = 3.0
_HOUR_S = 3600
_FEW_RESTARTS = 10


class Onwards:
    def __init__(self) -> None:
        self.restarts = 0
        self.untimed_rows = 0
        self.first_s = np.nan
        self._file: LogFile | None = None
        self._read_s = self._given_s = np.nan
        self._offset_s = 0.0

    def carry_on(self, file: LogFile, block: Block) -> Floats:
        """The block's times, NaN where it has none."""
        all_s = file.time_s(block)
        timed = np.flatnonzero(np.isfinite(all_s))
        self.untimed_rows += len(all_s) - len(timed)
        if not len(timed):
            return all_s
        time_s = all_s[timed]
        if self._file is None:
            self.first_s = self._read_s = self._given_s = time_s[0]

        def refusal(row: np.intp, cause: str) -> InputError:
            heading = file.table.heading("time_s").text
            place = f"{file.table.place(block.lines[timed[row]])}, column {heading!r}"
            return InputError(file.path, place, cause)

        if (far := np.abs(time_s - self.first_s) > MAX_SPAN_S).any():
            cause = "this is over ten years from the first row; correct the row, or the unit"
            raise refusal(far.argmax(), cause)
        step_s = np.diff(time_s, prepend=self._read_s)
        is_restart = step_s < -_JITTER_S
        if max(is_restart.sum() * 5, (step_s < 0).sum() * 2) > max(_FEW_RESTARTS, len(step_s)):
            cause = "time keeps going back; sort the rows, oldest first"
            raise refusal((step_s < 0).argmax(), cause)
        if self._file not in (None, file) and file.is_dated and step_s[0] < -_HOUR_S:
            cause = (
                "the file before this one covers the same time; give one pack's files, once each"
            )
            raise refusal(np.intp(0), cause)
        # Whole hours, so that two files of the same clock stay in step. The break becomes a gap.
        shifts_s = np.where(is_restart, _HOUR_S * (np.ceil(-step_s / _HOUR_S) + 1), 0)
        offsets_s = self._offset_s + np.cumsum(shifts_s)
        all_s[timed] = np.maximum.accumulate(np.maximum(time_s + offsets_s, self._given_s))
        self.restarts += int(is_restart.sum())
        self._file, self._read_s, self._given_s = file, time_s[-1], all_s[timed[-1]]
        self._offset_s = offsets_s[-1]
        return all_s
