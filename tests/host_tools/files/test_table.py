import contextlib

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from host_tools.errors import InputError
from host_tools.files.stream import Table
from host_tools.files.table import MAX_TABLE_BYTES, read_table

NEEDED = ["time_s", "current_a", "voltage_v"]
HEADER = "time_s,current_a,voltage_v\n"
CLEAN = HEADER + "0,0,3.7\n1.5,-1.25,3.652\n1200,0.5,3.71\n"
VALUES = {"time_s": [0, 1.5, 1200], "current_a": [0, -1.25, 0.5], "voltage_v": [3.7, 3.652, 3.71]}


@pytest.fixture
def read(tmp_path):
    def read(content, required=NEEDED, optional=()):
        path = tmp_path / "test.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return {k: v.tolist() for k, v in read_table(path, required, optional).items()}

    return read


def with_header(header):
    return CLEAN.replace(HEADER, header + "\n")


def with_times(*times, header="Time"):
    rest = ("0,3.7", "-1.25,3.652", "0.5,3.71")
    rows = [f"{time},{row}" for time, row in zip(times, rest, strict=True)]
    return "\n".join([f"{header},current_a,voltage_v", *rows])


SAME_AS_CLEAN = {
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "code page": ("Prüfung bei 25 °C\n" + CLEAN).encode("cp1252"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "spaces": with_header("Time (s),Current (A),Voltage (V)").replace(",", "   "),
    "quoted commas": HEADER + '0,0,"3,7"\n"1,5","-1,25","3,652"\n1200,"0,5","3,71"\n',
    "thousands": CLEAN.replace("1200", '"1,200.0"'),
    "spaced thousands": CLEAN.replace("1200", "1\u202f200"),
    "titles": "Cell test\nCurrent,3\nVoltage,3.7\n\n" + CLEAN,
    "unit row": with_header("Time,Current,Voltage\n[s],[A],[V]"),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "comments": CLEAN.replace("1200", "# rest, then charge\n1200"),
    "repeated header": CLEAN.replace("1200", HEADER + "1200"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "upper case": CLEAN.upper(),
    "camel case": with_header("TimeS,CurrentA,VoltageV"),
    "symbols": with_header("t [s],I [A],U [V]"),
    "step time too": "Step Time (s),Test Time (s),Amps,Volts\n"
    "0,0,0,3.7\n0,1.5,-1.25,3.652\n0,1200,0.5,3.71",
    "milli": "time_ms,I/mA,Voltage (mV)\n0,0,3700\n1500,-1250,3652\n1200000,500,3710\n",
    "milli in unit row": "t;I;U\nmin;mA;mV\n0;0;3700\n0,025;-1250;3652\n20;500;3710\n",
    "units in fields": HEADER + "0 s,0,3.7V\n1.5 s,−1250 mA,3.652 V\n20 min,0.5A,3710mV\n",
    "unsigned": "t,I,U,Status\n0,0,3.7,Rest\n1.5,1.25,3.652,CC_DChg\n1200,0.5,3.71,CC_Chg\n",
    "reversed": "t,I,U,MD\n0,0,3.7,R\n1.5,1.25,3.652,D\n1200,-0.5,3.71,C\n",
    "cut last row": CLEAN + "1201,0.",
    "stopwatch": with_times("0:00:00", "0:00:01.5", "0:20:00"),
    "minutes": with_times("00:00.0", "00:01.5", "20:00.0"),
    "midnight": with_times("23:50:00", "23:50:01.5", "00:10:00"),
    "noon": with_times("11:50:00 AM", "11:50:01.5 AM", "12:10:00 PM"),
    "summer time": with_times(
        "2025-03-30T01:50:00+01:00", "2025-03-30T01:50:01.5+01:00", "2025-03-30T03:10:00+02:00"
    ),
    "month first": with_times("1/2/2025 23:50:00", "1/2/2025 23:50:01.5", "1/3/2025 0:10:00"),
    "day first": with_times("01.02.25 23:50:00", "01.02.25 23:50:01.5", "02.02.25 00:10:00"),
    "month name": with_times("1 Feb 2025 9:00", "1 Feb 2025 9:00:01.5", "1 Feb 2025 9:20"),
    "date apart": with_times(
        "2025-01-31,23:50:00", "2025-01-31,23:50:01.5", "2025-02-01,0:10:00", header="Date,Time"
    ),
    "unix time": with_times(1700000000, 1700000001.5, 1700001200, header="timestamp"),
    "serial dates": with_times(*(45000 + s / 86400 for s in (0, 1.5, 1200)), header="Date Time"),
}


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_gives_the_same_as_the_clean_file(read, form):
    assert read(SAME_AS_CLEAN[form]) == VALUES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEADER, "no rows"),
        (b"PK\x03\x04abc", "save the sheet as CSV"),
        (bytes(range(256)) * 9, "not a text file"),
        ("x" * 200_000, "line 1: the line is longer"),
        ("time_s,voltage_v\n0,3\n", "line 1: no column for current_a"),
        ("time,current,current,voltage\n0,1,2,3\n", "columns 2 .* and 3 .* rename"),
        (with_header("time,Current (C-rate),voltage"), "unknown unit 'C-rate'"),
        (with_header("time_s,current_a,voltage_v\ns,mA,V"), "line 2.*'mA' contradicts"),
        (with_header("time,current,voltage\ns,V,A"), "line 2.*no column for current_a"),
        (CLEAN.replace("-1.25", "#DIV/0!"), "line 3, column 'current_a': '#DIV/0!' is not"),
        (CLEAN.replace("-1.25", "1e999"), "line 3.*too large"),
        (CLEAN.replace("-1.25", "1_0"), "line 3.*not a number"),
        (CLEAN.replace("-1.25", "3 V"), "line 3.*wrong unit"),
        (CLEAN.replace("-1.25", ""), "line 3.*missing"),
        (CLEAN.replace("-1.25", '"-1.25'), "line 3: a quote"),
        (CLEAN.replace("1200", "1"), "line 4.*goes back from 1.5 s to 1 s"),
        (CLEAN.replace(".", ","), "line 2: 4 fields under 3 headings.*semicolons"),
        ("t;I/mA;U/mV\n0;-1.500;3.700\n", "line 2.*'-1.500' could mean 1.5 or 1500"),
        ("t;I;U\n999;0,5;3,7\n1.000;0,5;3,7\n", "line 3.*could mean 1 or 1000"),
        ("time,current,voltage\n0,0,3700\n", r"line 2.*3700 .*'voltage \(mV\)'"),
        (with_times("10:00", "10:01", "10:02"), "line 2.*h:mm:ss"),
        (with_times("1/2/25 9:00", "1/2/25 9:01", "1/5/25 9:00"), "line 4.*day/month"),
        (with_times(45000.1, 45000.1001, 45000.1002), "line 2.*spreadsheet's date"),
        (HEADER + "".join(f"{n},{n % 2},{3.7 - n % 2 / 20}\n" for n in range(9)), "positive"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "bytes",
)
def test_names_the_place_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=f"test.csv.*{message}"):
        read(content)


