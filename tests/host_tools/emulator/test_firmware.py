"""The built firmware on the emulated Pico, wired to the plant."""

import random
import re

import pytest

from benchmarks import _pico_rigs
from benchmarks._pico_rigs import Rig
from benchmarks.rp2040 import LARGE_PACK, LEAST_FREE_KB, free_heap_kb
from boards.pico_pins import PINS
from firmware.link.lines import encode_line
from host_tools.deploy.build import build, pack_for
from host_tools.deploy.compiler import master_that_refuses
from host_tools.deploy.demo_pack import MOST_NODES
from host_tools.emulator.pico import Pico
from host_tools.emulator.pwm import Switching
from host_tools.emulator.runtime import make_runtime
from host_tools.errors import InputError
from host_tools.link.decoder import Decoder, Reading
from host_tools.link.items import Reply
from tests.harness import cell_values, simulate
from tests.host_tools.emulator.support import image, image_path

POWER_NETS = ("positive_coil", "precharge_coil", "negative_coil", "gate", "second_gate")
PYBOARD_HEAP = "import gc\nballast = bytearray(gc.mem_free() - 96_000)\n"
UNEVEN = {"voltage_v": [3.7, 3.7, 3.8]}


def is_safe(rig):
    drives = [rig.node.pico.drive(PINS[net]) for net in POWER_NETS]
    return not any(drives) and rig.node.circuit.outputs == 0


def working(**options):
    """One node with its contactors closed and its gate switching."""
    rig = Rig(image(), [3], plant=UNEVEN, **options)
    rig.close_contactors()
    rig.run_until(lambda: isinstance(rig.node.pico.drive(PINS["gate"]), Switching), 30)
    return rig


def assert_no_violation(rig):
    assert [name for event, name in rig.events if event == "violation"] == []


@pytest.mark.parametrize("node", [1, 2])
def test_as_master_or_slave_it_measures_and_trips_in_time(tmp_path, node):
    run = simulate(
        tmp_path,
        runtime=make_runtime(image_path(), node),
        nodes=[3, 4, 3],
        run={"duration_s": 3, "log_every_s": 0.5, "uptime_s": 2**30 / 1e6 - 2},
        load=[{"at_s": 2.55, "current_a": 1.0}],
        fault=[{"at_s": 2.7, "kind": "cell-voltage", "cell": 5, "voltage_v": 4.45}],
        plant={"obeys_limits": False},
    )
    before = [next(row for row in rows if row["time_s"] == 2.5) for rows in (run.log, run.truth)]
    assert cell_values(before[0]) == pytest.approx(cell_values(before[1]), abs=0.0045)
    assert run.times("contactor-close")[0] < 2.5 < run.times("contactor-open")[0] <= 2.9
    assert (run.summary["faults"], run.summary["violations"]) == (["over-voltage"], [])
    assert run.summary["interpreter"].startswith("micropython 1.")


def test_the_register_trial_agrees_with_the_plain_one():
    rig, voltages = Rig(image(), [7], probe="convert_on_request"), random.Random(1)
    for _ in range(3):
        rig.sim.plant.forced_v.update({cell: voltages.uniform(0.5, 4.4) for cell in range(7)})
        rig.sim.plant.resum()
        assert rig.ask_probe("c")[1:] == pytest.approx(rig.ask_probe("p")[1:], abs=1)


def test_ctrl_c_soft_reset_and_the_watchdog_each_leave_the_outputs_off():
    rig = working()
    rig.node.usb.from_host += b"\x03"
    rig.run_for(0.05)
    assert is_safe(rig)

    # On the RP2040, a soft reset alone would freeze this PWM high or low.
    gate = f"machine.PWM(machine.Pin({PINS['gate']}), freq=100, duty_u16=65535)"
    rig.node.usb.from_host += f"\x01import machine; {gate}\x04".encode()
    rig.run_until(lambda: not is_safe(rig), step_s=0.002)
    rig.node.usb.from_host += b"\x04"
    rig.run_until(lambda: is_safe(rig), 0.2)

    rig.events.clear()
    rig.run_until(lambda: rig.node.resets, 9, 0.1)
    assert is_safe(rig)
    rig.close_contactors()
    assert ("boot", "interrupted") in rig.events and ("crash", "") not in rig.events


