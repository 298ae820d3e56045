"""One pack's log, as each BMS would write it, gives one diagnosis."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from host_tools.diagnose.reading.balancers import Balancer
from host_tools.diagnose.reading.headings import choose_cells
from host_tools.files.stream import Table
from tests.host_tools.diagnose.support import (
    assert_finds_the_worn_pack,
    plain_rows,
    worn_pack,
    write_rows,
)

PLAIN = "time_s,current_a,cell1_v,cell2_v,cell3_v,cell4_v"
START = datetime(2025, 3, 1, 23, 30)
DIYBMS_CELL = (
    "VoltagemV_{0},InternalTemp_{0},ExternalTemp_{0},Bypass_{0},PWM_{0},BypassOverTemp_{0},"
    "BadPackets_{0},BalancemAh_{0}"
)
DIYBMS_MONITOR = (
    "DateTime,valid,voltage,current,mAhIn,mAhOut,DailymAhIn,DailymAhOut,power,temperature,"
    "relayState"
)


def moment(time_s):
    return START + timedelta(seconds=time_s)


def millivolts(volts):
    return [round(1000 * v) for v in volts]


def write_diybms(folder, banks=1):
    """Two days' files. A second bank is made of copies of cell 1."""
    header = ",".join(["DateTime", *(DIYBMS_CELL.format(n) for n in range(4 * banks))])
    for day in (1, 2):
        rows = [row for row in plain_rows() if moment(row[0]).day == day]
        cells, monitor = [], []
        for time_s, current_a, *volts in rows:
            readings = millivolts(volts + volts[:1] * 4 * (banks - 1))
            cells.append([moment(time_s), *(f"{mv},22,-40,N,0,N,0,0" for mv in readings)])
            is_valid = time_s % 700 != 300
            readings = (round(sum(volts), 2), banks * current_a if is_valid else 99)
            monitor.append([moment(time_s), int(is_valid), *readings, "0,0,0,0,0,20,0"])
        write_rows(folder / f"data_2025030{day}.csv", header, cells)
        write_rows(folder / f"modbus90_2025030{day}.csv", DIYBMS_MONITOR, monitor)
    write_rows(folder / "output_status_20250301.csv", "DateTime,TCA6408", [[START, 0]])
    return folder


def test_a_diybms_card(diagnose, tmp_path):
    outcome = diagnose(write_diybms(tmp_path / "card"))
    assert_finds_the_worn_pack(outcome)
    assert "cell1_v from 'VoltagemV_0' (mV assumed)" in outcome.account
    assert "not used: output_status_20250301.csv" in outcome.account


def test_diybms_files_in_any_order(diagnose, tmp_path):
    files = sorted(write_diybms(tmp_path / "card").glob("[dm]*"), reverse=True)
    assert_finds_the_worn_pack(diagnose(*files))


def test_a_diybms_day_finds_its_monitor(diagnose, tmp_path):
    outcome = diagnose(write_diybms(tmp_path / "card") / "data_20250301.csv")
    assert "modbus90_20250301.csv: 180 rows" in outcome.account
    assert outcome.findings[4] == "high-resistance"


def test_banks_in_parallel_are_judged_apart(diagnose, tmp_path):
    outcome = diagnose(write_diybms(tmp_path / "card", banks=2))
    assert "2 banks of 4" in outcome.account
    assert outcome.column("bank").tolist() == [1] * 4 + [2] * 4
    assert outcome.findings == {2: "low-capacity", 4: "high-resistance"}
    assert "Bank 2: The pack is healthy" in outcome.verdict
    truth_ohm = worn_pack()[0].resistance_ohm[0]
    np.testing.assert_allclose(outcome.column("resistance_ohm")[4:], truth_ohm, rtol=0.15)


def test_jbd(diagnose, tmp_path):
    header = (
        "Date,time,PackVoltage,current,Cell1,Cell2,Cell3,Cell4,Average Vol,MaxCell,MinCell,RSOC,"
        "Remain cap,Full Charge Cap,Cycle Count,temp1,CHG Fet Status,DSG Fet Status,"
        "ProtectStatus,BalanceStatus"
    )
    rows = [
        [
            *(moment(time_s).date(), moment(time_s).time(), f"{sum(volts):.2f}V", f"{amps:.2f}A"),
            *(f"{v:.3f} V" for v in (*volts, np.mean(volts), max(volts), min(volts))),
            "50%,1500mAH,3000mAH,7,21.5,ON,ON,0,0",
        ]
        for time_s, amps, *volts in plain_rows()
    ]
    assert_finds_the_worn_pack(diagnose(write_rows(tmp_path / "jbd.csv", header, rows)))


