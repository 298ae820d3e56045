"""Runs a simulation in its own interpreter: `micropython -m sim_hal.worker SPEC.json`.

Each call on the sink is one JSON line on standard output, with floats as their exact bytes.
"""

import json
import sys
from array import array
from binascii import hexlify

from sim_hal.simulation import Simulation


def _say(*words: object) -> None:
    sys.stdout.write(json.dumps(words) + "\n")


class _LineSink:
    def usb(self, time_us: int, data: bytes) -> None:
        _say("usb", time_us, hexlify(data).decode())

    def master_started(self, time_us: int) -> None:
        _say("master_started", time_us)

    def truth(self, time_us: int, values: "list[float]") -> None:
        _say("truth", time_us, hexlify(bytes(array("d", values))).decode())

    def bus(self, time_us: int, bus_v: float) -> None:
        _say("bus", time_us, hexlify(bytes(array("d", [bus_v]))).decode())

    def can(self, time_us: int, identifier: int, data: bytes) -> None:
        _say("can", time_us, identifier, hexlify(data).decode())

    def event(self, time_us: int, event: str, name: str, where: str) -> None:
        _say("event", time_us, event, name, where)


def main() -> None:
    with open(sys.argv[1]) as file:
        spec = json.load(file)
    simulation = Simulation(spec, _LineSink())
    simulation.run_until(spec["duration_us"])
    _say("totals", simulation.totals())


if __name__ == "__main__":
    main()
