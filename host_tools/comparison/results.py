"""The comparison as a table, a CSV file, plots and a page."""

import base64
import csv
import io
from pathlib import Path

from matplotlib.figure import Figure

from host_tools.comparison.runs import Outcome
from host_tools.pages import render
from host_tools.pages.events import in_words
from host_tools.pages.faults import FAULT_WORDS
from host_tools.pages.simulated import VIOLATION_WORDS
from host_tools.report.figures import duration

FORMAT_VERSION = 1
HEADINGS = ("Method", "Current", "Time", "Energy lost", "Peak", "Capacity gained", "Final spread")

_TROUBLES = (("violations", "Violation", VIOLATION_WORDS), ("faults", "Fault", FAULT_WORDS))
_WIDE_INCHES = (11, 6.5)
_NARROW_INCHES = (4.2, 11)  # on a phone, its text is then as large as the page's
_COLOURS = {
    "off": "#888888",
    "passive": "#d55e00",
    "flyback": "#0072b2",
    "inductor": "#009e73",
    "smart-cell": "#cc79a7",
}


def _time_to_balance(outcome: Outcome) -> str:
    done_s = outcome.summary["balance_done_s"]
    if done_s is not None:
        return duration(done_s)
    return f"not in {duration(outcome.times_s[-1])}" if outcome.lost_wh[-1] else "did not run"


def table(outcomes: list[Outcome]) -> list[tuple[str, ...]]:
    return [
        (
            outcome.method,
            "" if outcome.method == "off" else f"{outcome.current_a:g} A",
            "" if outcome.method == "off" else _time_to_balance(outcome),
            f"{outcome.lost_wh[-1]:.3f} Wh",
            f"{outcome.peak_c:.1f} °C",
            f"{outcome.gained_ah:z.3f} Ah",
            f"{outcome.spreads_mv[-1]:.1f} mV",
        )
        for outcome in outcomes
    ]


def notes(outcomes: list[Outcome]) -> list[str]:
    lines = [
        f"{kind} ({outcome.method}): {in_words(name, words)}."
        for outcome in outcomes
        for key, kind, words in _TROUBLES
        for name in outcome.summary[key]
    ]
    worst = max(outcome.account_error for outcome in outcomes)
    return [*lines, f"Simulated. Every energy account closes within {100 * worst:.2f} %."]


def write_results(outcomes: list[Outcome], name: str, folder: Path) -> Path:
    """Write comparison.csv, .png and .html, and return the page's path."""
    _write_csv(outcomes, folder / "comparison.csv")
    _plot(outcomes, 2, _WIDE_INCHES).savefig(folder / "comparison.png", dpi=110)
    narrow = io.BytesIO()
    _plot(outcomes, 1, _NARROW_INCHES).savefig(narrow, format="png", dpi=180)
    page = render(
        Path(__file__).with_name("comparison.html"),
        name=name,
        headings=HEADINGS,
        rows=table(outcomes),
        notes=notes(outcomes),
        picture=base64.b64encode((folder / "comparison.png").read_bytes()).decode(),
        narrow_picture=base64.b64encode(narrow.getvalue()).decode(),
    )
    (folder / "comparison.html").write_text(page, encoding="utf-8", errors="replace")
    return folder / "comparison.html"


def _write_csv(outcomes: list[Outcome], path: Path) -> None:
    rows = [
        {
            "method": outcome.method,
            "current_a": outcome.current_a,
            "balance_done_s": outcome.summary["balance_done_s"],
            "duration_s": outcome.times_s[-1],
            "energy_lost_wh": round(outcome.lost_wh[-1], 6),
            "peak_temperature_c": round(outcome.peak_c, 2),
            "capacity_gained_ah": round(outcome.gained_ah, 6),
            "final_spread_mv": round(outcome.spreads_mv[-1], 2),
            "account_error_percent": round(100 * outcome.account_error, 3),
            "faults": " ".join(outcome.summary["faults"]),
            "violations": " ".join(outcome.summary["violations"]),
            "version": FORMAT_VERSION,
        }
        for outcome in outcomes
    ]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def _plot(outcomes: list[Outcome], columns: int, inches: tuple[float, float]) -> Figure:
    figure = Figure(figsize=inches, layout="constrained")
    spread, lost, usable, peak = figure.subplots(4 // columns, columns).flat
    for outcome in outcomes:
        minutes = [time_s / 60 for time_s in outcome.times_s]
        gained_ah = [now_ah - outcome.usable_ah[0] for now_ah in outcome.usable_ah]
        colour = _COLOURS[outcome.method]
        curves = ((spread, outcome.spreads_mv), (lost, outcome.lost_wh), (usable, gained_ah))
        for axes, values in curves:
            axes.plot(minutes, values, color=colour, label=outcome.method)
        bars = peak.bar(outcome.method, outcome.peak_c, color=colour, width=0.6)
        peak.bar_label(bars, fmt="%.1f")
    for axes, title in (
        (spread, "Spread of the voltages at rest, mV"),
        (lost, "Energy lost in the balancer, Wh"),
        (usable, "Usable capacity gained, Ah"),
        (peak, "Peak temperature, °C"),
    ):
        axes.set_title(title, loc="left")
        axes.spines[["top", "right"]].set_visible(False)
        if axes is not peak:
            axes.set_xlabel("minutes")
            axes.grid(alpha=0.25)
    peak.margins(y=0.12)
    spread.set_ylim(bottom=0)
    spread.legend(frameon=False)
    return figure