def test_daly_with_unused_inputs(diagnose, tmp_path):
    cells = ",".join(f"Cell Voltage {n} (mV)" for n in range(1, 17))
    header = (
        f"Line #, Timestamp, Battery ID, Current (A), Voltage (V), Remaining Capacity (AH),{cells},"
        "Highest Cell Voltage (mV), Lowest Cell Voltage (mV), Balancing Status,"
        " Cell Balancing Status,"
    )
    rows = [
        [
            *(n, moment(time_s), 0, amps, round(sum(volts), 1), 2),
            *millivolts([*volts, *[0] * 12, max(volts), min(volts)]),
            " 0, '0000000000000000', ",
        ]
        for n, (time_s, amps, *volts) in enumerate(plain_rows())
    ]
    outcome = diagnose(write_rows(tmp_path / "daly.csv", header, rows))
    assert_finds_the_worn_pack(outcome)
    assert "the last 12 never read a voltage" in outcome.account


def test_leafspy_with_discharge_positive(diagnose, tmp_path):
    header = "Date/Time,SOC,Pack Volts,Pack Amps,Max CP mV,Min CP mV,CP1,CP2,CP3,CP4,12v Bat Amps"
    rows = [
        [
            *(f"{moment(time_s):%m/%d/%Y %H:%M:%S}", 800000, round(sum(volts), 2), -amps),
            *millivolts([max(volts), min(volts), *volts]),
            1.5,
        ]
        for time_s, amps, *volts in plain_rows()
    ]
    outcome = diagnose(write_rows(tmp_path / "leaf.csv", header, rows))
    assert_finds_the_worn_pack(outcome)
    assert "discharge is positive, as the voltage shows" in outcome.account


@pytest.mark.parametrize("named", ["", "log.csv"])
def test_our_rotated_parts_since_the_cells_changed(diagnose, tmp_path, named):
    rows, folder = plain_rows(), tmp_path / "logs"
    write_rows(folder / "log-0001.csv", PLAIN[: -len(",cell4_v")], [[-50, 0, 3.1, 3.9, 3.5]])
    write_rows(folder / "log-0002.csv", PLAIN, rows[:200])
    (folder / "log-0003.csv").touch()
    write_rows(folder / "log.csv", PLAIN, rows[200:])
    write_rows(folder / "truth.csv", PLAIN, rows)
    outcome = diagnose(folder / named)
    assert_finds_the_worn_pack(outcome)
    assert "the number of cells then changed: log-0001.csv" in outcome.account
    assert "450 rows" in outcome.account


@pytest.mark.parametrize(
    "spelling",
    [
        *("Cell {}", "cell0{}", "V{}", "Cell Voltage {}", "Cell {} Voltage [V]", "C{} (mV)"),
        *("Voltage_Cell0{}", "Cell Voltage A{}", "sensor.jk_bms_cell_voltage_{}", "U{}/V"),
        *("cellVoltages[{}]", "Zelle {}", "Vcell{}", "cell_{}_mv", "Module 1 Cell {}"),
    ],
)
@pytest.mark.parametrize("first", [0, 1])
def test_cells_are_told_from_their_lookalikes(tmp_path, spelling, first):
    lookalikes = (
        "Max Cell 1,Max Cell 2,Cell 1 Temp,Cell 2 Temp,Resistance_Cell01,Resistance_Cell02,T1,T2,"
        "Open Cell Voltage 1,Open Cell Voltage 2,Min Cell Voltage,Cell 1 (C),Cell 2 (C)"
    )
    headings = [spelling.format(n + first) for n in (2, 0, 1)]
    path = write_rows(tmp_path / "log.csv", ",".join(["time", lookalikes, *headings]), [])
    cells = choose_cells(Table(path, ["time_s"]))
    assert [(cell.number, cell.position) for cell in cells] == [(1, 15), (2, 16), (3, 14)]


