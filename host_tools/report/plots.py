"""The report's plots, as data for the page's plotter."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from host_tools.files.fields import Floats
from host_tools.report.digest import FLAGS, MAX_LINES, Curves
from host_tools.report.envelope import Envelope
from host_tools.report.run import Run

Spec = dict[str, Any]


def _listed(values: Floats, digits: int) -> list[float | None]:
    """As short in JSON as the digits allow."""
    rounded = values.round(digits).tolist()
    return [None if v != v else int(v) if v.is_integer() else v for v in rounded]


class Plots:
    def __init__(self, run: Run) -> None:
        self._log, self._truth = run.log, run.truth
        self._reported, self._true = run.log.curves, run.truth.curves
        self._clock_numbers: dict[Envelope, int] = {}
        self.clocks: list[Spec] = []
        wide = [self._voltages(), self._offsets(), self._balancing(), self._states()]
        paired = [
            *(self._current(), self._state_of_charge(), self._spread(), self._temperatures()),
            *(self._pack_voltage(), self._bus_voltage(), self._limits()),
            *(self._errors(), self._health()),
        ]
        self.wide = [plot for plot in wide if plot]
        self.paired = [plot for plot in paired if plot]

    def _clock(self, envelope: Envelope) -> int:
        """The number of the envelope's times, which many series share."""
        if envelope not in self._clock_numbers:
            self._clock_numbers[envelope] = len(self.clocks)
            is_true = envelope in (self._true.envelope, self._truth.balance_a)
            starts_s = [] if is_true else [start for start, _ in self._log.gaps.spans_s]
            slots = np.searchsorted(envelope.first_s, np.add(starts_s, 1e-3)) - 1
            breaks = {
                n for n, s in zip(slots, starts_s, strict=True) if envelope.last_s[n] < s + 1e-3
            }
            ends = {int(n): envelope.last_s[n] for n in (*breaks, len(envelope.last_s) - 1)}
            self.clocks.append({"times": _listed(envelope.first_s, 3), "ends": ends})
        return self._clock_numbers[envelope]

    def _series(
        self, envelope: Envelope, low: Floats, high: Floats, label: str, colour: str | int
    ) -> Spec | None:
        if np.isnan(low).all():
            return None
        return {
            "clock": self._clock(envelope),
            "low": low,
            "high": high,
            "label": label,
            "colour": colour,
        }

    def _line(
        self, curves: Curves, name: str, label: str, colour: str | int, style: str = "line"
    ) -> Spec | None:
        """One curve, or for a band the space between its `_low` and `_high` curves."""
        low, high = (f"{name}_low", f"{name}_high") if style == "band" else (name, name)
        if not curves.has(low):
            return None
        series = self._series(curves.envelope, curves.low(low), curves.high(high), label, colour)
        return series and series | {"style": style}

    def _cell(self, position: int, label: str, colour: str | int) -> Spec | None:
        cell_v = self._log.cell_v
        low, high = cell_v.low[:, position], cell_v.high[:, position]
        return self._series(cell_v, low, high, label, colour)

    def _voltages(self) -> Spec | None:
        cells, weakest = self._log.cells, self._log.figures.weakest
        if cells <= MAX_LINES:
            series = [self._cell(n, f"cell {n + 1}", n) for n in range(cells)]
        else:
            series = [self._line(self._reported, "cell", f"all {cells} cells", "blue", "band")]
            if weakest is not None:
                series.append(self._cell(weakest, f"cell {weakest + 1}, the weakest", "amber"))
        series.insert(0, self._line(self._true, "cell", "true, all cells", "dim", "band"))
        series.append(
            self._line(self._reported, "reference_v", "balancing reference", "ink", "dash")
        )
        plot = _line_plot("Cell voltages", "V", series, digits=4, min_span=0.02)
        return plot and plot | {"height": 300}

    def _current(self) -> Spec | None:
        series = self._reported_and_true("current_a")
        return _line_plot(
            "Current", "A", series, digits=3, min_span=0.5, note="charging is positive"
        )

    def _spread(self) -> Spec | None:
        series = self._reported_and_true("cell_spread")
        note = "highest cell minus lowest"
        return _line_plot("Spread", "mV", series, digits=1, min_span=5, scale=1000, note=note)

    def _reported_and_true(self, name: str) -> list[Spec | None]:
        return [
            self._line(self._true, name, "true", "amber", "wide"),
            self._line(self._reported, name, "reported", "blue"),
        ]

    def _state_of_charge(self) -> Spec | None:
        doubt = self._line(self._reported, "soc", "± 2 σ", "blue", "band")
        series = [
            doubt and doubt | {"unscaled": True},
            self._line(self._true, "soc", "true, all cells", "amber", "band"),
            self._line(self._reported, "soc", "reported", "blue"),
        ]
        return _line_plot("State of charge", "%", series, digits=2, min_span=10, scale=100)

    def _temperatures(self) -> Spec | None:
        sensors, note = self._log.sensor_labels.by_column, ""
        if len(sensors) <= MAX_LINES // 2:
            series = [self._line(self._reported, s, sensors[s], n) for n, s in enumerate(sensors)]
            note = self._log.sensor_labels.note
        else:
            series = [self._line(self._reported, "temp", "all sensors", "red", "band")]
        return _line_plot("Temperatures", "°C", series, digits=1, min_span=2, note=note)

    def _pack_voltage(self) -> Spec | None:
        load_side = self._line(self._reported, "bus_v", "load side", "violet")
        series = [
            load_side and load_side | {"unscaled": self._reported.has("pack_v")},
            self._line(self._reported, "pack_v", "pack", "blue"),
            self._line(self._reported, "charge_voltage_v", "charge up to", "green", "dash"),
        ]
        return _line_plot("Pack voltage", "V", series, digits=2, min_span=0.5)

    def _bus_voltage(self) -> Spec | None:
        if not self._true.has("bus_v"):
            return None
        series = self._reported_and_true("bus_v")
        note = "on the load's side of the contactors"
        return _line_plot("Bus voltage", "V", series, digits=2, min_span=0.5, note=note)

    def _limits(self) -> Spec | None:
        series = [
            self._line(self._reported, "charge_limit_a", "charge", "green"),
            self._line(self._reported, "discharge_limit_a", "discharge", "violet"),
        ]
        return _line_plot("Current limits", "A", series, digits=2, min_span=1)

    def _errors(self) -> Spec | None:
        series = [self._line(self._truth.errors, "error", "all cells", "violet", "band")]
        note = f"{self._truth.error_rms_v * 1000:.1f} mV rms, with lag and balancing drop"
        title = "Reported minus true voltage"
        return _line_plot(title, "mV", series, digits=1, min_span=4, scale=1000, note=note)

    def _health(self) -> Spec | None:
        if not self._reported.has("soh") or np.nanmin(self._reported.low("soh")) == 1:
            return None
        series = [self._line(self._reported, "soh", "capacity against rated", "green")]
        return _line_plot("State of health", "%", series, digits=1, min_span=2, scale=100)

    def _lanes(self, envelope: Envelope, values: Floats, digits: int, **spec: Any) -> Spec | None:
        if not np.nan_to_num(values).round(digits).any():
            return None
        count = values.shape[1]
        return {
            "clock": self._clock(envelope),
            "lanes": [_listed(lane, digits) for lane in values.T],
            "labels": [f"cell {n + 1}" for n in range(count)],
            "height": 28 + count * max(2, min(16, 300 // count)),
            "note": "",
        } | spec

    def _offsets(self) -> Spec | None:
        offset_mv = self._log.offset_v.peak * 1000
        sizes_mv = np.abs(np.nan_to_num(offset_mv))
        full_mv = max(10, round(np.percentile(sizes_mv.max(axis=1), 90))) if len(sizes_mv) else 10
        key = [("blue", f"{full_mv} mV or more below"), ("amber", f"{full_mv} mV or more above")]
        return self._lanes(
            self._log.offset_v,
            offset_mv,
            digits=0,
            title="Each cell against the median cell",
            unit="mV",
            full=full_mv,
            colours=["blue", "amber"],
            key=key,
        )

    def _balancing(self) -> Spec | None:
        envelope = self._truth.balance_a
        values = envelope.mean * 1000
        if np.nan_to_num(values).round(1).any():
            unit, note, colours = "mA", "true mean current", ["violet", "green"]
            key = [("violet", "out of the cell"), ("green", "into the cell")]
        else:
            envelope, values = self._log.balancing, self._log.balancing.mean * 100
            unit, note, colours = "%", "share of the time", ["violet", "violet"]
            key = [("violet", "being balanced")]
        full = np.abs(np.nan_to_num(values)).max(initial=0)
        style = {"unit": unit, "note": note, "colours": colours, "key": key, "full": full}
        return self._lanes(envelope, values, digits=1, title="Balancing per cell", **style)

    def _states(self) -> Spec | None:
        curves = self._reported
        names = [name for name in FLAGS if curves.has(name)]
        if not names:
            return None
        lanes = [
            -curves.high("fault"),
            *(curves.low(name) / 2 + curves.high(name) / 2 for name in names[::-1]),
        ]
        labels = ["fault", *(name.replace("balance_done", "balanced") for name in names[::-1])]
        return self._lanes(
            curves.envelope,
            np.column_stack(lanes),
            digits=1,
            title="Contactor and states",
            labels=labels,
            unit="",
            full=1,
            colours=["red", "green"],
            key=[("green", "closed, on or done"), ("red", "a fault is active")],
        )


def _line_plot(
    title: str,
    unit: str,
    series: Sequence[Spec | None],
    *,
    digits: int,
    min_span: float,
    scale: float = 1,
    note: str = "",
) -> Spec | None:
    lines = []
    for line in filter(None, series):
        low, high = _listed(line["low"] * scale, digits), _listed(line["high"] * scale, digits)
        lines.append(line | {"low": low, "high": None if high == low else high})
    plot = {"title": title, "unit": unit, "digits": digits, "minSpan": min_span, "note": note}
    return plot | {"series": lines} if lines else None
