"""What the master sends on USB. docs/internals/protocol.md describes it.

A report is NODES frames followed by one STATUS frame. The address byte holds the version.
"""

from firmware.compat import TYPE_CHECKING, const
from firmware.link.frame import ANY_COUNT, UNUSED

if TYPE_CHECKING:
    from array import array

USB_VERSION = const(1)
# Its places have details. Only monitor chips use it, so an earlier bms reads every other board.
MONITOR_USB_VERSION = const(2)

NODES = const(12)  # the first node's index, then up to nine records
STATUS = const(13)  # the number of fields, the fields, then row and place of each active fault
EVENT = const(14)  # uptime in seconds (a number) and milliseconds, event, row, place
EVENT_WORDS = const(6)
COUNTS = bytes([UNUSED] * NODES + [ANY_COUNT, ANY_COUNT, EVENT_WORDS])

NOT_KNOWN = const(0x8000)  # as the high word of a number

# The field `latched` has a bit for each of the first rows. A later row carries its own flag.
ROWS_IN_LATCHED_FIELD = const(30)
LATCHED_ROW = const(0x8000)

# Each is a number of two words. New fields go at the end.
FIELDS = (
    "uptime_s",
    "uptime_ms",
    "node_count",
    "state",
    "flags",
    "current_ma",
    "pack_mv",
    "bus_mv",
    "charge_limit_ma",
    "discharge_limit_ma",
    "charge_mv",
    "reference_uv",
    "soc",
    "soc_sigma",
    "soh",
    "latched",
    "cell_min_mv",
    "cell_max_mv",
    "why_off",
    "retry_s",
    "charge_stage",
    "longest_cycle_us",
    "search_us",
    "free_heap_bytes",
    "chain_retries",
    "resets",
    "crashes",
    "reset_cause",
)

CONTACTOR = const(1)
BALANCE_DONE = const(2)
HEATER = const(4)
COOLER = const(8)
SIMULATED = const(16)
FORCE_CHARGE = const(32)  # asks for a charge from the grid
FULL_CHARGE = const(64)  # asks for a full charge, since the last was long ago
RESTING = const(128)  # the nodes switch their analog parts off between readings
CHARGE_CEILING = const(256)  # the host has set one, and it has not expired
DISCHARGE_CEILING = const(512)

CHARGE_STAGES = ("bulk", "absorption", "float", "rest")
BULK = const(0)
ABSORPTION = const(1)
FLOAT = const(2)
REST = const(3)  # takes the place of float where that is turned off

STATES = ("starting", "precharge", "on", "stopping", "off", "waiting", "fault", "standalone")
STARTING = const(0)
PRECHARGE = const(1)
ON = const(2)
STOPPING = const(3)
OFF = const(4)
WAITING = const(5)
FAULT = const(6)
STANDALONE = const(7)

# Why the contactors are open. With some, `retry_s` says when the firmware will try again.
REASONS = (
    "",
    "starting",
    "stopped",
    "latched",
    "fault",
    "tripped",
    "barred-current",
    "needs-charger",
    "precharge-failed",
    "bus-too-high",
    "resistor-hot",
    "sparing-contactors",
    "contactor-failed",
    "restarting",
    "powering-off",
)
NOT_OFF = const(0)
WHY_STARTING = const(1)  # checking the readings, or precharging
WHY_STOPPED = const(2)  # by the user
WHY_LATCHED = const(3)  # a fault stands until the user clears it
WHY_FAULT = const(4)  # a fault stands that ends by itself, and the pack then closes
WHY_TRIPPED = const(5)  # the pause after an opening
WHY_BARRED_CURRENT = const(6)  # current kept flowing the barred way; a retry looks if it has turned
WHY_NEEDS_CHARGER = const(7)  # too empty to risk a retry, until a charger shows on the bus
WHY_PRECHARGE_FAILED = const(8)  # the bus stayed too low: a short, or a load
WHY_BUS_TOO_HIGH = const(9)  # a charger holds the bus too far above the pack
WHY_RESISTOR_HOT = const(10)
WHY_SPARING_CONTACTORS = const(11)  # they have closed as often as an hour allows
WHY_CONTACTOR_FAILED = const(12)  # the bus parted from the pack while both coils were driven
WHY_RESTARTING = const(13)  # the master has reset several times, each soon after its start
WHY_POWERING_OFF = const(14)

# What came before a start. The boot event's row is one more than this, and 0 if not told.
RESET_CAUSES = ("power-on", "watchdog", "crash", "restart", "interrupted", "woken")
POWER_ON = const(0)  # or a Pico's reset pin, or a dip of the supply
WATCHDOG = const(1)
CRASH = const(2)
RESTART = const(3)  # by the program, as for new settings; on an STM32 also by the reset pin
INTERRUPTED = const(4)  # by Ctrl-C, as a flash does
WOKEN = const(5)  # after it had switched its supply off

EVENTS = (
    "fault",
    "clear",
    "boot",
    "crash",
    "balance-start",
    "balance-done",
    "start",
    "stop",
    "power-off",
)
FAULT_EVENT = const(0)
CLEAR_EVENT = const(1)
BOOT_EVENT = const(2)
CRASH_EVENT = const(3)
BALANCE_START_EVENT = const(4)
BALANCE_DONE_EVENT = const(5)
START_EVENT = const(6)
STOP_EVENT = const(7)
POWER_OFF_EVENT = const(8)  # its place is the empty cell, or 0 on the user's command


class Status:
    """The fields as attributes; None is not known."""

    def __init__(self) -> None:
        for name in FIELDS:
            setattr(self, name, None)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> "int | None": ...
        def __setattr__(self, name: str, value: "int | None") -> None: ...


def put_number(words: "array[int]", at: int, value: "int | None") -> None:
    words[at] = 0 if value is None else value & 0xFFFF
    words[at + 1] = NOT_KNOWN if value is None else value >> 16 & 0xFFFF


def number(low: int, high: int) -> "int | None":
    if high == NOT_KNOWN:
        return None
    return (high - 0x10000 if high & 0x8000 else high) << 16 | low
