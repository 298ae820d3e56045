"""What is kept of a log as its rows stream past."""

import re
import warnings
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from host_tools.files.fields import Floats
from host_tools.report import health
from host_tools.report.cell_figures import CellFigures as CellFigures
from host_tools.report.curves import LINE_SLOTS as LINE_SLOTS
from host_tools.report.curves import MAX_LINES as MAX_LINES
from host_tools.report.curves import Curves as Curves
from host_tools.report.curves import lane_slots, row_ranges
from host_tools.report.endings import Endings
from host_tools.report.envelope import Envelope, Gaps
from host_tools.report.events import Event, Events
from host_tools.report.outages import Outages
from host_tools.report.sensors import SensorLabels
from host_tools.report.sources import Rows, cell_columns
from host_tools.report.truth import TruthDigest as TruthDigest

FLAGS = ("contactor", "balance_done", "heater", "cooler")
SCALARS = (
    *("pack_v", "bus_v", "current_a", "charge_limit_a", "discharge_limit_a"),
    *("charge_voltage_v", "reference_v", "soc", "soc_sigma", "soh", "simulated"),
    *FLAGS,
)
TEXTS = ("faults", "balancing", "wall_time", "state", "why_off", "reset_cause", "charge_stage")
_UNDRAWN = (*health.COLUMNS.values(), "uptime_s")


def _row_medians(values: Floats) -> Floats:
    medians: Floats = np.median(values, axis=1)
    if (holes := np.isnan(medians)).any():
        with warnings.catch_warnings(action="ignore"):
            medians[holes] = np.nanmedian(values[holes], axis=1)
    return medians


class ContactorFigures:
    """What the rows show of the contactor. A gap or an empty field counts for nothing."""

    def __init__(self) -> None:
        self.known_s = self.open_s = 0.0
        self.closes = 0
        self._last = np.empty(0, bool)

    def add(self, steps_s: Floats, contactor: Floats) -> None:
        known = ~np.isnan(contactor)
        self.known_s += steps_s[known].sum()
        self.open_s += steps_s[contactor == 0].sum()
        closed = np.concatenate([self._last, contactor[known] != 0])
        self.closes += int((closed[1:] & ~closed[:-1]).sum())
        self._last = closed[-1:]


class LogDigest:
    def __init__(self, cells: int, sensors: Sequence[tuple[int, int]]) -> None:
        self.cells = cells
        self.sensors = {f"node{n}_temp{s}_c": f"node {n} sensor {s}" for n, s in sensors}
        self.sensor_labels = SensorLabels(sensors)
        self.cell_names = cell_columns(cells, "v")
        self.columns = [*SCALARS, *_UNDRAWN, *self.cell_names, *self.sensors]
        self.rows = 0
        self.standalone = False
        self.epoch_s: float | None = None
        self.charged_ah = self.discharged_ah = 0.0
        self.last_spread_v = self.last_soc = np.nan
        self.curves = Curves()
        self.gaps = Gaps()
        self.contactor = ContactorFigures()
        self.outages = Outages()
        self.endings = Endings()
        self.health = health.Health()
        self.fault_changes = Events()
        self._faults = ""
        width = len(self.cell_names)
        self.figures = CellFigures(width)
        self.cell_v = Envelope(width, LINE_SLOTS)
        self.offset_v = Envelope(width, lane_slots(cells))
        self.balancing = Envelope(width, lane_slots(cells))
        self.balancing_s = np.zeros(width)

    def add(self, rows: Rows) -> None:
        time_s, current_a = rows.time_s, rows.column("current_a")
        if not self.rows and "wall_time" in rows.texts:
            self._note_epoch(rows.texts["wall_time"][0], time_s[0])
        self.rows += len(time_s)
        self.standalone = rows.texts.get("state", [""])[-1].strip().lower() == "standalone"
        steps_s = self.gaps.steps(time_s)
        charge_ah = np.nan_to_num(current_a) * steps_s / 3600
        self.charged_ah += charge_ah.clip(min=0).sum()
        self.discharged_ah -= charge_ah.clip(max=0).sum()
        self.contactor.add(steps_s, rows.column("contactor"))
        self.outages.add(rows, steps_s)
        self.health.add(rows)
        self.sensor_labels.add(rows)

        cell_v = rows.matrix(self.cell_names)
        offset_v = cell_v - _row_medians(cell_v)[:, None]
        self.cell_v.add(time_s, cell_v)
        self.offset_v.add(time_s, offset_v)
        self.figures.add(time_s, current_a, cell_v, offset_v)
        self.endings.add(rows, steps_s, cell_v, offset_v)
        balancing = self._balancing(rows.texts.get("balancing", [""] * len(time_s)))
        self.balancing.add(time_s, balancing)
        self.balancing_s += steps_s @ balancing

        series = {name: rows.column(name) for name in (*SCALARS, *self.sensors)}
        series |= row_ranges("cell", cell_v) | row_ranges(
            "temp", rows.matrix(list(self.sensors) or [""])
        )
        series["soc_low"] = (series["soc"] - 2 * series["soc_sigma"]).clip(0, 1)
        series["soc_high"] = (series["soc"] + 2 * series["soc_sigma"]).clip(0, 1)
        series["fault"] = self._note_faults(time_s, rows.texts.get("faults", [""] * len(time_s)))
        self.curves.add(time_s, series)
        self.last_spread_v = _last_known(series["cell_spread"], self.last_spread_v)
        self.last_soc = _last_known(series["soc"], self.last_soc)

    def _note_epoch(self, wall_time: str, time_s: float) -> None:
        try:
            self.epoch_s = datetime.fromisoformat(wall_time.strip()).timestamp() - time_s
        except (ValueError, OverflowError, OSError):
            self.epoch_s = None  # A spreadsheet rewrote it; the plots then count from the start.

    def _balancing(self, fields: Sequence[str]) -> Floats:
        distinct = {field: position for position, field in enumerate(set(fields))}
        patterns = np.zeros((len(distinct), len(self.cell_names)))
        for field, position in distinct.items():
            cells = map(int, re.findall(r"\d{1,4}", field))
            patterns[position, [cell - 1 for cell in cells if 1 <= cell <= self.cells]] = 1
        return patterns[[distinct[field] for field in fields]]

    def _note_faults(self, time_s: Floats, fields: Sequence[str]) -> Floats:
        for row, field in enumerate(fields):
            if field != self._faults:
                before, now = set(self._faults.split()), set(field.split())
                for event, names in (("fault", now - before), ("clear", before - now)):
                    for name in sorted(names):
                        self.fault_changes.add(Event(time_s[row], "log", event, name[:100], ""))
                self._faults = field
        return np.array([bool(field.strip()) for field in fields], float)


def _last_known(values: Floats, otherwise: float) -> float:
    known = values[~np.isnan(values)]
    return float(known[-1]) if len(known) else otherwise
