"""The cell that ends each charge and each discharge."""

import pytest

from host_tools.report.ending_words import ending_cards
from host_tools.report.run import read_run
from host_tools.report.swings import CHARGE, DISCHARGE
from tests.harness import simulate
from tests.host_tools.report.test_report import report

HEADER = (
    "time_s,current_a,charge_stage,faults,charge_voltage_v,discharge_limit_a,soc,"
    "cell1_v,cell2_v,cell3_v,cell4_v,cell5_v\n"
)


def stretch(rows, current_a, median_v, leads_mv=None, stage="bulk", fault="", limit_a=100, soc=0.5):
    cells_v = [median_v + (leads_mv or {}).get(cell, 0) / 1000 for cell in range(1, 6)]
    voltages = ",".join(f"{volts:.4f}" for volts in cells_v)
    return [f"{current_a},{stage},{fault},17.75,{limit_a},{soc},{voltages}"] * rows


def write(folder, *stretches, rows_per_part=None):
    fields = [row for rows in stretches for row in rows]
    lines = [f"{10 * n},{row}\n" for n, row in enumerate(fields)]
    size = rows_per_part or len(lines)
    parts = [lines[at : at + size] for at in range(0, len(lines), size)]
    for number, part in enumerate(parts, 1):
        name = "log.csv" if number == len(parts) else f"log-{number:04}.csv"
        (folder / name).write_text(HEADER + "".join(part))
    return read_run(folder).log


def headings(log):
    return [card.heading for card in ending_cards(log)]


def test_the_firmware_tapers_for_the_cell_that_is_ahead_though_another_has_more_resistance(
    tmp_path,
):
    simulate(
        tmp_path,
        pack={"cell": "lfp", "nodes": [4]},
        plant={"soc": [0.94, 0.94, 0.94, 0.97], "resistance_scale": [1, 1.5, 1, 1]},
        load=[{"at_s": 5, "current_a": 2}],
        run={"duration_s": 300},
    )
    page = report(tmp_path)
    assert "Cell 4 ends the charge" in page and '<tr class="warn"><td>4</td>' in page


def test_neither_resistance_nor_balancing_nor_float_hides_the_cell(tmp_path):
    log = write(
        tmp_path,
        stretch(300, 100, 3.40, {2: 60}),
        stretch(5, 60, 3.47, {2: 85, 4: 50}, "absorption"),
        stretch(60, 5, 3.45, {4: 100}, "absorption"),
        stretch(60, 1, 3.54, {1: 3}, "absorption"),
        stretch(2000, 0.2, 3.37, {1: 6}, "float"),
    )
    assert headings(log) == ["Cell 4 ends the charge"]
    (ending,) = log.endings.tallies[CHARGE].kept
    assert ending.cell_v == pytest.approx(3.55)
    assert ending.moved_ah == pytest.approx(86.2, abs=0.3)


def test_a_cloud_and_a_kettle_do_not_end_a_charge(tmp_path):
    bulk, pauses = stretch(300, 50, 3.35), stretch(100, 0, 3.33) + stretch(10, -50, 3.30)
    log = write(tmp_path, bulk, pauses, bulk, stretch(30, 5, 3.45, {3: 90}, "absorption"))
    assert headings(log) == ["Cell 3 ends the charge"]


def test_a_log_without_stages_goes_by_the_charge_voltage(tmp_path):
    log = write(tmp_path, stretch(99, 50, 3.35, {1: 20}, ""), stretch(30, 5, 3.45, {5: 90}, ""))
    assert headings(log) == ["Cell 5 ends the charge"]


def test_trips_name_their_cells(tmp_path):
    log = write(
        tmp_path,
        stretch(99, 50, 3.35, {1: 20}),
        stretch(1, 0, 3.40, {2: 260}, fault="over-voltage"),
        stretch(99, -50, 3.2, {1: -20}),
        stretch(1, 0, 3.0, {3: -510}, fault="chain under-voltage"),
    )
    assert headings(log) == ["Cell 2 ends the charge", "Cell 3 ends the discharge"]
    assert [card.rows[0].how for card in ending_cards(log)] == ["Tripped", "Tripped"]


def test_no_cell_is_blamed_for_a_level_pack_or_a_limit_that_the_cold_has_lowered(tmp_path):
    log = write(
        tmp_path,
        stretch(99, 50, 3.54, {2: 3}, "absorption"),
        stretch(99, -50, 3.25),
        stretch(99, -10, 3.20, {3: -30}, limit_a=10),
    )
    assert headings(log) == [
        "No one cell ends the charge",
        "Cell 3 is lowest at the end of a discharge",
    ]


def test_a_long_rotated_log_counts_every_cycle_and_keeps_few(tmp_path):
    def cycle(first_full):
        return [
            *stretch(40, 50, 3.35),
            *stretch(9, 5, 3.45, {first_full: 90}, "absorption"),
            *stretch(40, -50, 3.25),
            *stretch(9, -5, 3.05, {2: -240}, limit_a=5, soc=0.04),
        ]

    log = write(tmp_path, *[cycle(4), cycle(4), cycle(1)] * 40, rows_per_part=1013)
    assert headings(log) == ["Cell 4 ends 80 of 120 charges", "Cell 2 ends 120 of 120 discharges"]
    charges, discharges = log.endings.tallies[CHARGE], log.endings.tallies[DISCHARGE]
    assert (len(charges.kept), charges.kept[-1].cell) == (50, 1)
    assert discharges.kept[-1].cell_v == pytest.approx(2.81)


def test_a_pack_at_rest_has_neither(tmp_path):
    assert headings(write(tmp_path, stretch(3000, 0.01, 3.3, {2: 40}))) == []
