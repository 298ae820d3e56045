"""Reads everything in a folder of logs, in one pass."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from host_tools.errors import InputError
from host_tools.files.log_folder import find_file, part_name, part_numbers
from host_tools.files.stream import Table
from host_tools.report.digest import TEXTS, LogDigest, TruthDigest
from host_tools.report.events import Events
from host_tools.report.script import Script
from host_tools.report.sources import LogReading, Source, count_cells, find_sensors
from host_tools.report.summary import amount, read_summary


@dataclass(frozen=True)
class Run:
    log: LogDigest
    truth: TruthDigest
    events: Events
    summary: dict[str, Any]
    notes: list[str]
    script: Script


def read_run(folder: Path, reading: LogReading | None = None) -> Run:
    reading = reading or LogReading()
    if not folder.is_dir():
        raise InputError(folder, "", "no such folder; give the one that holds log.csv")
    parts = [*part_numbers(folder), None]
    paths = {part: _written(folder, part_name("log", part)) for part in parts}
    tables = {
        part: Table(path, ["time_s"], options=reading.options)
        for part, path in paths.items()
        if path
    }
    if not tables:
        raise InputError(
            folder, "", "log.csv is missing or empty; `bms sim` and `bms log` write one"
        )
    truth_path = _written(folder, "truth.csv")
    truth_tables = [Table(truth_path, ["time_s"])] if truth_path else []
    cells = count_cells([*tables.values(), *truth_tables])
    log, truth = LogDigest(cells, find_sensors(list(tables.values()))), TruthDigest(cells)
    reading.options.allow(["time_s", *log.columns, *TEXTS])
    reading.tables = list(tables.values())
    for table in truth_tables:
        truth.follow(Source(truth.columns).rows(table))

    source, events = Source(log.columns, TEXTS), Events()
    for part in parts:
        for rows in source.rows(tables[part]) if part in tables else ():
            reading.note(rows.numbers)
            log.add(rows)
            if truth_tables:
                truth.compare(rows)
        if events_path := _written(folder, part_name("events", part)):
            events.read(events_path, source.file_offset_s)
    truth.finish()
    log.endings.finish()
    events.add_unseen_faults(log.fault_changes)
    summary_path = _written(folder, "summary.json")
    summary = read_summary(summary_path) if summary_path else {}
    ends_s = [*log.curves.envelope.last_s[-1:], *truth.curves.envelope.last_s[-1:]]
    end_s = float(max([*ends_s, amount(summary.get("duration_s")) or 0]))
    log.outages.finish(end_s)
    script = Script(summary.get("scripted_faults"), end_s)
    for fault in script.faults:
        events.add(fault.event)

    notes = []
    if not log.rows:
        notes.append("The log has no rows: no reading arrived from the firmware.")
    if source.restarts:
        notes.append(
            f"Time goes back {source.restarts} time(s) in the log; it is drawn in row order."
        )
    if source.untimed_rows:
        notes.append(f"{source.untimed_rows} row(s) without a time are left out.")
    if "scripted_faults" in summary and not script.known:
        notes.append("Not all of the scripted faults in summary.json could be read.")
    return Run(log, truth, events, summary, notes, script)


def _written(folder: Path, name: str) -> Path | None:
    """A power cut can leave a new file empty, which must not hide the files before it."""
    path = find_file(folder, name)
    return path if path and path.stat().st_size else None
