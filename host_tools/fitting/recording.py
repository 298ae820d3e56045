"""One measured test of one cell."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from host_tools.errors import InputError
from host_tools.files.fields import Floats
from host_tools.files.options import TableOptions
from host_tools.files.stream import Table
from host_tools.files.table import MAX_TABLE_BYTES, read_table

REQUIRED = ("time_s", "current_a", "voltage_v")
_OPTIONAL = ("temperature_c", "soc_ref")
_PLAUSIBLE = {
    "voltage_v": (0.0, 5.5, "is not the voltage of one cell; choose with --column voltage_v=…"),
    "current_a": (-1e5, 1e5, "is not a cell's current in amps"),
    "temperature_c": (
        -80.0,
        150.0,
        "is not a cell's temperature in °C; choose with --column temperature_c=HEADING, or =none",
    ),
}


@dataclass(frozen=True)
class Recording:
    """A row's current is the mean over the interval that ends at it."""

    path: Path
    time_s: Floats
    current_a: Floats
    voltage_v: Floats
    temperature_c: Floats
    soc_ref: Floats | None = None  # NaN where the file has none

    @property
    def step_s(self) -> Floats:
        return np.diff(self.time_s, prepend=self.time_s[0])

    @property
    def charge_ah(self) -> Floats:
        """Charge taken in since the first row."""
        return np.cumsum(self.current_a * self.step_s) / 3600


def read_recording(
    path: Path,
    temperature_c: float = 25.0,
    options: TableOptions | None = None,
    say: Callable[[str], None] = lambda line: None,
) -> Recording:
    """`temperature_c` stands in for a missing temperature column. `say` gets what was taken."""
    if options:
        options.allow((*REQUIRED, *_OPTIONAL, "direction"))
    accounts: list[str] = []
    columns = read_table(path, REQUIRED, _OPTIONAL, options, accounts.append)
    assumed = f"; {temperature_c:g} °C assumed (see --temperature-c and --column temperature_c=…)"
    say(accounts[0] + ("" if "temperature_c" in columns else assumed))
    time_s = columns["time_s"]
    for name, (low, high, cause) in _PLAUSIBLE.items():
        values = columns.get(name, np.empty(0))
        if (wrong := (values < low) | (values > high)).any():
            row = wrong.argmax()
            raise InputError(path, f"{name} at {time_s[row]:.10g} s", f"{values[row]:g} {cause}")
    measured_c = columns.get("temperature_c", np.full(len(time_s), temperature_c))
    known = np.isfinite(measured_c)
    filled_c = np.where(known, measured_c, np.interp(time_s, time_s[known], measured_c[known]))
    return Recording(
        path, time_s, columns["current_a"], columns["voltage_v"], filled_c, columns.get("soc_ref")
    )


def read_recordings(
    paths: Sequence[Path], temperature_c: float, options: TableOptions, say: Callable[[str], None]
) -> list[Recording]:
    """A `--column` applies to each file that has its heading, and at least one must."""
    shared = replace(options, shared=len(paths) > 1)
    if shared.shared and options.columns:
        tables = [Table(path, REQUIRED, MAX_TABLE_BYTES, shared) for path in paths]
        for name, heading in options.columns.items():
            if heading and not any(table.has_chosen(name) for table in tables):
                raise InputError("--column", name, f"no file has a column headed {heading!r}")
    return [read_recording(path, temperature_c, shared, say) for path in paths]
