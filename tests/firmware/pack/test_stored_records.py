"""What a master does at boot with damaged records, and with sound ones that hold nonsense."""

import json
import random

import pytest

from firmware import settings
from firmware import store as stored
from firmware.link.crc import sealed
from firmware.pack.keep.stored_settings import STAMP_BYTES
from firmware.store import Store, slot_address
from tests.harness import Bench, scenario


def small_pack(**tables):
    return Bench(nodes=[4], load=[{"at_s": 0, "current_a": -1}], **tables)


def put(bench, record, data):
    store = Store(bench.sim.circuits[0].fram)
    store.save(record, data)
    assert store.flush()


def damage(bench, record):
    fram = bench.sim.circuits[0].fram
    for slot in (0, 1):
        address = slot_address(record, slot) + 9
        fram.write(address, bytes([fram.read(address, 1)[0] ^ 4]))


def flashed(bench):
    return bench.sim.processors[0].settings_file


def assert_off_with(bench, fault):
    circuit, seen = bench.sim.circuits[0], []
    circuit.listeners.append(lambda now_us: seen.append(circuit.outputs & 0xC0FF))
    bench.run_to(4)
    assert [name for name, _ in bench.faults] == [fault]
    assert bench.reading.state == "fault"
    assert (bench.reading.charge_limit_a, bench.reading.discharge_limit_a) == (0, 0)
    assert not any(seen)
    assert not bench.times("contactor-close")
    assert not bench.sim.path.any_closed()


def resealed(blob, change):
    values = json.loads(blob[STAMP_BYTES + 3 : -3])
    change(values)
    return blob[:STAMP_BYTES] + settings.encode(values)


SPOILERS = {
    "missing": lambda blob: b"",
    "cut short": lambda blob: blob[:-1],
    "one bit": lambda blob: blob[:99] + bytes([blob[99] ^ 1]) + blob[100:],
    "later version": lambda blob: blob[:8] + sealed(b"CS\x02" + blob[11:-3]),
    "not JSON": lambda blob: blob[:8] + sealed(blob[8:11] + b"{\xff"),
    "not a table": lambda blob: blob[:8] + sealed(blob[8:11] + b"[1]"),
    "endless nesting": lambda blob: blob[:8] + sealed(blob[8:11] + b"[" * 3000),
    "a limit left out": lambda blob: resealed(blob, lambda values: values.pop("cell_max_mv")),
    "out of range": lambda blob: resealed(blob, lambda values: values.update(cell_max_mv=9000)),
    "out of order": lambda blob: resealed(blob, lambda values: values.update(cell_min_mv=3999)),
    "unknown name": lambda blob: resealed(blob, lambda values: values.update(turbo=1)),
    "no cell model": lambda blob: resealed(blob, lambda values: values.update(cell_model={})),
}


@pytest.mark.parametrize("spoiler", SPOILERS)
def test_spoilt_settings_give_outputs_off_and_a_config_fault(spoiler):
    bench = small_pack()
    bench.sim.processors[0].settings_file = SPOILERS[spoiler](flashed(bench))
    assert_off_with(bench, "config")


def test_every_flipped_byte_of_the_settings_is_refused():
    blob = settings.encode(scenario().pack.values)
    for at in range(len(blob)):
        with pytest.raises(ValueError, match="damaged"):
            settings.decode(blob[:at] + bytes([blob[at] ^ 1 << at % 8]) + blob[at + 1 :])


def test_damaged_applied_settings_do_not_fall_back_on_the_flashed_and_can_be_replaced():
    bench = small_pack()
    put(bench, stored.SETTINGS, flashed(bench))
    damage(bench, stored.SETTINGS)
    assert_off_with(bench, "config")
    assert "error" in bench.ask("start")
    assert "error" not in bench.ask("apply", values=bench.scenario.pack.values)
    assert bench.run_for(4).plant.connected


def test_settings_applied_before_the_last_flash_are_ignored():
    bench = small_pack()
    applied = resealed(flashed(bench), lambda values: values.update(cell_min_mv=2600))
    for stamp, cell_min_v in ((applied[:STAMP_BYTES], 2.6), (b"an other", 2.5)):
        put(bench, stored.SETTINGS, stamp + applied[STAMP_BYTES:])
        bench.sim.processors[0].power_on(bench.sim.now_us)
        assert bench.run_for(3).reading.cell_min_v == cell_min_v


@pytest.mark.parametrize(
    ("record", "fault"), [(stored.CALIBRATION, "config"), (stored.JOURNAL, "storage")]
)
def test_a_damaged_calibration_or_journal_keeps_the_pack_off(record, fault):
    bench = small_pack()
    if record == stored.JOURNAL:
        put(bench, record, bytes(424))
    damage(bench, record)
    assert_off_with(bench, fault)


@pytest.mark.parametrize("record", [stored.ESTIMATE, stored.CRASH])
def test_a_damaged_estimate_or_crash_report_is_dropped(record):
    bench = small_pack()
    put(bench, record, bytes(100))
    damage(bench, record)
    assert bench.run_to(4).plant.connected
    assert not bench.faults


@pytest.mark.parametrize(
    "record", [stored.CALIBRATION, stored.JOURNAL, stored.CRASH, stored.ESTIMATE]
)
def test_a_sound_record_that_holds_nonsense_crashes_nothing(record):
    rng = random.Random(record)
    real = Store(small_pack().run_to(14).sim.circuits[0].fram).load(record) or b"Traceback"
    for _ in range(25):
        data = bytearray(real)
        for _ in range(rng.choice([1, 3, 30])):
            at = rng.randrange(len(data))
            noise = rng.choice([rng.randbytes(4), b"\xff" * 4, bytes(4), b"\x7f" * 4])
            data[at : at + 4] = noise[: len(data) - at]
        bench = small_pack()
        put(bench, record, bytes(data[: rng.choice([len(data)] * 5 + [0, 1, len(data) - 1])]))
        bench.run_to(5)
        assert bench.readings[-1][0] > 3.9
        assert bench.reading.soc is None or 0 <= bench.reading.soc <= 1
        assert bench.sim.processors[0].resets == 0
        assert not bench.plant.violations


def test_a_cell_model_that_holds_nonsense_is_a_config_fault_or_harmless():
    for key, value in scenario().pack.values["cell_model"].items():
        odd_values = [None, "text", 0, -1, 1e39, [], {}]
        if isinstance(value, list):
            odd_values += [value[:-1], [0] * len(value), [None] * len(value)]
        for odd in odd_values:
            bench = small_pack()
            values = bench.scenario.pack.values
            blob = settings.encode(values | {"cell_model": values["cell_model"] | {key: odd}})
            bench.sim.processors[0].settings_file = bytes(STAMP_BYTES) + blob
            bench.run_to(4)
            assert bench.faults == ([] if bench.plant.connected else [("config", "")]), (key, odd)
            assert bench.readings[-1][0] > 2.9, (key, odd)
