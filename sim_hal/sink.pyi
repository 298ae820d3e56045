"""Where a simulation's output goes. Only the type checker reads this."""

from typing import Protocol

class Sink(Protocol):
    """It may also have `bus(time_us, bus_v)`, which is then called just before each `truth`."""

    def usb(self, time_us: int, data: bytes) -> None:
        """Bytes from the master."""
    def master_started(self, time_us: int) -> None:
        """The master's uptime is zero at this time."""
    def truth(self, time_us: int, values: list[float]) -> None:
        """Contactor, current, then each cell's voltage, state of charge and balancing current."""
    def event(self, time_us: int, event: str, name: str, where: str) -> None: ...
    def can(self, time_us: int, identifier: int, data: bytes) -> None:
        """A frame on the inverter's bus."""
