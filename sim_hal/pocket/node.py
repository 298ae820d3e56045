"""One node's cells, and the front end, switch matrix and gate that the firmware sees them by."""

from array import array
from math import sqrt

from firmware.compat import TYPE_CHECKING, const, micropython, ptr16
from sim_hal.cell import Cell
from sim_hal.chips.thermistor import divider_fraction
from sim_hal.pocket.compact import compacted

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_STEP_MS = const(1000)
_STAGGER_MS = const(200)  # so that no cycle has to move every node's cells
_CHANNELS = const(11)
_SENSOR_CHANNEL = const(7)
_CHECK_CHANNEL = const(10)
_CHECK_CODE = const(2276)
_CODES_PER_V = 4096 / 4.5
_PATH_OHM = 0.8
_FLYBACK_EFFICIENCY = 0.8


@micropython.viper
def _above(inputs: ptr16, code: int) -> int:
    answers = 0
    for channel in range(_CHANNELS):
        if inputs[channel] >= code:
            answers |= 1 << channel
    return answers


class PocketNode:
    """`spec` is host_tools.deploy.demo_pack's. Charge is counted in whole mA ms, because a
    second of balancing is lost in a single-precision state of charge."""

    check_code = _CHECK_CODE
    check_bit = 1 << _CHECK_CHANNEL

    def __init__(self, spec: "dict[str, Any]", index: int, pack_v: "Callable[[], float]") -> None:
        model, capacity_ah = spec["model"], spec["capacity_ah"]
        self.cells = [
            compacted(Cell(model, capacity_ah, soc, capacity, resistance, 0, spec["ambient_c"]))
            for soc, capacity, resistance in spec["nodes"][index]
        ]
        self.sum_v = 0.0
        self.pack_draw_ma = 0  # by a flyback that the whole pack feeds
        self.trial: Callable[[int], int] = self._trial
        self._spec = spec
        self._pack_v = pack_v
        self._start_socs = [cell.soc for cell in self.cells]
        self._counted = [0] * len(self.cells)  # since the start
        self._balanced = [0] * len(self.cells)  # in this step
        self._carried = 0  # by every cell in this step
        self._due_ms = _STEP_MS + index * _STAGGER_MS
        self._current_ma = self._balance_ma = self._own_draw_ma = self._draw_ma = 0
        self._inputs = array("H", [0] * _CHANNELS)
        self._inputs[_CHECK_CHANNEL] = _CHECK_CODE
        self._sense_temperature(2, spec["ambient_c"])
        self._forced = self._held_code = 0
        self._latch = self._selected = -1
        self._connected = False
        self._step()

    def advance(self, elapsed_ms: int, current_ma: int, drawn_ma: int) -> None:
        """`current_ma` flows from now on; `drawn_ma` is what the flybacks take from the pack."""
        self._carried += (self._current_ma - drawn_ma) * elapsed_ms
        self.pack_draw_ma = 0
        if self._connected and self._selected >= 0:
            self._balanced[self._selected] += self._balance_ma * elapsed_ms
            self._carried -= self._own_draw_ma * elapsed_ms
            self.pack_draw_ma = self._draw_ma
        self._due_ms -= elapsed_ms
        changed, self._current_ma = current_ma != self._current_ma, current_ma
        if self._due_ms <= 0:
            self._due_ms += _STEP_MS
            self._step()
        elif changed:
            self._sense_cells()

    def _step(self) -> None:
        for index, cell in enumerate(self.cells):
            charge = self._carried + self._balanced[index]
            self._balanced[index] = 0
            self._counted[index] += charge
            cell.advance(charge / (1000 * _STEP_MS), _STEP_MS / 1000)
            compacted(cell)
            cell.soc = self._start_socs[index] + self._counted[index] / (3.6e9 * cell.capacity_ah)
        self._carried = 0
        self._sense_temperature(0, self.cells[0].temperature_c)
        self._sense_temperature(1, self.cells[-1].temperature_c)
        self._sense_cells()

    def _sense_cells(self) -> None:
        current_a, self.sum_v = self._current_ma / 1000, 0.0
        for index, cell in enumerate(self.cells):
            volts = cell.source_v + current_a * cell.resistance_ohm
            self._inputs[index] = max(0, int(volts * _CODES_PER_V))
            self.sum_v += volts

    def _sense_temperature(self, sensor: int, celsius: float) -> None:
        self._inputs[_SENSOR_CHANNEL + sensor] = int(4096 * divider_fraction(celsius, 0))

    # The front end

    def _trial(self, code: int) -> int:
        if self._forced:
            return 0 if self._forced > 0 else (1 << _CHANNELS) - 1
        return _above(self._inputs, code)

    def hold(self, code: int) -> None:
        self._held_code, self._latch = code, -1

    def sync(self) -> None:
        self._latch = self._trial(self._held_code)

    def latched(self) -> int:
        return self._latch

    def force_level(self, direction: int) -> None:
        self._forced = direction

    def pull_taps(self, direction: int) -> None:
        """No wire is ever open."""

    def settle(self) -> None:
        """There are no filters."""

    restart = settle

    # The switch matrix

    def select(self, cell: int) -> None:
        self._selected, self._connected = cell, False

    def connect(self, on: bool) -> None:
        self._connected = on

    def bus_is_live(self) -> bool:
        return self._selected >= 0

    # The gate

    def run(self, frequency_hz: int, duty_permille: int) -> None:
        spec, duty, cell_v = self._spec, duty_permille / 1000, self.cells[self._selected].source_v
        if not spec["has_flyback"]:
            self._balance_ma = -round(
                1000 * cell_v * duty / (spec["resistor_ohm"] + _PATH_OHM * duty)
            )
            return
        source = spec["source"]
        supply_v = {"pack": self._pack_v(), "node": self.sum_v, "aux": spec["aux_v"]}[source]
        input_w = (supply_v * duty) ** 2 / (2 * spec["flyback_h"] * frequency_hz)
        root_v = sqrt(cell_v * cell_v + 4 * _PATH_OHM * _FLYBACK_EFFICIENCY * input_w)
        self._balance_ma = round(1000 * (root_v - cell_v) / (2 * _PATH_OHM))
        drawn_ma = round(1000 * input_w / supply_v)
        self._own_draw_ma = drawn_ma * (source == "node")
        self._draw_ma = drawn_ma * (source == "pack")

    def stop(self) -> None:
        self._balance_ma = self._own_draw_ma = self._draw_ma = 0
