"""Charges and discharges a mismatched pack in the simulator, with a load that obeys the limits."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from host_tools.files.toml import TomlFile
from host_tools.link.decoder import Decoder
from host_tools.link.items import Event, Reading
from host_tools.scenario import read_scenario
from sim_hal.simulation import Simulation

GREEDY_A = 100.0  # more than any limit allows


class Pack:
    """Five cells on one node, and the master's reports."""

    def __init__(
        self, cell: str, loads: list[tuple[float, float]], method: str, **plant: Any
    ) -> None:
        data = {
            "pack": {"cell": cell, "nodes": [5]},
            "balancing": {"method": method},
            "run": {"duration_s": 1_000_000},
            "plant": plant,
            "load": [{"at_s": at_s, "current_a": current_a} for at_s, current_a in loads],
        }
        self.readings: list[Reading] = []
        self.faults: list[str] = []
        self._decoder = Decoder()
        self.sim = Simulation(read_scenario(TomlFile(Path("cycling.toml"), "", data)).spec, self)

    @property
    def socs(self) -> list[float]:
        return [cell.soc for cell in self.sim.plant.cells]

    def run_to(self, time_s: float) -> None:
        self.sim.run_until(round(time_s * 1e6))

    def usb(self, time_us: int, data: bytes) -> None:
        for item in self._decoder.feed(data):
            if isinstance(item, Reading):
                self.readings.append(item)
            elif isinstance(item, Event) and item.event == "fault":
                self.faults.append(item.name)

    def ignore(self, *_: Any) -> None:
        pass

    master_started = truth = event = can = ignore


@dataclass(frozen=True)
class End:
    minutes: float
    end_soc: float  # of the cell that got there first
    reported_soc: float | None
    extreme_v: float
    rise: float  # all rises of the limit added up, over its largest value
    faults: list[str]


def run_to_end(cell: str, charging: bool, response_s: float, start_soc: float) -> End:
    """Until the charge is stopped, or the discharge limit is below 0.3 A."""
    pack = Pack(
        cell,
        [(5, GREEDY_A if charging else -GREEDY_A)],
        "off",
        soc=[start_soc + apart for apart in (0, 0.05, -0.04, 0, 0.02)],
        capacity_scale=[1, 0.8, 1, 0.9, 1],
        resistance_scale=[1, 1, 2, 1, 2],
        response_s=response_s,
    )
    furthest = max if charging else min
    limits_a: list[float] = []
    volts: list[float] = []
    for time_s in range(5, 20_000):
        pack.run_to(time_s)
        reading = pack.readings[-1]
        limits_a.append((reading.charge_limit_a if charging else reading.discharge_limit_a) or 0)
        volts.append(furthest(pack.sim.plant.cell_v(k) for k in range(5)))
        if limits_a[-1] < (0.001 if charging else 0.3):
            break
    pack.run_to(time_s + 2)
    reading = pack.readings[-1]
    rise = sum(max(after - before, 0) for before, after in pairwise(limits_a)) / max(limits_a)
    return End(time_s / 60, furthest(pack.socs), reading.soc, furthest(volts), rise, pack.faults)