def test_a_hang_ends_with_the_outputs_off_and_is_reported():
    rig = working()
    rig.node.hang(rig.sim.now_us)
    rig.run_until(lambda: rig.node.resets, 0.61)
    assert is_safe(rig)
    rig.run_until(lambda: b"The watchdog ran out." in rig.node.printed)
    assert {("boot", "watchdog"), ("crash", "")} <= set(rig.events)
    assert_no_violation(rig)


def test_a_crash_turns_the_outputs_off_and_is_reported_after_the_restart():
    rig = working(probe="crash_on_request")
    rig.node.pico.set_input(25, 1)
    rig.run_until(lambda: is_safe(rig), 0.15)
    rig.node.pico.set_input(25, 0)
    rig.run_until(lambda: rig.node.resets, 1)
    rig.node.printed = b""
    rig.run_until(lambda: b"ZeroDivisionError" in rig.node.printed)
    frames = re.findall(rb'File "(.*?)", line \d+, in (\S+)', rig.node.printed)
    assert (b"firmware/pack/master.py", b"Master.step") in frames
    assert (b"firmware/pack/sense/monitor.py", b"MonitorReader.read") in frames
    assert ("crash", "") in rig.events
    assert_no_violation(rig)


def test_a_host_that_stops_reading_does_not_delay_a_cycle():
    rig = Rig(image(), [7, 7], telemetry={"every_s": 0.1})
    rig.close_contactors()
    rig.node.usb.stalled = True
    assert max(rig.cycle_gaps_ms(0.8)) < 125
    count, rig.node.usb.stalled = len(rig.readings), False
    rig.run_until(lambda: len(rig.readings) > count, 0.3)


@pytest.mark.parametrize("node", [0, 1])
def test_protection_allocates_nothing_on_the_32_bit_image(node):
    rig = Rig(
        image(),
        [3, 3, 3],
        (node,),
        probe="run_with_heap_locked",
        pack={"capacity_ah": 280},
        inverter={"protocol": "pylontech"},
        plant={"voltage_v": [3.7, 3.8, 3.7] * 3},
        load=[{"at_s": 4.2, "current_a": -300}],
        fault=[
            {"at_s": 5.2, "kind": "cell-voltage", "cell": 5, "voltage_v": 2.3},
            {"at_s": 5.3, "kind": "open-wire", "tap": 2 + 3 * node},
        ],
    )
    rig.run_until(lambda: rig.sim.now_us > 6.2e6 or b"MemoryError" in rig.node.printed, 7)
    assert b"MemoryError" not in rig.node.printed, rig.node.printed[-600:].decode("latin1")
    assert {("contactor-close", ""), ("fault", "open-wire")} <= set(rig.events)
    assert rig.node.resets == 0


@pytest.mark.parametrize(("method", "has_can"), [("smart-cell", False), ("inductor", True)])
def test_the_largest_masters_keep_their_free_heap(method, has_can):
    assert free_heap_kb(image(), method, has_can) >= LEAST_FREE_KB


def test_the_largest_master_has_room_for_new_settings_after_a_sweep_of_its_cells():
    rig = Rig(image(), LARGE_PACK, balancing={"method": "inductor"})
    rig.run_for(16)
    assert rig.ask_console({"do": "settings"})["values"] == rig.pack.values
    assert rig.ask_console({"do": "stop"}) == {"id": 0}
    rig.run_until(lambda: ("contactor-open", "") in rig.events)
    assert rig.ask_console({"do": "apply", "values": rig.pack.values}) == {"id": 0}
    assert "fault" not in dict(rig.events)


def test_a_lowered_limit_holds_and_ends_in_the_built_code():
    rig = Rig(image(), [3])
    rig.close_contactors()
    assert rig.ask_console({"do": "limit-discharge", "ma": 500, "for_s": 2}) == {"id": 0}
    rig.run_until(lambda: rig.readings[-1].discharge_limit_a == 0.5)
    assert rig.readings[-1].has_discharge_ceiling
    rig.run_until(lambda: rig.readings[-1].discharge_limit_a > 0.5)
    assert "fault" not in dict(rig.events)


