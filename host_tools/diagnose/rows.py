"""Consecutive rows of any BMS's log, in one form."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from host_tools.files.fields import Floats

Choice = slice | NDArray[np.bool_] | NDArray[np.intp]


@dataclass(frozen=True)
class Rows:
    """Time never goes back. An unknown reading is NaN. A matrix has a column for each cell."""

    time_s: Floats
    current_a: Floats
    cell_v: Floats
    balancing: Floats  # how hard the balancer works on the cell, from 0 to 1
    bled_ah: Floats  # since the row before, where the BMS counts it

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, chosen: Choice) -> "Rows":
        return Rows(*(values[chosen] for values in vars(self).values()))

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        return cls(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))

    def bank(self, cells: slice, banks: int) -> "Rows":
        """One of several strings in parallel, which are taken to share the current equally."""
        matrices = (matrix[:, cells] for matrix in (self.cell_v, self.balancing, self.bled_ah))
        return Rows(self.time_s, self.current_a / banks, *matrices)
