"""Testers' own layouts. Each sample holds the same short test."""

import io
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from host_tools.cli import main
from host_tools.errors import InputError
from host_tools.files import workbook
from host_tools.files.options import TableOptions
from host_tools.files.table import read_table

CASES = Path(__file__).with_name("cases")
NEEDED = ["time_s", "current_a", "voltage_v"]
TEST = {
    "time_s": [0, 10, 20, 30, 40, 50],
    "current_a": [0, 0, -1.5, -1.5, 0.5, 0.5],
    "voltage_v": [3.8, 3.8, 3.7, 3.69, 3.82, 3.83],
    "temperature_c": [5, 5, 5.5, 6, 6, 6.5],
}
START = datetime(2025, 1, 15, 23, 59, 30)
ROWS = [
    {
        **{"n": n + 1, "t": t, "i": i, "u": u, "c": c, "size": abs(i), "ma": 1000 * i},
        **{"from_0": n % 2 * 10, "minutes": t / 60},
        **{"step": n // 2 + 1, "step_t": (0, 10, 10, 20, 10, 20)[n], "state": "RDC"[n // 2]},
        **{"kind": ("Rest", "CC_DChg", "CCCV_Chg")[n // 2], "date": START + timedelta(seconds=t)},
    }
    for n, (t, i, u, c) in enumerate(zip(*TEST.values(), strict=True))
]


def export(header, row):
    return "\n".join([header, *(row.format(**values) for values in ROWS)]) + "\n"


def layered(headers, cycle, step, record, first_step_on_cycle_row=False):
    lines = [*headers, cycle]
    for n, values in enumerate(ROWS):
        if n == 0 and first_step_on_cycle_row:
            lines[-1] += step.format(**values)
        elif n % 2 == 0:
            lines += [cycle] * (n == 4) + [step.format(**values)]
        lines.append(record.format(**values))
    return "\n".join(lines) + "\n"


def book(**sheets):
    result, content = openpyxl.Workbook(), io.BytesIO()
    result.remove(result.active)
    for title, rows in sheets.items():
        sheet = result.create_sheet(title)
        for row in rows:
            sheet.append(row)
    result.save(content)
    return content.getvalue()


def sheet(headings, keys, rows=ROWS):
    return [headings.split(","), *([row.get(key) for key in keys.split()] for row in rows)]


def arbin(rows=ROWS):
    return sheet("Test_Time(s),Current(A),Voltage(V),Aux_Temperature(℃)_1", "t i u c", rows)


@pytest.fixture
def read(tmp_path):
    def read(content, columns=(), positive=None, sheets=()):
        path = tmp_path / "export.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        options = TableOptions.from_words(columns, positive, sheets)
        table = read_table(path, NEEDED, ["temperature_c"], options, read.said.append)
        return {name: values.tolist() for name, values in table.items()}

    read.said = []
    return read


NEWARE_LAYERS = layered(
    [
        "Cycle Index,Chg. Cap.(Ah),DChg. Cap.(Ah),Chg. Time",
        ",Step Index,Step Number,Step Type,Step Time,Oneset Volt.(V)",
        ",,DataPoint,Time,Total Time,Current(A),Voltage(V),Date,T1(℃)",
    ],
    "1,0.1,0.2,00:00:20",
    ",{step},{step},{kind},00:00:20,{u}",
    ",,{n},00:00:{step_t:02},00:00:{t:02},{size},{u},{date},{c}",
    first_step_on_cycle_row=True,
)
BDF_ROW = "{t},{u},{i},{c}"
EXPORTS = {
    "maccor, signed": export(
        "Today's Date:,1/16/2025\nRec,Cycle C,Step,Test Time (sec),Current,Voltage,MD,Temp 1",
        "{n},1,{step},{t},{i},{u},{state},{c}",
    ),
    "maccor, milliamps and a dead input": export(
        "Rec#\tTestTime\tmAmps\tVolts\tState\tTemp 1\tEV Temp",
        "{n}\t  0d 00:00:{t:02}.00\t{ma}\t{u}\t{state}\t0.000\t{c}",
    ),
    "maccor, two auxiliary inputs": export(
        "Test (Sec)\tAmps\tVolts\tState\tAux #1\t Units\tAux #2\t Units",
        "{t}\t{size}\t{u}\t{state}\t0.12\t V  \t{c}\t C  ",
    ),
    "maccor, minutes that only the dates reveal": export(
        "Rec\tStep\tTestTime\tCurrent [A]\tVoltage [V]\tMd\tDPT Time\tAux1 [C]",
        "{n}\t{step}\t{minutes}\t{size}\t{u}\t{state}\t{date:%m/%d/%Y %I:%M:%S %p}\t{c}",
    ),
    "landt": export("Test Time,Current/A,Voltage/V,State,T_cell", "{t},{size},{u},{state}_CC,{c}"),
    "sizes with a minus sign": export("t,I,U,State,Temp", "{t},-{size},{u},{state},{c}"),
    "biologic, settings that name every column": export(
        "BT-Lab ASCII FILE\nNb header lines : 4\nlim1_type   Time   Ecell   I\n"
        "time/s\tI/mA\tEcell/V\tTemperature/°C",
        "{t}\t{ma}\t{u}\t{c}",
    ),
    "biologic, with settings removed": export(
        "BT-Lab ASCII FILE\nNb header lines : 4\ntime/s\tI/mA\tEcell/V\tTemperature/°C",
        "{t}\t{ma}\t{u}\t{c}",
    ),
    "neware, step times only": export(
        "Record Index,Status,Step,Cur(mA),Voltage(V),Relative Time(h:min:s.ms),Aux.CH TU1 T(°C)",
        "{n},{kind},{step},{ma},{u},0:00:{step_t:02}.000,{c}",
    ),
    "neware, steps that start at 0": export(
        "Step Index,Time,Current(A),Voltage(V),Date,T1(¡æ)",
        "{step},0:00:{from_0:02},{i},{u},{date},{c}",
    ),
    "neware, in Chinese": export(
        "工步类型,时间,总时间,电流(A),电压(V),温度(℃)", "{state},{step_t},{t},{size},{u},{c}"
    ),
    "neware, layers": NEWARE_LAYERS,
    "neware, older layers": layered(
        [
            '"Cycle ID","\tCap_Chg(mAh)","\tCap_DChg(mAh)"',
            ',"Step ID","\tStep Name","\tStep Time(h:min:s.ms)"',
            ',,"Record ID","\tTime(h:min:s.ms)","\tVoltage(V)","\tCurrent(mA)","\tTemperature(C)"',
        ],
        '"1","\t3","\t8"',
        ',"{step}","\t{kind}","\t0:00:20.000"',
        ',,"{n}","\t0:00:{step_t:02}.000","\t{u}","\t{ma}","\t{c}"',
    ),
    "biologic, decimal commas": export(
        "EC-Lab ASCII FILE\nt (h:m:s)  0:00:10.0\nmode\ttime/s\tcontrol/mA\t<Ewe>/V\t<I>/mA\tT/°C",
        "1\t{t:E}\t9\t{u:E}\t{ma:E}\t{c:E}",
    )
    .replace(".", ",")
    .encode("cp1252"),
    "arbin, older": export(
        "Data_Point,Test_Time(s),Date_Time,Current(A),Voltage(V),Temperature (C)_1",
        "{n},{t},{date},{i},{u},{c}",
    ),
    "basytec": export("~Cell: 1\n~Time[s]\tU[V]\tI[A]\tT1[°C]", "{t}\t{u}\t{i}\t{c}"),
    **{
        f"bdf, {name}": export(f"Test Time / s,Voltage / V,Current / A,{name} / degC", BDF_ROW)
        for name in ("Temperature T1", "Surface Temperature", "Surface Temperature T2")
    },
    **{
        f"bdf, {name}": export(f"test_time_second,voltage_volt,current_ampere,{name}", BDF_ROW)
        for name in ("ambient_temperature_celsius", "temperature_t1_celsius", "temp_t1_deg_c")
    },
    "bdf, the cell before the air": export(
        "test_time_millisecond,voltage_volt,current_ampere,ambient_temperature_celsius,"
        "temperature_t1_celsius,temperature_t2_celsius",
        "{t}000,{u},{i},25,{c},9",
    ),
    "bdf, unix time": export(
        "Unix Time / s,Voltage / V,Current / A,Ambient Temperature / Cel",
        "17000000{t:02},{u},{i},{c}",
    ),
    "quoted rows with quotes inside": export('"t,""I, A"",U,Temp";;', '"{t},""{i}"",{u},{c}";;'),
    "workbook, two full sheets": book(
        Info=[["Start", START]],
        Statistics_1=arbin(ROWS[-1:]),
        Channel_1_1=arbin(ROWS[:3]),
        Channel_1_2=arbin(ROWS[3:]),
    ),
    "workbook, temperature apart": book(
        step=[["Step Index", "Step Time", "End Voltage(V)"], [1, "0:00:10", 3.8]],
        record=sheet("DataPoint,Step Type,Total Time,Current(A),Voltage(V)", "n kind t size u"),
        auxTemp=[[None, None, "Single cell"], *sheet("DataPoint,Date,T1", "n date c", ROWS[::-1])],
    ),
    "workbook, layers": book(Sheet=[line.split(",") for line in NEWARE_LAYERS.splitlines()]),
    "workbook, one column": book(
        Sheet=[[x] for x in export("t;U;I;Temp", "{t};{u};{i};{c}").split()]
    ),
    "workbook, dates": book(Sheet=sheet("Date_Time,I,U,Temp", "date i u c")),
    "workbook, date and time apart": book(
        Sheet=sheet(
            "Date,Time,I,U,Temp",
            "day clock i u c",
            [row | {"day": row["date"].date(), "clock": row["date"].time()} for row in ROWS],
        )
    ),
    "workbook, durations": book(
        Sheet=sheet(
            "Test Time,I,U,Temp",
            "t i u c",
            [row | {"t": timedelta(seconds=row["t"])} for row in ROWS],
        )
    ),
}


@pytest.mark.parametrize("layout", EXPORTS)
def test_a_layout_gives_the_test(read, layout):
    assert read(EXPORTS[layout]) == TEST


def replayed(name, folder, *flags):
    arguments = [str(CASES / name), "--cell", "ncr18650pf", "--out", str(folder), *flags]
    assert main(["replay", *arguments]) == 0
    return (folder / "log.csv").read_bytes()


@pytest.mark.parametrize("name", sorted(path.name for path in CASES.iterdir()))
def test_a_case_replays_as_the_clean_file_does(tmp_path, capsys, no_plots, name):
    flags = ["--positive", "discharge"] * (name == "discharge-positive.csv")
    assert replayed(name, tmp_path / "case", *flags) == replayed("clean.csv", tmp_path / "clean")
    said, _ = capsys.readouterr().err.splitlines()
    assert "61 rows" in said and "temperature_c" in said and "not used" not in said


def test_a_step_of_most_of_a_day_is_not_taken_for_midnight(read):
    content = "Step,Time,I,U\n1,0:00:00,0,3.7\n1,20:00:00,0,3.7\n2,0:00:00,0,3.7\n2,1:00:00,0,3.7\n"
    assert read(content)["time_s"] == [0, 72_000, 72_000, 75_600]
    assert "steps are joined" in read.said[0]


def test_steps_are_joined_across_blocks(read):
    rows = "".join(f"{n // 7},{n % 7 + 1},0,3.7\n" for n in range(16_000))
    assert read("Step,Time,I,U\n" + rows)["time_s"] == list(range(1, 16_001))


@pytest.mark.parametrize(
    ("times", "dates_s", "expected_s"),
    [
        (range(0, 20_000, 500), np.arange(40) // 2, np.arange(40) / 2),  # milliseconds
        (range(40), np.arange(40) * 3600, np.arange(40) * 3600),  # hours
        (range(40), np.arange(40) + 2301 * (np.arange(40) > 20), range(40)),  # seconds, paused
        (np.arange(200) / 10, np.arange(200) // 10, np.arange(200) / 10),
    ],
)
def test_the_dates_give_a_times_unit_only_where_they_prove_it(read, times, dates_s, expected_s):
    dates = (START + timedelta(seconds=int(seconds)) for seconds in dates_s)
    rows = "".join(f"{time},{date},0,3.7\n" for time, date in zip(times, dates, strict=True))
    assert read("TestTime,DPt Time,I,U\n" + rows)["time_s"] == list(expected_s)


def test_a_duration_past_a_day_keeps_its_days(read):
    content, result = io.BytesIO(), openpyxl.Workbook()
    for row in (["Test Time", "I", "U"], [0.5, 0, 3.7], [1.25, 0, 3.7], [70, 0, 3.7]):
        result.active.append(row)
        result.active.cell(result.active.max_row, 1).number_format = "h:mm:ss"
    result.save(content)
    assert read(content.getvalue())["time_s"] == [43_200, 108_000, 6_048_000]


def test_another_channel_is_not_joined_on(read):
    content = book(Channel_1=arbin([row | {"c": 30} for row in ROWS]), Channel_2=arbin())
    with pytest.raises(InputError, match=r"sheet 'Channel_2', row 2.*--sheet 'Channel_2'"):
        read(content)
    assert read(content, sheets=["channel_2"]) == TEST
    with pytest.raises(InputError, match="no sheet 'x', only sheets 'Channel_1', 'Channel_2'"):
        read(content, sheets=["x"])


def test_a_sheet_that_may_hold_more_of_the_test_is_left_out_aloud(read):
    other = sheet("t,I,U", "t i u")
    read(book(Info=[["x"]], Data=arbin(ROWS[:3]), More=arbin()[4:], Test_2=other, Sheet3=[]))
    assert read.said[0].endswith("not used: sheets 'More', 'Test_2' (see --sheet)")


def archive(**parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as file:
        for name, part in parts.items():
            file.writestr(name, part)
    return content.getvalue()


REFUSED = {
    "row 2, column 'Current.*no saved result": book(A=arbin([ROWS[0] | {"i": "=1+1"}])),
    "row 2, column 'Aux.*no saved result": book(A=arbin([ROWS[0] | {"c": "=1+1"}])),
    "sheet 'A', row 2, column 'Voltage.*not a number": book(A=arbin([ROWS[0] | {"u": "#REF!"}])),
    "damaged or cut short": book(A=arbin())[:-200],
    "damaged": archive(**{"xl/workbook.xml": "<"}),
    "OpenDocument.*xlsx": archive(**{"content.xml": ""}),
    "zip archive.*unpack": archive(**{"test.csv": ""}),
    r"\.xls\).*save it as \.xlsx": b"\xd0\xcf\x11\xe0" + bytes(99),
    "unpacks to 11.0 MB; the limit is 10 MB": archive(**{"xl/worksheets/a.xml": bytes(11_000_000)}),
    r"unknown unit '\?A'": export("t,Current(?A),U", "{t},{i},{u}"),
    "unknown unit '.A'": export("t,I/\ufffdA,U", "{t},{i},{u}"),
    "line 3, column 't': 1e.300 is too large": "t,I,U\n0,0,3\n1e300,0,3\n",
    "line 6.*time goes back": "Step,Time,I,U\n" + "1,0,0,3\n2,1,0,3\n3,2,0,3\n4,3,0,3\n" * 2,
    "line 2.*days or end with hundredths": "Test Time,I,U\n0:00:00:10,0,3\n",
    "row 2: 4 fields under 3 headings; give each": book(A=[["t", "I", "U"], [0, 0, 3, "note"]]),
    "line 3.*past ten years": "t,I,U\n0,0,3\n4e8,0,3\n",
    "column 'Test Time .h.': inf is too large": "Test Time (h),I,U\n0,0,3\n1e308,0,3\n",
    "no column for current_a.*--column current_a=HEADING": "t,Shunt,U\n0,0,3\n",
    "could both be voltage_v.*--column voltage_v=3": "t,I,U,U\n0,0,3,3\n",
    "may be in mV.*--column voltage_mv='U'": "t,I,U\n0,0,3700\n",
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_the_place_and_the_way_out(read, message):
    with pytest.raises(InputError, match=message):
        read(REFUSED[message])


@pytest.mark.parametrize("limit", ["MAX_PACKED_BYTES", "MAX_UNPACKED_BYTES", "MAX_HELD_BYTES"])
def test_a_workbook_past_a_limit_is_never_unpacked(read, monkeypatch, limit):
    content = EXPORTS["workbook, dates"]
    monkeypatch.setattr(workbook, limit, 1000)
    monkeypatch.setattr(zipfile.ZipFile, "open", lambda *_: pytest.fail("unpacked"))
    with pytest.raises(InputError, match=r"the limit is 0\.001 MB"):
        read(content)


def test_columns_can_be_chosen_by_heading_or_number_and_given_a_unit(read):
    content = export("Clock,Shunt (x),U,U,Probe", "{t},{ma},9,{u},{c}")
    chosen = ["time=clock", "current_ma=Shunt (x)", "voltage_v=4", "temperature_c=Probe"]
    assert read(content, chosen) == TEST
    assert "current_a from 'Shunt (x)' (mA)" in read.said[0]
    with pytest.raises(InputError, match="no column is headed 'Prob', as --column temperature_c"):
        read(content, [*chosen[:3], "temperature_c=Prob"])


def test_columns_chosen_by_number_need_no_header(read):
    chosen = [f"{name}={n}" for n, name in enumerate(TEST, 1)]
    assert read(export("", "{t},{i},{u},{c}").lstrip(), chosen) == TEST


@pytest.mark.parametrize(
    "heading", ["Tcell", "T_surf", "Tamb", "cell_T", "Thermistor", "Ambient", "Cell surface (C)"]
)
def test_a_temperature_is_known_by_its_short_names(read, heading):
    assert read(export(f"t,U,I,{heading}", BDF_ROW)) == TEST


@pytest.mark.parametrize("heading", ["Batt", "Cell C", "Rate (C)", "Charge (C)", "Attempt"])
def test_what_only_resembles_a_temperature_is_ignored(read, heading):
    assert list(read(export(f"t,U,I,{heading}", BDF_ROW))) == NEEDED
    assert "not used" not in read.said[0]


def test_a_probes_number_may_follow_its_unit(read):
    assert read("t,U,I,Temp degF 1\n0,3.7,0,41\n")["temperature_c"] == [5]


@pytest.mark.parametrize("heading", ["MOS Temp", "Gap of Temperature", "Set point (°C)", "T"])
def test_a_temperature_that_is_not_the_cells_is_left_out_aloud(read, heading):
    assert list(read(export(f"time,U,I,{heading}", BDF_ROW))) == NEEDED
    assert read.said[0].endswith(f"not used: {heading!r}")


def test_a_temperature_of_0_throughout_is_doubted_and_can_be_left_out(read):
    content = export("t,U,I,Temp 1", "{t},{u},{i},0")
    assert read(content)["temperature_c"] == [0] * 6
    assert "'Temp 1' is 0 throughout" in read.said[0]
    assert list(read(content, ["temperature_c=none"])) == NEEDED


def test_the_bitrode_export_loads(measured_data):
    table = read_table(measured_data / "nissan_leaf" / "cell_hppc_25C.csv", NEEDED)
    assert (len(table["time_s"]), np.min(table["voltage_v"])) == (13_248, 3.0)