def test_a_slave_runs_in_a_pyboards_heap():
    rig = Rig(image(), [7, 7], (1,), prelude=PYBOARD_HEAP, balancing={"method": "inductor"})
    rig.close_contactors()
    assert b"MemoryError" not in rig.node.printed


def test_a_master_with_a_pyboards_heap_stays_off_and_says_why():
    rig = Rig(image(), [3], prelude=PYBOARD_HEAP)
    rig.run_until(lambda: b"needs frozen code" in rig.node.printed, 1.5)
    assert is_safe(rig)


def test_a_pico_2s_build_copied_onto_a_pico_stays_off_and_says_why(monkeypatch):
    monkeypatch.setattr(_pico_rigs, "build", lambda pack, board: build(pack, "pico2"))
    rig = Rig(image(), [3])
    rig.run_until(lambda: b"only for an RP2350" in rig.node.printed, 1.5)
    assert is_safe(rig)


def test_a_master_without_its_code_stays_off_and_says_why(monkeypatch):
    monkeypatch.setattr(_pico_rigs, "build", lambda *given: build(*given) | master_that_refuses())
    rig = Rig(image(), [3])
    rig.run_until(lambda: b"needs frozen code" in rig.node.printed, 1.5)
    assert is_safe(rig)


def test_pico_demo_streams_simulated_readings_and_drives_no_pin(tmp_path):
    (tmp_path / "pack.toml").write_text('[pack]\ncell = "lfp"\nnodes = [4, 3]\n')
    pack = pack_for(tmp_path / "pack.toml", "pico-demo", print)
    pico, decoder, items, driven = Pico(image(), build(pack, "pico-demo")), Decoder(), [], []
    pico.usb.on_data = lambda data: items.extend(decoder.feed(data))
    pico.on_pin = lambda pin, drive: driven.append(pin)
    while not any(isinstance(item, Reading) and item.contactor for item in items):
        assert pico.now_us < 5e6, items
        pico.run_for(50_000)
    reading = [item for item in items if isinstance(item, Reading)][-1]
    assert reading.simulated and not reading.faults
    assert reading.cells_v == pytest.approx([3.3] * 7, abs=0.1)
    assert (driven, pico.watchdog_resets) == ([], 0)


def test_the_largest_pico_demo_has_heap_for_its_estimator_and_for_new_settings(tmp_path):
    text = f'[pack]\ncell = "lfp"\nnodes = {[7] * MOST_NODES}\n[balancing]\nmethod = "flyback"\n'
    (tmp_path / "pack.toml").write_text(text)
    pack = pack_for(tmp_path / "pack.toml", "pico-demo", print)
    pico, decoder, items = Pico(image(), build(pack, "pico-demo")), Decoder(), []
    pico.usb.on_data = lambda data: items.extend(decoder.feed(data))

    def ask(**request):
        start, line = len(items), encode_line(request)
        for at in range(0, len(line), 256):
            pico.usb.send(line[at : at + 256])
            pico.run_for(200_000)
        while not (replies := [item for item in items[start:] if isinstance(item, Reply)]):
            assert pico.now_us < 15e6, items
            pico.run_for(50_000)
        return replies[0].message

    pico.run_for(6e6)
    assert [item for item in items if isinstance(item, Reading)][-1].soc is not None
    assert ask(do="settings") == {"values": pack.values, "id": 0}
    assert ask(do="apply", values=pack.values)["error"] == "stop the pack first"
    assert not any(item.faults for item in items if isinstance(item, Reading))


def test_without_an_image_the_runtime_says_where_to_get_one(monkeypatch):
    monkeypatch.delenv("MICROPYTHON_UF2", raising=False)
    with pytest.raises(InputError, match="RPI_PICO"):
        make_runtime(None)


@pytest.mark.parametrize(("node", "board"), [(0, "pico"), (3, "pico"), (1, "pyboard")])
def test_a_node_that_cannot_be_emulated_is_bad_input(tmp_path, node, board):
    with pytest.raises(InputError, match=r"from 1 to 2|only the pico"):
        simulate(tmp_path, runtime=make_runtime(image_path(), node), run={"board": board})
