"""The pack and its load, and the monitor, relays, signals and sync line that the master has."""

from firmware.compat import TYPE_CHECKING, const
from sim_hal.pocket.compact import compact_model
from sim_hal.pocket.node import PocketNode

if TYPE_CHECKING:
    from typing import Any

# The second at which each stage ends, and its share of the load's or the charger's current in
# percent. Charging ends early, once the pack is back where it started.
_PROGRAMME = (
    (5, 0),
    (30, -50),
    (50, -100),
    (70, -25),
    (85, 0),
    (120, -80),
    (150, -40),
    (170, 0),
    (600, 100),
    (1800, 0),
)
_DEEPEST_SOC = 0.1  # below the start
_PRECHARGE_SHIFT = const(1)  # each cycle closes half the gap


class PocketPack:
    def __init__(self, spec: "dict[str, Any]") -> None:
        compact_model(spec["model"])
        self.nodes = [PocketNode(spec, index, self._pack_v) for index in range(len(spec["nodes"]))]
        self.relays = _Relays()
        self._spec = spec
        self._start_soc = self.nodes[0].cells[0].soc
        self._may_charge = self._may_discharge = False
        self._programme_ms = self._current_ma = self._bus_mv = 0

    def advance(self, elapsed_ms: int) -> None:
        relays = self.relays
        self._programme_ms = (self._programme_ms + elapsed_ms) % (_PROGRAMME[-1][0] * 1000)
        self._current_ma = self._wanted_ma() if relays.negative and relays.positive else 0
        drawn_ma = 0
        for node in self.nodes:
            drawn_ma += node.pack_draw_ma
        for node in self.nodes:
            node.advance(elapsed_ms, self._current_ma, drawn_ma)
        if not relays.negative:
            self._bus_mv >>= _PRECHARGE_SHIFT
        elif relays.precharge:
            self._bus_mv += self.pack_mv() - self._bus_mv >> _PRECHARGE_SHIFT

    def _wanted_ma(self) -> int:
        stage = 0
        while self._programme_ms >= _PROGRAMME[stage][0] * 1000:
            stage += 1
        percent, spec = _PROGRAMME[stage][1], self._spec
        used_soc = self._start_soc - self.nodes[0].cells[0].soc
        if percent > 0 and self._may_charge and used_soc > 0:
            return int(percent * spec["charger_ma"] // 100)
        if percent < 0 and self._may_discharge and used_soc < _DEEPEST_SOC:
            return int(percent * spec["load_ma"] // 100)
        return 0

    def _pack_v(self) -> float:
        volts = 0.0
        for node in self.nodes:
            volts += node.sum_v
        return volts

    # The monitor

    def configure(self, shunt_uohm: int, divider: int, most_ma: int) -> bool:
        return True

    def verify(self) -> None:
        """It never resets."""

    def current_ma(self, zero_nv: int, gain_10ppm: int) -> int:
        return self._current_ma + self._current_ma * gain_10ppm // 100_000

    def pack_mv(self) -> int:
        return int(1000 * self._pack_v())

    def bus_mv(self) -> int:
        if self.relays.negative and self.relays.positive:
            self._bus_mv = self.pack_mv()
        return self._bus_mv

    # The signal lines

    def drive(self, may_charge: bool, may_discharge: bool, heater: bool, cooler: bool) -> None:
        self._may_charge, self._may_discharge = may_charge, may_discharge

    # The sync line

    def pulse(self) -> None:
        for node in self.nodes:
            node.sync()


class _Relays:
    def __init__(self) -> None:
        self.negative = self.precharge = self.positive = False

    def drive(self, negative: bool, precharge: bool, positive: bool) -> None:
        self.negative, self.precharge, self.positive = negative, precharge, positive

    def any_closed(self) -> bool:
        return self.negative or self.positive
