"""Keeps each cell's true extremes, and judges harm by the limits of the cell really fitted."""

from firmware.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    from sim_hal.plant import Plant

_BEYOND_LOCKOUT_S = 2.0
_OUT_OF_TEMPERATURE_S = 60.0
_TEMPERATURE_SLACK_K = 5.0
_HARMLESS_CHARGE_HOURS = 20  # C/20
_FORGETTING = 0.1  # harm fades at this share of the pace at which it grows, so pulses add up
_SLOW_LOOK_US = 500_000  # for temperature and charge
_JOINT_K_PER_W = 3.0  # from a bolted terminal to its cell; assumed


class _Harm:
    """For each cell, the seconds for which one kind of harm has lately been done to it."""

    def __init__(self, plant: "Plant", allowed_s: float) -> None:
        self.seconds: dict[int, float] = {}
        self._plant = plant
        self._allowed_s = allowed_s

    def book(self, now_us: int, duration_s: float, harmed: "list[int]") -> None:
        seconds = self.seconds
        for cell in [cell for cell in seconds if cell not in harmed]:
            seconds[cell] -= _FORGETTING * duration_s
            if seconds[cell] <= 0:
                del seconds[cell]
        for cell in harmed:
            seconds[cell] = seconds.get(cell, 0.0) + duration_s
            if seconds[cell] >= self._allowed_s:
                self._plant.violation(now_us, "cell-abuse", f"cell {cell + 1}")


class CellWatch:
    def __init__(self, plant: "Plant", limits: "dict[str, float]") -> None:
        cells = plant.cells
        self._plant = plant
        self._lowest_v = [plant.cell_v(index) for index in range(len(cells))]
        self._highest_v = self._lowest_v[:]
        self._coldest_c = [cell.temperature_c for cell in cells]
        self._hottest_c = self._coldest_c[:]
        self._lowest_soc = [cell.soc for cell in cells]
        self._highest_soc = self._lowest_soc[:]
        self._hottest_joint_c = 0.0
        self._low_v, self._high_v = limits["lockout_low_v"], limits["lockout_high_v"]
        self._cold_c = limits["charge_min_c"] - _TEMPERATURE_SLACK_K
        self._hot_c = limits["charge_max_c"] + _TEMPERATURE_SLACK_K
        self._by_voltage = _Harm(plant, _BEYOND_LOCKOUT_S)
        self._by_temperature = _Harm(plant, _OUT_OF_TEMPERATURE_S)
        self._out_of_temperature: list[int] = []
        self._next_slow_look_us = 0

    def follow(self, now_us: int, duration_s: float) -> None:
        """After each step of the cells, while the current is still that step's."""
        plant, lowest_v, highest_v = self._plant, self._lowest_v, self._highest_v
        current_a, cell_v, driven = plant.current_a, plant.cell_v, []
        for index in range(len(lowest_v)):
            volts = cell_v(index)
            if volts < lowest_v[index]:
                lowest_v[index] = volts
            elif volts > highest_v[index]:
                highest_v[index] = volts
            if not self._low_v <= volts <= self._high_v:
                outward = 1 if volts > self._high_v else -1
                if outward * current_a * plant.in_series[index] > 0:
                    driven.append(index)
        if driven or self._by_voltage.seconds:
            self._by_voltage.book(now_us, duration_s, driven)
        if now_us >= self._next_slow_look_us:
            self._look_slowly(now_us)
        if self._out_of_temperature or self._by_temperature.seconds:
            charged = [
                index
                for index in self._out_of_temperature
                if current_a * plant.in_series[index] * _HARMLESS_CHARGE_HOURS
                > plant.cells[index].capacity_ah
            ]
            self._by_temperature.book(now_us, duration_s, charged)

    def totals(self) -> "dict[str, Any]":
        self._look_slowly(self._plant.time_us)
        return {
            "cell_lowest_v": self._lowest_v[:],
            "cell_highest_v": self._highest_v[:],
            "cell_coldest_c": self._coldest_c[:],
            "cell_hottest_c": self._hottest_c[:],
            "cell_lowest_soc": self._lowest_soc[:],
            "cell_highest_soc": self._highest_soc[:],
            "hottest_joint_c": self._hottest_joint_c,
        }

    def _look_slowly(self, now_us: int) -> None:
        plant = self._plant
        self._next_slow_look_us = now_us + _SLOW_LOOK_US
        self._out_of_temperature = []
        for index, cell in enumerate(plant.cells):
            celsius, soc = plant.forced_c.get(index, cell.temperature_c), cell.soc
            if celsius < self._coldest_c[index]:
                self._coldest_c[index] = celsius
            elif celsius > self._hottest_c[index]:
                self._hottest_c[index] = celsius
            if soc < self._lowest_soc[index]:
                self._lowest_soc[index] = soc
            elif soc > self._highest_soc[index]:
                self._highest_soc[index] = soc
            if not self._cold_c <= celsius <= self._hot_c:
                self._out_of_temperature.append(index)
            if cell.joint_ohm:
                joint_w = plant.current_a**2 * plant.ripple.heating * cell.joint_ohm
                joint_c = cell.temperature_c + _JOINT_K_PER_W * joint_w
                self._hottest_joint_c = max(self._hottest_joint_c, joint_c)
