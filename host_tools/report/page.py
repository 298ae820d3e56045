"""Puts the report together and writes it."""

from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from host_tools.pages import render
from host_tools.pages.events import EVENT_WORDS, SOURCE_WORDS, in_words, name_words
from host_tools.pages.health import SIMULATED_CAVEAT
from host_tools.report import figures
from host_tools.report.ending_words import ending_cards
from host_tools.report.plots import Plots
from host_tools.report.run import Run, read_run
from host_tools.report.service import service_tiles
from host_tools.report.sources import LogReading


def write_report(folder: Path, reading: LogReading | None = None) -> Path:
    """Write `report.html` beside the logs in `folder`, and return its path."""
    run = read_run(folder, reading)
    timeline = _timeline(run)
    page = render(
        Path(__file__).with_name("report.html"),
        name=folder.resolve().name,
        run=run,
        facts=_facts(run, timeline["to"] - timeline["from"]),
        tiles=figures.tiles(run.log),
        service_tiles=service_tiles(run),
        health=run.log.health.rows,
        health_caveat=_health_caveat(run),
        weakest=figures.weakest_cell(run.log),
        ending_cards=ending_cards(run.log),
        named_cells=figures.named_cells(run.log),
        cell_table=figures.cell_table(run),
        extremes_table=figures.extremes_table(run),
        summary_table=figures.summary_table(run),
        plots=Plots(run),
        timeline=timeline,
        source_words=lambda event: in_words(event.source, SOURCE_WORDS),
        event_words=lambda event: in_words(event.event, EVENT_WORDS),
        name_words=lambda event: name_words(event.event, event.name, event.detail),
        duration=figures.duration,
        when=lambda time_s: _when(run, time_s),
    )
    path = folder / "report.html"
    unfinished = folder / "report.html.part"
    try:
        unfinished.write_text(page, encoding="utf-8", errors="replace")
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
    return path


def _health_caveat(run: Run) -> str:
    """Only the emulator's master runs against a plant without saying that it is simulated."""
    if _says_simulated(run):
        return SIMULATED_CAVEAT
    return "emulated" if run.truth.curves.positions else ""


def _says_simulated(run: Run) -> bool:
    curves = run.log.curves
    return bool(curves.has("simulated") and np.nanmax(curves.high("simulated")) > 0)


def _timeline(run: Run) -> dict[str, Any]:
    log, events = run.log, run.events.kept
    times_s = [event.time_s for event in events]
    for envelope in (log.curves.envelope, run.truth.curves.envelope):
        times_s += [*envelope.first_s[:1], *envelope.last_s[-1:]]
    start_s = min(times_s, default=0)
    troubles = [event for event in events if event.event in ("fault", "violation")]
    return {
        "from": start_s,
        "to": max([*times_s, start_s + 1]),
        "gaps": log.gaps.spans_s,
        "marks": [event.time_s for event in troubles if not run.script.cause(event)],
        "scriptedMarks": [event.time_s for event in troubles if run.script.cause(event)],
        "scriptedSpans": run.script.spans_s,
        "epochMs": None if log.epoch_s is None else log.epoch_s * 1000,
    }


def _when(run: Run, time_s: float) -> str:
    if run.log.epoch_s is None or not 0 < run.log.epoch_s + time_s < 1e10:
        return f"{time_s:.3f} s"
    return datetime.fromtimestamp(run.log.epoch_s + time_s).strftime("%Y-%m-%d %H:%M:%S")


def _facts(run: Run, span_s: float) -> list[str]:
    log = run.log
    facts = [figures.duration(span_s), f"{log.rows:,} rows"]
    if log.cells:
        facts.insert(0, f"{log.cells} cells")
    if _says_simulated(run) or run.truth.curves.positions:
        facts.insert(0, "Simulated")
    if log.epoch_s is not None:
        facts.append(f"from {_when(run, log.curves.envelope.first_s[0])}")
    if log.gaps.count:
        gaps = "1 gap" if log.gaps.count == 1 else f"{log.gaps.count} gaps"
        facts.append(f"{gaps} of {figures.duration(log.gaps.total_s)} in all")
    return facts
