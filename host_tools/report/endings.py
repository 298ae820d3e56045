"""Which cell was furthest ahead at the end of each charge, and behind at that of each discharge."""

from collections import Counter, deque
from dataclasses import dataclass

import numpy as np

from host_tools.files.fields import Floats
from host_tools.report.envelope import ratio
from host_tools.report.limiting import Limiting, Signs
from host_tools.report.sources import Rows
from host_tools.report.swings import CHARGE, DISCHARGE, REST_A, Swing, Swings

# Below the measurement's own error, a cell may lead only on paper.
STANDS_OUT_V = 0.0045
_KEPT_AT_EACH_END = 25
_LEAST_SHARE = 0.1  # of the largest swing so far, for one that met no limit
_LEAST_AH = 0.01


@dataclass(frozen=True)
class Ending:
    time_s: float
    moved_ah: float
    cell: int  # from 1
    cell_v: float  # the furthest that it went
    lead_v: float  # how far beyond the median cell, in the swing's direction
    was_limited: bool  # by a cell; otherwise the current may just have stopped
    has_tripped: bool

    @property
    def stands_out(self) -> bool:
        return self.lead_v >= STANDS_OUT_V


class Tally:
    """The endings of one direction, in memory that does not grow with the log."""

    def __init__(self) -> None:
        self.count = self.limited = 0
        self.limiting_cells: Counter[int] = Counter()
        self.leading_cells: Counter[int] = Counter()  # also where no limit was met
        self._first: list[Ending] = []
        self._last: deque[Ending] = deque(maxlen=_KEPT_AT_EACH_END)

    @property
    def kept(self) -> list[Ending]:
        return [*self._first, *self._last]

    def add(self, ending: Ending) -> None:
        self.count += 1
        self.limited += ending.was_limited
        if ending.stands_out:
            self.leading_cells[ending.cell] += 1
            if ending.was_limited:
                self.limiting_cells[ending.cell] += 1
        (self._first if len(self._first) < _KEPT_AT_EACH_END else self._last).append(ending)


class _Evidence:
    """Of one swing. Voltages are signed by its direction, so that higher is always further."""

    def __init__(self, swing: Swing, cells: int) -> None:
        self.swing = swing
        self._furthest_v = np.full(cells, np.nan)
        self._peak_v, self._peak_s = -np.inf, 0.0
        self._peak_leads_v = np.full(cells, np.nan)
        self._held_sums_v = np.zeros(cells)
        self._held_rows = np.zeros(cells)
        self._trip_leads_v: Floats | None = None

    def add(
        self, time_s: Floats, onward_a: Floats, onward_v: Floats, lead_v: Floats, signs: Signs
    ) -> None:
        is_known = ~np.isnan(onward_v).all(axis=1)
        counted = np.flatnonzero(((onward_a > REST_A) | signs.tripped) & is_known)
        if not len(counted):
            return
        self._furthest_v = np.fmax(self._furthest_v, np.fmax.reduce(onward_v[counted]))
        peaks_v = np.fmax.reduce(onward_v[counted], axis=1)
        if peaks_v.max() > self._peak_v:
            row = counted[peaks_v.argmax()]
            self._peak_v, self._peak_s = peaks_v.max(), time_s[row]
            self._peak_leads_v = lead_v[row].copy()
        self._held_sums_v += np.nansum(lead_v[signs.held_back], axis=0)
        self._held_rows += np.count_nonzero(~np.isnan(lead_v[signs.held_back]), axis=0)
        if self._trip_leads_v is None and (trips := signs.tripped & is_known).any():
            self._trip_leads_v = lead_v[trips.argmax()].copy()

    def ending(self) -> Ending | None:
        """A taper is judged over its whole length. Its start would blame a cell for its
        resistance, and its end would miss one that the balancer has brought back."""
        if np.isinf(self._peak_v):
            return None
        has_tripped, was_held = self._trip_leads_v is not None, bool(self._held_rows.any())
        if self._trip_leads_v is not None:
            leads_v = self._trip_leads_v
        else:
            leads_v = ratio(self._held_sums_v, self._held_rows) if was_held else self._peak_leads_v
        position = int(np.nanargmax(leads_v))
        return Ending(
            time_s=float(self._peak_s),
            moved_ah=self.swing.furthest_ah,
            cell=position + 1,
            cell_v=float(self._furthest_v[position] * self.swing.direction),
            lead_v=float(leads_v[position]),
            was_limited=was_held or has_tripped,
            has_tripped=has_tripped,
        )


class Endings:
    def __init__(self) -> None:
        self.tallies = {CHARGE: Tally(), DISCHARGE: Tally()}
        self._swings = Swings()
        self._limiting = Limiting()
        self._evidence: _Evidence | None = None
        self._largest_ah = 0.0

    def add(self, rows: Rows, steps_s: Floats, cell_v: Floats, offset_v: Floats) -> None:
        current_a, signs = rows.column("current_a"), self._limiting.signs(rows, cell_v)
        for swing, part in self._swings.cut(rows.time_s, current_a, steps_s):
            if self._evidence is None or self._evidence.swing is not swing:
                self.finish()
                self._evidence = _Evidence(swing, cell_v.shape[1])
            onward = (values[part] * swing.direction for values in (current_a, cell_v, offset_v))
            onward_a, onward_v, lead_v = onward
            held_back, tripped = signs[swing.direction]
            own_signs = Signs(held_back[part], tripped[part])
            self._evidence.add(rows.time_s[part], onward_a, onward_v, lead_v, own_signs)

    def finish(self) -> None:
        """Ends the swing under way, as the end of the log does."""
        evidence, self._evidence = self._evidence, None
        if evidence and (ending := evidence.ending()):
            self._largest_ah = max(self._largest_ah, ending.moved_ah)
            least_ah = max(_LEAST_AH, _LEAST_SHARE * self._largest_ah)
            if ending.was_limited or ending.moved_ah >= least_ah:
                self.tallies[evidence.swing.direction].add(ending)
