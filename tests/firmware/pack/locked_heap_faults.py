"""Runs on MicroPython: faults beyond any machine word, with the heap locked."""

import micropython

from firmware.pack.protect import faults as f
from firmware.pack.protect.protection import Protection


def run():
    for row in range(len(f.FAULTS), 100):
        f.FAULTS.append(f.Fault(row, "new", f.OPEN, trip_ms=50, clear_ms=200))
    protection = Protection(lambda event, row, place: None)
    micropython.heap_lock()
    for sample in range(8):
        protection.observe(98, sample < 3, 100)
    protection.trip(99)
    protection.latch_row(99)
    micropython.heap_unlock()
    print(sum(protection.is_latched), protection.revision == 3)


run()
