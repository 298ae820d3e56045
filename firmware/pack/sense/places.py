"""Where something is wrong: one of these kinds, plus a number. 0 is nowhere."""

from firmware.compat import const

AT_CELL = const(0x100)
AT_TAP = const(0x200)
AT_NODE = const(0x300)
AT_SENSOR = const(0x400)  # SENSORS_PER_NODE * node + sensor; sensor 3 is the board's own

SENSORS_PER_NODE = const(4)