@pytest.mark.parametrize(
    ("headings", "field"),
    [
        ("balancing,x", "2 4"),
        ("BalanceStatus,ProtectStatus", "a"),
        ("Cell Balancing Status,Balancing Status", "'01010000'"),
    ],
)
def test_each_way_to_name_the_cells_being_balanced(tmp_path, headings, field):
    path = write_rows(tmp_path / "log.csv", f"{PLAIN},{headings}", [[0, 0, 3, 3, 3, 3, field, 0]])
    table = Table(path, ["time_s"])
    balancer = Balancer(table, choose_cells(table))
    assert balancer.balancing(next(table.blocks([], balancer.texts))).tolist() == [[0, 1, 0, 1]]


def test_diybms_counts_what_it_bleeds_and_starts_again(tmp_path):
    counts_mah = [(40, 0), (45, 0), (0, 2), (3, 60000)]
    rows = [[15 * n, 3300, 3300, *counts] for n, counts in enumerate(counts_mah)]
    header = "time,VoltagemV_0,VoltagemV_1,BalancemAh_0,BalancemAh_1"
    table = Table(write_rows(tmp_path / "log.csv", header, rows), ["time_s"])
    balancer = Balancer(table, choose_cells(table))
    bled_ah = balancer.bled_ah(next(table.blocks(balancer.numbers)), np.arange(4) * 15.0)
    assert bled_ah.sum(axis=0) == pytest.approx([0.008, 0.002])


def test_chosen_columns(diagnose, tmp_path):
    rows = [[1.7e12 + 1000 * time_s, 1000 * amps, *volts] for time_s, amps, *volts in plain_rows()]
    path = write_rows(tmp_path / "log.csv", "stamp,shunt,red,green,blue,grey", rows)
    choices = ["time_s=stamp", "current_ma=shunt"]
    choices += [f"cell{n}_v={name}" for n, name in enumerate(("red", "green", "blue", "6"), 1)]
    assert_finds_the_worn_pack(diagnose(path, *(f"--column={choice}" for choice in choices)))


def test_a_column_for_each_direction(diagnose, tmp_path):
    rows = [[time_s, max(a, 0), max(-a, 0), *volts] for time_s, a, *volts in plain_rows()]
    header = "time,Current_Charge,Current_Discharge,V1,V2,V3,V4"
    assert_finds_the_worn_pack(diagnose(write_rows(tmp_path / "log.csv", header, rows)))


def test_an_unsigned_current_takes_its_sign_from_the_status(diagnose, tmp_path):
    rows = [[t, abs(a), *v, "Charging" if a > 0 else "Discharging"] for t, a, *v in plain_rows()]
    outcome = diagnose(write_rows(tmp_path / "log.csv", f"{PLAIN},Status", rows))
    assert_finds_the_worn_pack(outcome)
    assert "unsigned" in outcome.account


def test_current_and_cells_on_rows_of_their_own(diagnose, tmp_path):
    rows = []
    for time_s, amps, *volts in plain_rows():
        rows += [[time_s, amps, *[""] * 4], [time_s + 0.4, "", *volts]]
    assert_finds_the_worn_pack(diagnose(write_rows(tmp_path / "log.csv", PLAIN, rows)))


def test_dropouts_glitches_and_holes_are_left_out_and_counted(diagnose, tmp_path):
    rows = plain_rows()
    for row in rows[7::23]:
        row[2] = 0
    for row in rows[11::31]:
        row[4] = ""
    rows[50][1:], rows[80][3], rows[95][4], rows[140][1] = [0] * 5, 65.535, 2.1, 655.35
    for row in rows[300:]:
        row[0] -= 3600  # summer time ends
    outcome = diagnose(write_rows(tmp_path / "log.csv", PLAIN, rows))
    assert_finds_the_worn_pack(outcome)
    for words in ("26 impossible reading(s)", "1 impossible current(s)", "goes back 1 time(s)"):
        assert words in outcome.account


def test_a_cell_that_never_reads_comes_first(diagnose, tmp_path):
    rows = [[*row[:4], 0, *row[4:]] for row in plain_rows()]
    path = write_rows(tmp_path / "log.csv", f"{PLAIN},cell5_v", rows)
    outcome = diagnose(path)
    assert outcome.findings == {2: "low-capacity", 3: "no-reading", 5: "high-resistance"}
    assert outcome.ranked[0] == 3
    assert diagnose(path, "--column", "cell3_v=none").ranked[:2] == [2, 5]


def test_a_frozen_reading_is_named(diagnose, tmp_path):
    rows = [[*row, 3.7] for row in plain_rows()]
    outcome = diagnose(write_rows(tmp_path / "log.csv", f"{PLAIN},cell5_v", rows))
    assert outcome.findings[5] == "stuck-reading"
