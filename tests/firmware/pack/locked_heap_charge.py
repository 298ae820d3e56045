"""Runs on MicroPython: the limits through every stage of a charge, with the heap locked."""

import json

import micropython

from firmware.pack.power.limits import Limits
from firmware.pack.sense.readings import Readings
from firmware.settings import Settings

# The highest cell, the others, and the current.
STEPS = (
    (3450, 3440, 40_000),
    (3560, 3400, 20_000),
    (3548, 3548, 2000),
    (3330, 3330, -5000),
    (2810, 2800, -9000),
)


class Gauge:
    soc, soc_sigma, worst_resistance = 9000, 200, 1000

    def mark_full(self):
        pass


def run(values):
    settings = Settings(json.loads(values))
    r = Readings(settings)
    r.complete, r.coldest_dc, r.hottest_dc = True, 250, 250
    limits = Limits(settings, r, Gauge())
    for highest_mv, others_mv, r.current_ma in STEPS:
        r.highest_uv, r.lowest_uv = 1000 * highest_mv, 1000 * others_mv
        r.sum_mv = highest_mv + 15 * others_mv
        micropython.heap_lock()
        for _ in range(900):
            limits.update(2000 if r.current_ma < -5000 else 1000)
        micropython.heap_unlock()
        print(limits.stages.stage)
    print(limits.rescue.is_needed())
