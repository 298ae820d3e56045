"""Knows a command's files by their content, where no manifest speaks for them.

That is output of the first release, of a Python call, or of a run that was killed. A changed
number in such a file cannot be seen, so a cell file, which is made to be edited, is never known.
"""

import re
from pathlib import Path

from host_tools.files.seal import has_broken_seal

_HEAD_BYTES = 65_536
_LOGGER_HEADER_END = b",uptime_s,wall_time"
_SIMULATED_HEADERS = {
    "truth.csv": rb"time_s,contactor,current_a,cell1_v,.*",
    "log.csv": rb"time_s,state,contactor,pack_v,current_a,soc,.*",
    "events.csv": rb"time_s,source,event,name,where(,detail)?",
}
_REPLAY_HEADER = rb"time_s,soc,soc_sigma,health,resistance"
_COMPARISON_HEADER = rb"method,current_a,balance_done_s,duration_s,.*"
# A real bus is logged in Unix time.
_SIMULATED_FRAME = re.compile(rb"\(\d{1,9}\.\d{6}\) can0 [0-9A-F]{3}#")


def is_real_log(path: Path) -> bool:
    """Whether `bms log` or `bms monitor` wrote it."""
    return path.suffix == ".csv" and _first_line(path).endswith(_LOGGER_HEADER_END)


def is_report(path: Path) -> bool:
    return _is_page(path, b": Cellstack report</title>")


def is_simulated(path: Path) -> bool:
    if path.name == "report.html":
        return is_report(path)
    truth = path.with_name("truth.csv")
    if not truth.is_file() or is_real_log(path):
        return False
    if not re.fullmatch(_SIMULATED_HEADERS["truth.csv"] + b"|", _first_line(truth)):
        return False
    if path.name == "summary.json":
        return all(key in _head(path) for key in (b'"wall_s": ', b'"interpreter": '))
    if path.name == "candump.log":
        return bool(_SIMULATED_FRAME.match(_head(path)))
    return _is_table(path, _SIMULATED_HEADERS[path.name])


def is_replayed(path: Path) -> bool:
    return _is_table(path.with_name("log.csv"), _REPLAY_HEADER) and _is_plot_if_png(path)


def is_compared(path: Path) -> bool:
    if path.suffix == ".html":
        return _is_page(path, b": balancing methods compared</title>")
    return _is_table(path.with_suffix(".csv"), _COMPARISON_HEADER) and _is_plot_if_png(path)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _first_line(path: Path) -> bytes:
    return _head(path).partition(b"\n")[0].rstrip(b"\r")


def _is_table(path: Path, header_pattern: bytes) -> bool:
    """With no column, note or blank line added. A killed run may have cut its last row short."""
    if not path.is_file() or not re.fullmatch(header_pattern, header := _first_line(path)):
        return False
    commas = header.count(b",")
    with path.open("rb") as file:
        return all(
            line.count(b",") == commas or (line[:1].isdigit() and not line.endswith(b"\n"))
            for line in file
        )


def _is_page(path: Path, title_end: bytes) -> bool:
    if title_end not in _head(path):
        return False
    page = path.read_bytes()
    return page.rstrip().endswith(b"</html>") and not has_broken_seal(page)


def _is_plot_if_png(path: Path) -> bool:
    return path.suffix != ".png" or b"Software\0Matplotlib" in _head(path)