def test_optional_columns_are_converted_or_left_out(read):
    content = "t,Temp (°F),SoC (%),U\n0,77,50,\n1,,25,\n".encode("cp1252")
    table = read(content, ["time_s"], ["temperature_c", "soc_ref", "voltage_v", "current_a"])
    assert list(table) == ["time_s", "temperature_c", "soc_ref"]
    assert table["temperature_c"][0] == 25 and np.isnan(table["temperature_c"][1])
    assert table["soc_ref"] == [0.5, 0.25]


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    path = tmp_path / "huge.csv"
    with path.open("wb") as file:
        file.truncate(MAX_TABLE_BYTES + 1_000_000)
    with pytest.raises(InputError, match="the limit is 1000 MB"):
        read_table(path, NEEDED)


def test_a_long_table_comes_in_blocks_with_its_text_untouched(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("time_s,note\n" + "".join(f'{n},"a,""b"""\n' for n in range(70_000)))
    blocks = list(Table(path, ["time_s"]).blocks(["time_s", "soc"], ["note"]))
    assert len(blocks) > 1
    assert np.concatenate([b.numbers["time_s"] for b in blocks]).tolist() == list(range(70_000))
    assert (blocks[-1].lines[-1], blocks[-1].texts["note"][-1]) == (70_001, 'a,"b"')


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(",;\t"), st.lists(st.text('0129.,:-/e "\nAm(', max_size=9), min_size=3))
def test_any_fields_give_finite_numbers_or_an_input_error(read, delimiter, fields):
    with contextlib.suppress(InputError):
        table = read(HEADER.replace(",", delimiter) + delimiter.join(fields[:3]) + "\n")
        assert np.isfinite(list(table.values())).all()


@pytest.mark.parametrize(
    ("name", "rows", "span_s", "row", "current_a", "voltage_v", "temperature_c"),
    [
        ("arbin_sample.csv", 13, 271.2135, -1, 2.650138, 3.599601, 24.68785),
        ("biologic_btlab_sample.txt", 1397, 139.524, -1, -0.899826, 3.485448, 23.02929),
        ("digatron_lg_hg2_c20.csv", 2423, 145116.99, 0, -0.15069, 4.17604, 23.97615),
    ],
)
def test_tester_exports_load_as_they_are(
    measured_data, name, rows, span_s, row, current_a, voltage_v, temperature_c
):
    table = read_table(measured_data / "raw" / name, [*NEEDED, "temperature_c"])
    time_s = table.pop("time_s")
    assert (len(time_s), np.ptp(time_s)) == (rows, pytest.approx(span_s, abs=1e-3))
    expected = [current_a, voltage_v, temperature_c]
    assert [column[row] for column in table.values()] == pytest.approx(expected, abs=1e-5)


def test_a_status_column_signs_a_power_as_it_does_a_current(tmp_path):
    path = tmp_path / "watts.csv"
    path.write_text("time_s,power_w,Status\n0,500,Discharge\n10,200,Charge\n")
    assert list(read_table(path, ["time_s", "power_w"])["power_w"]) == [-500, 200]
