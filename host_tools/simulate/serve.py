"""Runs a scenario in real time behind a pseudo-terminal, as if a board were plugged in."""

import os
import select
import time
from collections.abc import Callable

from host_tools.errors import RunError
from host_tools.scenario import Scenario
from host_tools.simulate.storage import Storage
from sim_hal.simulation import Simulation

_POLL_S = 0.01
_MOST_CATCH_UP_S = 1.0


class _PtySink:
    """With no reader, old bytes are dropped, as they are on a board with no host."""

    def __init__(self, descriptor: int) -> None:
        self.violations: list[str] = []
        self._descriptor = descriptor

    def usb(self, time_us: int, data: bytes) -> None:
        try:
            os.write(self._descriptor, data)
        except BlockingIOError:
            return

    def master_started(self, time_us: int) -> None:
        pass

    def truth(self, time_us: int, values: list[float]) -> None:
        pass

    def can(self, time_us: int, identifier: int, data: bytes) -> None:
        pass

    def event(self, time_us: int, event: str, name: str, where: str) -> None:
        if event == "violation":
            self.violations.append(name)


def serve(
    scenario: Scenario,
    announce: Callable[[str], None],
    speed: float = 1.0,
    storage: Storage | None = None,
) -> list[str]:
    """Run to the scenario's end or Ctrl-C. Returns the violations."""
    try:
        import tty
    except ImportError:
        raise RunError("--serve needs pseudo-terminals, so Linux, macOS or WSL") from None
    if storage:
        scenario = storage.loaded_into(scenario)
    ours, theirs = os.openpty()
    try:
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        sink = _PtySink(ours)
        simulation = Simulation(scenario.spec, sink)
        end_us, last_s = scenario.spec["duration_us"], time.monotonic()
        try:
            announce(os.ttyname(theirs))
            while simulation.now_us < end_us:
                if select.select([ours], [], [], _POLL_S)[0]:
                    simulation.usb.from_host += os.read(ours, 4096)
                now_s = time.monotonic()
                step_us = round(min((now_s - last_s) * speed, _MOST_CATCH_UP_S) * 1e6)
                last_s = now_s
                simulation.run_until(min(simulation.now_us + step_us, end_us))
        except KeyboardInterrupt:
            pass
        if storage:
            storage.save(simulation.memories())
        return sink.violations
    finally:
        os.close(ours)
        os.close(theirs)
