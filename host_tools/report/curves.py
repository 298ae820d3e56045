"""Series over time, thinned for the plots."""

import numpy as np

from host_tools.files.fields import Floats
from host_tools.report.envelope import Envelope

LINE_SLOTS = 2048
MAX_LINES = 16


class Curves:
    """Named series, thinned together."""

    def __init__(self) -> None:
        self.positions: dict[str, int] = {}
        self.envelope = Envelope(0, LINE_SLOTS)

    def add(self, time_s: Floats, series: dict[str, Floats]) -> None:
        if not self.positions:
            self.positions = {name: position for position, name in enumerate(series)}
            self.envelope = Envelope(len(series), LINE_SLOTS)
        self.envelope.add(time_s, np.column_stack(list(series.values())))

    def has(self, name: str) -> bool:
        return name in self.positions and not np.isnan(self.low(name)).all()

    def low(self, name: str) -> Floats:
        return self.envelope.low[:, self.positions[name]]

    def high(self, name: str) -> Floats:
        return self.envelope.high[:, self.positions[name]]


def row_ranges(prefix: str, values: Floats) -> dict[str, Floats]:
    """Each row's lowest and highest known value, and the difference."""
    low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    return {f"{prefix}_low": low, f"{prefix}_high": high, f"{prefix}_spread": high - low}


def lane_slots(cells: int) -> int:
    return 1024 if cells <= 2 * MAX_LINES else 256
