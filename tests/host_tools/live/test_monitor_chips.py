"""The host's tools on a simulated pack with monitor chips."""

import re
from io import StringIO

import pytest
from rich.console import Console

from firmware import settings, store
from firmware.link import telemetry as t
from firmware.pack.keep.stored_settings import STAMP_BYTES
from firmware.pack.protect.faults import MEASUREMENT
from firmware.pack.sense import places
from host_tools.cli import main
from host_tools.link.causes import cause_of
from host_tools.link.decoder import Decoder, Text, place_words
from host_tools.logger.entries import as_entry
from host_tools.logger.terminal import pack_table
from host_tools.pages.why_off import explain
from host_tools.report import write_report
from host_tools.report.script import SEEN_AS
from sim_hal.faults import CHIP_KINDS
from tests.harness import Bench, cell_values, simulate
from tests.host_tools.live.conftest import reports
from tests.host_tools.test_monitor_packs import pack_of
from tests.rigs import frame_bytes
from tests.test_docs import page

ON_CHIPS = {"cell": "lfp", "nodes": [18, 8], "pack": {"front_end": "ltc6813"}}
ON_NODES = {"cell": "lfp", "nodes": [7]}
CAUSES = range(places.SILENT, places.WRONG_CONFIGURATION + 1)


def test_every_cause_has_its_own_words_and_its_row_in_the_manual():
    words = [cause_of(places.at_node(1, cause)) for cause in CAUSES]
    rows = re.findall(
        r"^\| (\d+) \| `places.(\w+)` \| T?(.*) \|$", page("internals/protocol"), re.M
    )
    assert [int(row[0]) for row in rows] == [getattr(places, row[1]) for row in rows] == [*CAUSES]
    assert all(own.endswith(row[2][1:]) for own, row in zip(words, rows, strict=True))
    assert not re.search("[,\n]", "".join(words))
    assert "update bms" in cause_of(places.at_node(1, CAUSES.stop))


def test_a_cause_is_an_events_detail_and_leaves_its_place_plain():
    words = [5, 0, 0, t.FAULT_EVENT, MEASUREMENT, places.at_node(1, places.WRONG_REFERENCE)]
    (event,) = Decoder().feed(frame_bytes(t.EVENT, t.MONITOR_USB_VERSION, 1, words))
    assert as_entry(event)[2:] == (
        "measurement",
        "node 2",
        "the chip's second reference is out of range",
    )


def test_a_thermistor_beyond_the_second_skips_the_dies_number():
    place = 3 << places.DETAIL_SHIFT | places.AT_THERMISTOR | 2
    assert (place_words(place), cause_of(place)) == ("node 2 sensor 4", "")


def test_only_monitor_chips_speak_the_second_version():
    versions = [reports(2, **tables)[-1][3] for tables in (ON_NODES, ON_CHIPS)]
    assert versions == [t.USB_VERSION, t.MONITOR_USB_VERSION]


def test_a_chip_is_one_node_in_the_log_and_a_missing_one_is_explained(tmp_path):
    run = simulate(tmp_path, **ON_CHIPS, plant={"chips": 1}, run={"duration_s": 4})
    assert len(cell_values(run.log[-1])) == 26
    assert [key for key in run.log[-1] if key.endswith("_temp1_c")] == [
        "node1_temp1_c",
        "node2_temp1_c",
    ]
    (fault,) = [event for event in run.events if event["event"] == "fault"]
    assert (fault["where"], fault["detail"]) == ("node 2", "no chip answers there")
    write_report(tmp_path)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "(node 2: no chip answers there)" in report and "at node 2: no chip answers" in report


def test_the_cure_is_the_causes_own():
    reading = Bench(**ON_CHIPS, plant={"bridge": False}).run_to(6).reading
    assert re.search("node 1: the LTC6820 bridge does not.*the bridge's supply", explain(reading))


def test_the_terminal_shows_every_cell_within_80_columns():
    reading, screen = Bench(**ON_CHIPS).run_to(3).reading, StringIO()
    Console(file=screen, width=80).print(pack_table(reading))
    rows = re.findall(r"^ *\d? +(\d+-\d+)((?: +\d\.\d{3})+)", screen.getvalue(), re.M)
    assert [row[0] for row in rows] == ["1-6", "7-12", "13-18", "19-24", "25-26"]
    assert "".join(row[1] for row in rows).split() == [f"{v:.3f}" for v in reading.cells_v]


OTHERS = [(ON_CHIPS, ("cellstack", [7])), (ON_NODES, ("ltc6811", [7]))]


@pytest.mark.parametrize(("tables", "other"), OTHERS)
def test_a_board_refuses_the_other_front_end(tables, other):
    bench = Bench(**tables).run_to(2)
    reply = bench.ask("apply", values=settings.reduced(pack_of(*other).values))
    assert re.fullmatch("pack.front_end .* use bms flash", reply["error"])


RESETS = [{"at_s": at_s, "kind": "node-reset", "node": 1} for at_s in (3, 7)]


class Listening(Bench):
    stream = b""

    def usb(self, time_us, data):
        self.stream += data
        super().usb(time_us, data)


@pytest.mark.parametrize(("tables", "other"), OTHERS)
def test_the_other_front_ends_stored_settings_keep_it_off_until_a_flash(tables, other):
    bench = Listening(**tables, fault=RESETS).run_to(2)
    master, flashed = bench.sim.processors[0], bench.scenario.pack
    bench.master.store.save(store.SETTINGS, pack_of(*other).settings_file())
    items = Decoder().feed(bench.run_to(6).stream)
    assert any(isinstance(i, Text) and re.search("front_end.*bms flash", i.line) for i in items)
    assert [fault.name for fault in bench.reading.faults] == ["config"]
    assert not bench.reading.contactor
    master.settings_file = flashed.settings_file(b"n" * STAMP_BYTES)
    assert bench.run_to(14).reading.contactor and not bench.reading.faults


def test_config_and_calibrate_through_a_port(bms, tmp_path, capsys):
    path, other = tmp_path / "pack.toml", tmp_path / "other.toml"
    pack = '[pack]\ncell = "lfp"\nfront_end = "ltc6813"\nnodes = [16]\n'
    path.write_text(pack + "[plant]\nchips = 2\n")
    other.write_text('[pack]\ncell = "lfp"\nnodes = [7]\n')
    port = bms("sim", path, "--serve", "--speed", 30).stdout.readline().strip()

    def said(*arguments, status=0):
        assert main([*map(str, arguments), "--port", port]) == status, capsys.readouterr()
        return "".join(capsys.readouterr())

    assert "need no calibration" in said("calibrate", "cells", "--node", 1, status=1)
    stored = re.search(r"Stored:\n(  current .*)", said("calibrate", "current-zero"))[1]
    assert said("calibrate", "show").splitlines()[1:] == [stored]
    assert "takes its sum as right" in said("calibrate", "new-board", "--node", 1)
    assert re.search("config +node 2 .* the chain has more chips", said("config", "history"))
    assert "use `bms flash`" in said("config", "apply", other, "--another-pack", status=1)


def test_a_report_knows_what_each_scripted_fault_of_a_chip_can_cause():
    assert CHIP_KINDS.keys() <= SEEN_AS.keys()
