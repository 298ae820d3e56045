"""A slice of `make campaign`, and planted defects that it must notice."""

import pytest

from firmware.link import frame
from firmware.link.crc import crc24
from firmware.node import self_test
from firmware.node.meter import Meter
from firmware.pack.power.contactors import Contactors
from firmware.pack.protect import faults
from firmware.pack.protect.detectors import Detectors
from firmware.store import Store
from hal.ina228 import Ina228
from hal.pack_outputs import Relays
from hal.switch_matrix import SwitchMatrix
from hal.usb_serial import UsbSerial
from tests.campaign.cases import KINDS, draw
from tests.campaign.judge import judge


@pytest.mark.parametrize("seed", range(4 * len(KINDS)))
def test_a_slice_of_the_campaign(seed):
    case = draw(seed)
    assert judge(case).complaints == [], str(case)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", ["cell-voltage", "over-current"])
def test_112_cells_are_off_within_0_2_s(kind, seed):
    case = draw(seed, kind, "charging", [7] * 16, "passive")
    case.tables["plant"]["obeys_limits"] = False
    verdict = judge(case)
    assert verdict.complaints == []
    assert 0.01 < verdict.reaction_s <= 0.2


def _slow_debounce(row):
    return faults.FAULTS[row], "trip_ms", 3000


def _last_value_on_error(read):
    def careless(self, register):
        try:
            self.last = read(self, register)
        except OSError:
            return self.last
        return self.last

    return careless


def _blocking_write(self, data, start, count):
    return self._write(data, start, count)


def _retry_at_once(step):
    return lambda self: [step(self) for _ in range(3000 if self.failing else 1) if self.busy]


def _unchecked_on_receipt(data, start, end):
    is_whole_frame = end - start == frame.OVERHEAD_BYTES - 1 + 2 * data[start]
    return 0 if is_whole_frame else crc24(data, start, end)


def _blind_close(self, elapsed_ms):
    return 2


# For each row of the safety table: what is broken, and the kind of fault that must show it.
DEFECTS = {
    "thresholds never compared": ("cell-voltage", [(Meter, "check_thresholds", lambda self: 0)]),
    "slow over-current": ("over-current", [_slow_debounce(faults.DISCHARGE_CURRENT)]),
    "temperatures ignored": ("temperature", [(Detectors, "_judge_temperatures", lambda *_: None)]),
    "slow chain fault": ("chain-cut", [_slow_debounce(faults.CHAIN)]),
    "lease never expires": ("chain-cut", [("firmware.node.node.LEASE_MS", 60_000)]),
    "long watchdog": ("node-hang", [("firmware.pack.master.WATCHDOG_MS", 5000)]),
    "stale current": (
        "current-sensor-dead",
        [
            (Ina228, "_get_sample", _last_value_on_error(Ina228._get_sample)),
            (Ina228, "verify", lambda self: None),
        ],
    ),
    "no wire test": ("open-wire", [(self_test, "open_taps", lambda *_: 0)]),
    "no comparator test": ("comparator-stuck", [(self_test, "stuck_comparators", lambda *_: 0)]),
    "no second reference": ("reference-drift", [(self_test, "converter_works", lambda *_: True)]),
    "bus never checked": (
        "switch-stuck",
        [(SwitchMatrix, "bus_is_live", lambda self: self._outputs._bytes[3] & 0x7F != 0)],
    ),
    "weld not checked": (
        "contactor-welded",
        [(Relays, "any_closed", lambda self: bool(self._negative()))],
    ),
    "closes blind": ("bus-short", [(Contactors, "_after_precharge_step", _blind_close)]),
    "blocking USB": ("usb-stall", [(UsbSerial, "write", _blocking_write)]),
    "storage retried in a loop": ("storage-fail", [(Store, "step", _retry_at_once(Store.step))]),
    "no CRC": ("chain-noise", [(frame, "crc24", _unchecked_on_receipt)]),
}


@pytest.mark.parametrize("defect", DEFECTS)
def test_a_planted_defect_is_caught(defect, monkeypatch):
    kind, patches = DEFECTS[defect]
    for patch in patches:
        monkeypatch.setattr(*patch)
    states = ["balancing"] if kind == "switch-stuck" else ["balancing", "booting", "discharging"]
    cases = (draw(seed, kind, states[seed % len(states)], [3, 3], "passive") for seed in range(24))
    assert any(judge(case).complaints for case in cases)
