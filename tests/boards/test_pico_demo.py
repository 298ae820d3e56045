"""The demonstration board's own code, on a `machine` that has only a watchdog."""

import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest

from boards import pico_demo
from firmware.app import start
from firmware.link.lines import encode_line
from host_tools.deploy.demo_pack import MOST_NODES, demo_files, fit_to_demo
from host_tools.files.toml import TomlFile
from host_tools.link.decoder import Decoder, Event, Reading, Reply
from host_tools.pack_file import read_pack
from sim_hal.machine import Reset, Time
from sim_hal.ports import rp2
from sim_hal.usb import UsbPort


def pack_of(nodes, text="", cell="ncr18650pf"):
    text = f'[pack]\ncell = "{cell}"\nnodes = {nodes}\n{text}'
    return read_pack(TomlFile(Path("pack.toml"), text, tomllib.loads(text)))


class Demo:
    """It is also the port, its `machine` and its watchdog. Any use of a pin raises."""

    def __init__(self, pack, uptime_us=0):
        self.pack, _ = fit_to_demo(pack)
        Path("cellstack").mkdir()
        for name, content in demo_files(self.pack).items():
            Path(name).write_bytes(content)
        self.clock = SimpleNamespace(now_us=0)
        self.machine = SimpleNamespace(WDT=lambda timeout: self, reset=self.reset)
        self.time = Time(self.clock, -uptime_us)
        self.sys = self.select = self.machine.mem32 = UsbPort(self.clock, rp2)
        self.items = []
        self.boot()

    def boot(self):
        self.decoder = Decoder()
        self.parts = pico_demo.assemble(self)
        self.app = start(self.parts)

    def read_settings_file(self):
        return self.pack.settings_file()

    def feed(self):
        pass

    def reset(self):
        raise Reset

    def run_for(self, duration_s):
        end_us = self.clock.now_us + duration_s * 1e6
        while self.clock.now_us < end_us:
            try:
                wait_us = self.app.step()
                self.clock.now_us += wait_us + 100
            except Reset:
                self.boot()
            self.items += self.decoder.feed(bytes(self.sys.to_host))
            self.sys.to_host.clear()
        return self

    def all(self, kind):
        return [item for item in self.items if isinstance(item, kind)]

    def ask(self, verb, **arguments):
        count = len(self.all(Reply))
        self.sys.from_host += encode_line({"do": verb, **arguments})
        (reply,) = self.run_for(5).all(Reply)[count:]
        assert "error" not in reply.message
        return reply.message

    @property
    def cells(self):
        return [cell for node in self.parts.monitor.nodes for cell in node.cells]


@pytest.fixture(autouse=True)
def on_the_boards_filesystem(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("nodes", "text", "cell"),
    [
        ([3], "[balancing]\nstandalone = true", "ncr18650pf"),
        ([7, 7], "[balancing]\nmethod = 'flyback'", "ncr18650pf"),
        ([4, 4, 4, 4], "capacity_ah = 280", "lfp"),
        ([7] * 16, "[limits]\ncell_max_v = 3.9\ndischarge_max_a = 1", "ncr18650pf"),
    ],
)
def test_it_discharges_and_recharges_across_a_tick_wrap(nodes, text, cell):
    demo = Demo(pack_of(nodes, text, cell), uptime_us=(2**30 - 60_000) * 1000)
    start_soc = demo.cells[0].soc
    readings = demo.run_for(500).all(Reading)
    assert all(reading.simulated and not reading.faults for reading in readings)
    assert all(reading.contactor for reading in readings[4:])
    currents_a = [reading.current_a for reading in readings]
    assert min(currents_a) < -0.7 and max(currents_a) > 0.5
    assert demo.cells[0].soc == pytest.approx(start_soc, abs=0.002)
    assert readings[-1].cells_v == pytest.approx([cell.source_v for cell in demo.cells], abs=0.001)


@pytest.mark.parametrize("method", ["passive", "flyback"])
def test_it_balances_the_cells_of_every_node(method):
    text = f"capacity_ah = 1\n[balancing]\nmethod = '{method}'\ncurrent_a = 0.2"
    demo = Demo(pack_of([3, 3], text))

    def spread_v():
        return max(cell.rest_v for cell in demo.cells) - min(cell.rest_v for cell in demo.cells)

    assert spread_v() > 0.008
    assert "balance-done" in [item.event for item in demo.run_for(1500).all(Event)]
    assert spread_v() < 0.0045
    assert demo.all(Reading)[-1].soc == pytest.approx(demo.cells[0].soc, abs=0.02)


def test_it_answers_requests_and_keeps_applied_settings_until_unplugged():
    demo = Demo(pack_of([7, 7])).run_for(10)
    assert len(demo.ask("calibration", node=2)["words"]) == 20
    demo.ask("stop")
    assert not demo.all(Reading)[-1].contactor and demo.all(Reading)[-1].current_a == 0
    demo.ask("apply", values=demo.pack.values | {"cell_max_mv": 4220})
    assert [item.event for item in demo.all(Event)].count("boot") == 2
    assert demo.ask("settings")["values"]["cell_max_mv"] == 4220
    demo.ask("start")
    assert demo.all(Reading)[-1].contactor
    demo.boot()
    assert demo.ask("settings")["values"] == demo.pack.values


def test_a_pack_that_fits_is_left_alone():
    pack = pack_of([7] * MOST_NODES, "[balancing]\nmethod = 'flyback'")
    fitted, notes = fit_to_demo(pack)
    assert fitted.values == pack.values and not notes


@pytest.mark.parametrize(
    ("nodes", "text", "word", "setting", "value"),
    [
        ([7] * 16, "", "14 of this pack's 112 cells", "nodes", [7] * 2),
        ([7, 7], "[balancing]\nmethod = 'inductor'\ncurrent_a = 2", "passively", "balance_ma", 100),
        ([7, 7], "[inverter]\nprotocol = 'pylontech'", "CAN", "inverter", 0),
    ],
)
def test_each_change_to_a_pack_is_announced(nodes, text, word, setting, value):
    fitted, (note,) = fit_to_demo(pack_of(nodes, text))
    assert word in note and fitted.values[setting] == value
