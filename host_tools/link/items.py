"""What a board sends, once it is decoded."""

from dataclasses import dataclass

from host_tools.link.causes import with_cause


@dataclass(frozen=True, slots=True)
class Fault:
    name: str
    where: str
    latched: bool
    row: int  # in the firmware's fault table
    cause: str = ""  # what is wrong with a monitor chip, in words

    @property
    def where_and_why(self) -> str:
        return with_cause(self.where, self.cause)


@dataclass(frozen=True, slots=True)
class NodeReading:
    cells_v: tuple[float | None, ...]
    temperatures_c: tuple[float | None, ...]
    board_c: float | None
    discharging: int  # masks of this node's cells that the balancer is serving
    charging: int
    calibrated: bool
    crashed: bool  # its last start followed a crash


@dataclass(frozen=True, slots=True)
class Reading:
    """One report of the whole pack. None is not known."""

    uptime_s: float
    sequence: int  # counts reports, modulo 256
    state: str
    contactor: bool
    balance_done: bool
    heater: bool
    cooler: bool
    simulated: bool
    current_a: float | None
    pack_v: float | None
    bus_v: float | None
    charge_limit_a: float | None
    discharge_limit_a: float | None
    charge_voltage_v: float | None
    reference_v: float | None
    soc: float | None
    soc_sigma: float | None
    soh: float | None
    cell_min_v: float | None
    cell_max_v: float | None
    faults: tuple[Fault, ...]
    nodes: tuple[NodeReading, ...]
    why_off: str | None = None  # of telemetry.REASONS; empty while on, None from the first release
    retry_s: int | None = None  # until the next try to close, if it is waiting for a time
    charge_stage: str | None = None  # of telemetry.CHARGE_STAGES; None from the first release
    force_charge: bool = False  # it is near empty, and asks for a charge from the grid
    full_charge: bool = False  # it has long gone without a full charge, and asks for one
    resting: bool = False  # the nodes switch their analog parts off between readings
    # The master's own health. An earlier firmware tells none of it.
    longest_cycle_us: int | None = None  # since the start, from due until the outputs were written
    search_us: int | None = None  # the last search of its own node
    free_heap_bytes: int | None = None  # None in the simulator
    chain_retries: int | None = None  # since the start
    resets: int | None = None  # in the board's life
    crashes: int | None = None  # likewise, the watchdog's resets included
    reset_cause: str | None = None  # of telemetry.RESET_CAUSES
    has_monitor_chips: bool = False  # each node is one
    has_charge_ceiling: bool = False  # `Board.limit_charge` is in force
    has_discharge_ceiling: bool = False

    @property
    def cells_v(self) -> list[float | None]:
        return [volts for node in self.nodes for volts in node.cells_v]

    @property
    def balancing(self) -> list[int]:
        """The cells being balanced, counted from 1."""
        cells, below = [], 0
        for node in self.nodes:
            if served := node.discharging | node.charging:
                cells += [below + k + 1 for k in range(len(node.cells_v)) if served >> k & 1]
            below += len(node.cells_v)
        return cells


@dataclass(frozen=True, slots=True)
class Event:
    uptime_s: float
    sequence: int  # counts events from 1 at boot, modulo 256
    event: str
    name: str  # the fault, or the cause of a `boot` or a `power-off`
    where: str
    row: int | None
    cause: str = ""  # as in a `Fault`


@dataclass(frozen=True, slots=True)
class Reply:
    message: dict[str, object]


@dataclass(frozen=True, slots=True)
class Text:
    """A line that is no part of the protocol, such as a traceback."""

    line: str


Item = Reading | Event | Reply | Text
