"""What travels on the chain. docs/internals/protocol.md describes each message."""

from firmware.compat import const
from firmware.link.frame import ANY_COUNT, UNUSED

CHAIN_VERSION = const(1)
BROADCAST = const(0)

# Commands go up. ADDRESS and HELLO keep their form in every version, so that any two
# versions can tell that they differ.
ADDRESS = const(0)  # version, node count
CONFIGURE = const(1)  # the node settings, then every node's cell count
ARM = const(2)  # reference in 0.1 mV, pack voltage in 0.1 V, the anchor (node << 8 | cell mask)
CHECK = const(3)  # command flags
READ = const(4)  # command flags
ORDER = const(5)  # eight words whose meaning the balancing method gives
CALIBRATE = const(6)  # a calibration to keep, or no words to ask for the present one
TRACEBACK = const(7)  # how many bytes of the node's last crash report the master has
# Replies come down.
HELLO = const(8)  # version, whether the top strap is set
VERDICT = const(9)  # the verdict flags of this node and all above it
RECORD = const(10)  # a node's record
ANSWER = const(11)  # to ORDER, CALIBRATE and TRACEBACK

ORDER_WORDS = const(8)
TRACEBACK_WORDS = const(24)  # at most, in one answer

# Command flags
MAY_BALANCE = const(1)  # renews the lease
FORGET_FAILURE = const(2)
MAY_AVERAGE = const(4)  # the master waits longer, so a node may take its time over ripple
LOAD_CHANGED = const(8)  # since the last READ that said so: ripple may have come or gone
MAY_REST = const(16)  # switch the analog parts off afterwards, until the next command

WAKING_US = const(10_000)  # what a rest adds to that command

# What MAY_AVERAGE can add
RIPPLE_CHECK_US = const(7000)  # to a CHECK
AVERAGING_US = const(30_000)  # to a READ
LONGEST_AVERAGING_US = const(75_000)  # to one in which the load steps

# Verdict flags
TOO_HIGH = const(1)
TOO_LOW = const(2)
BUSY = const(4)  # some cell has not reached the reference

# A node's record: seven cells in 0.1 mV, then the words named here.
SENSOR_WORD = const(7)  # two cell sensors and the board's own, in 0.1 K
PROBLEM_WORD = const(10)  # a problem below, plus the cell, tap or sensor on this node
MOVING_WORD = const(11)  # cells being discharged (low byte) and charged (high byte)
INFO_WORD = const(12)  # the cell count, the flags below, and in the high byte the failed switch
RECORD_WORDS = const(13)

UNKNOWN = const(0xFFFF)
ABOVE_RANGE = const(0xFFFE)
ZERO_CELSIUS_DK = const(2732)
VERY_HOT_BOARD_DC = const(
    1050
)  # from here up a board is outside its ratings, and shuts the pack down

PROBLEM_KIND = const(0xFF00)
PROBLEM_INDEX = const(0x00FF)
BAD_CONVERTER = const(0x100)
BAD_COMPARATOR = const(0x200)  # or another part of that cell's channel
OPEN_TAP = const(0x300)
BAD_SENSOR = const(0x400)
WRONG_SETUP = const(0x500)
BAD_SUM = const(0x600)  # some channel is wrong, but nothing shows which

CELL_COUNT_BITS = const(0x07)
UNCALIBRATED = const(0x08)
STORAGE_FAILING = const(0x10)
CRASHED = const(0x20)
CONTINUED = const(0x40)  # on USB only: the next record holds more cells of the same node
CROSS_CHECKED = const(0x80)
NO_SWITCH = const(8)  # the balancer failed, but no one switch is to blame

COMMAND_COUNTS = bytes((2, ANY_COUNT, 3, 1, 1, ORDER_WORDS, ANY_COUNT, 1))
REPLY_COUNTS = bytes([UNUSED] * HELLO + [2, 1, RECORD_WORDS, ANY_COUNT])
