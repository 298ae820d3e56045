"""Programs that are linked with the firmware and run on the emulated Pico, to measure it."""

import select
import sys
import time

import micropython

from boards.pico import assemble
from boards.pico_pins import outputs_off
from boards.runtime import Port, run
from firmware.app import start
from firmware.compat import TYPE_CHECKING
from firmware.link.frame import new_words
from firmware.node.search import Search
from firmware.pack.master import Master

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


def plain_search(trial: "Callable[[int], int]", codes: "Any") -> None:
    """The baseline: twelve trials for each cell in turn."""
    for cell in range(7):
        code = 0
        for bit in range(11, -1, -1):
            if trial(code | 1 << bit) >> cell & 1:
                code |= 1 << bit
        codes[cell] = code


def convert_on_request() -> None:
    """Reads c (cold), w (warm) or p (plain), and prints the microseconds and the seven codes."""
    ticks_us = time.ticks_us  # type: ignore[attr-defined]
    front_end: Any = assemble(Port()).front_end
    search, plain_codes = Search(front_end.trial), new_words(7)
    plain_trial = front_end._trial
    while True:
        request = sys.stdin.read(1)
        if request == "c":
            search.forget()
        if request == "p":
            started_us = ticks_us()
            plain_search(plain_trial, plain_codes)
            print(ticks_us() - started_us, *plain_codes)
        else:
            started_us = ticks_us()
            search.convert(0x7F)
            print(ticks_us() - started_us, *search.codes[:7])


def crash_on_request() -> None:
    """The real main loop, with a current monitor driver that has a bug while GP25 is high."""

    def assemble_with_bug(port: "Any") -> "Any":
        parts: Any = assemble(port)
        request, pack_mv = port.machine.Pin(25, port.machine.Pin.IN), parts.monitor.pack_mv
        parts.monitor.pack_mv = lambda: pack_mv() // (1 - request.value())
        return parts

    run(assemble_with_bug, outputs_off)


def mark_judging() -> None:
    """The real main loop. A master toggles GP25 once it has judged a cycle's readings."""

    def assemble_with_mark(port: "Any") -> "Any":
        parts: Any = assemble(port)
        if parts.is_master:
            mark, master_type = port.machine.Pin(25, port.machine.Pin.OUT), Master
            judge = master_type._judge

            def judge_and_mark(self: Master, elapsed_ms: int, read_ms: int) -> None:
                judge(self, elapsed_ms, read_ms)
                mark.toggle()

            master_type._judge = judge_and_mark  # type: ignore[method-assign]
        return parts

    run(assemble_with_mark, outputs_off)


def _unlocked(chore: "Any") -> "Any":
    def call(owner: "Any") -> None:
        micropython.heap_unlock()
        chore(owner)
        micropython.heap_lock()

    return call


def run_with_heap_locked() -> None:
    """The main loop, in which any allocation outside the spare-time chores raises MemoryError.

    The lock closes once the node has its settings, which it has to allocate.
    """
    micropython.alloc_emergency_exception_buf(400)  # for the traceback
    parts: Any = assemble(Port())
    chain: Any = select.poll()
    for uart in (parts.lower_uart, parts.upper_uart):
        chain.register(uart, select.POLLIN)
    app: Any = start(parts)
    node = app.front_end.node if parts.is_master else app.node
    while not node.meter.cell_count:
        chain.ipoll((app.step() + 999) // 1000)
    if parts.is_master:
        type(app.chores)._do_chores = _unlocked(type(app.chores)._do_chores)
        type(app.store).step = _unlocked(type(app.store).step)
    micropython.heap_lock()
    try:
        while True:
            chain.ipoll((app.step() + 999) // 1000)
    finally:
        micropython.heap_unlock()
