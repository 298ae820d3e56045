"""What the two temperatures of a node may truly be called.

A monitor chip with three or more thermistors sends its coldest and its hottest, and the log does
not say so. But only two sensors of their own can have the first above the second.
"""

from collections.abc import Sequence

from host_tools.report.sources import Rows


class SensorLabels:
    def __init__(self, sensors: Sequence[tuple[int, int]]) -> None:
        self._sensors = sensors
        self._paired: set[int] = set()
        self._crossed: set[int] = set()

    @property
    def by_column(self) -> dict[str, str]:
        return {_column(node, sensor): self._label(node, sensor) for node, sensor in self._sensors}

    @property
    def note(self) -> str:
        is_needed = self._paired - self._crossed
        return "on a node with just two sensors, the coldest is sensor 1" if is_needed else ""

    def add(self, rows: Rows) -> None:
        for node in {node for node, _ in self._sensors} - self._crossed:
            first_c, second_c = rows.column(_column(node, 1)), rows.column(_column(node, 2))
            if (first_c > second_c).any():
                self._crossed.add(node)
            elif (first_c <= second_c).any():
                self._paired.add(node)

    def _label(self, node: int, sensor: int) -> str:
        if node in self._paired - self._crossed and sensor in (1, 2):
            return f"node {node} {'coldest' if sensor == 1 else 'hottest'}"
        return f"node {node} sensor {sensor}"


def _column(node: int, sensor: int) -> str:
    return f"node{node}_temp{sensor}_c"
