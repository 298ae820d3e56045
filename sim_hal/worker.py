"""Runs a simulation in its own interpreter: `micropython -m sim_hal.worker SPEC.json`, or PyPy.

Each call on the sink is a line on standard output: `@`, its name, a number and its data. Floats
go as their exact bytes in hex. Only what is rare goes as JSON, which is slow to write and read.
"""

import json
import sys
from array import array
from binascii import hexlify

from sim_hal.simulation import Simulation

# A pause brings the plant up to date, so runtimes that must agree to the bit pause alike.
SLICE_US = 10_000_000


def _say(call: str, number: int, text: str = "") -> None:
    sys.stdout.write("@" + call + " " + str(number) + " " + text + "\n")


def _exactly(values: "list[float]") -> str:
    return hexlify(bytes(array("d", values))).decode()


class _LineSink:
    def usb(self, time_us: int, data: bytes) -> None:
        _say("usb", time_us, hexlify(data).decode())

    def master_started(self, time_us: int) -> None:
        _say("master_started", time_us)

    def truth(self, time_us: int, values: "list[float]") -> None:
        _say("truth", time_us, _exactly(values))

    def bus(self, time_us: int, bus_v: float) -> None:
        _say("bus", time_us, _exactly([bus_v]))

    def can(self, time_us: int, identifier: int, data: bytes) -> None:
        _say("can", time_us, str(identifier) + " " + hexlify(data).decode())

    def event(self, time_us: int, event: str, name: str, where: str) -> None:
        _say("event", time_us, json.dumps([event, name, where]))


def main() -> None:
    with open(sys.argv[1]) as file:
        spec = json.load(file)
    simulation = Simulation(spec, _LineSink())
    end_us = spec["duration_us"]
    while simulation.now_us < end_us:
        simulation.run_until(min(simulation.now_us + SLICE_US, end_us))
        _say("progress", simulation.now_us)
    if spec.get("storage"):
        for memory in simulation.memories():
            _say("memory", end_us, hexlify(memory).decode())
    _say("totals", end_us, json.dumps(simulation.totals()))


if __name__ == "__main__":
    main()
