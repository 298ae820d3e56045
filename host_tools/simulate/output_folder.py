"""A simulation's folder under the overwrite rule. Its report is `bms report`'s to replace too."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from host_tools.errors import InputError
from host_tools.files.marks import is_report, is_simulated
from host_tools.files.outputs import WAYS_OUT, check_outputs, writing
from host_tools.scenario import Scenario
from host_tools.scenario_tables.bounds import MOST_LOG_ROWS

_ALWAYS = ("log.csv", "truth.csv", "events.csv", "summary.json")
_FRAMES = "candump.log"
_REPORT = "report.html"


def check_run_folder(folder: Path, scenario: Scenario, force: bool, command: str) -> None:
    if scenario.spec["duration_us"] // scenario.spec["log_every_us"] > MOST_LOG_ROWS:
        cause = f"would log over {MOST_LOG_ROWS:,} rows; shorten it, or raise run.log_every_s"
        raise scenario.pack.file.error("run", "duration_s", cause)
    log = folder / "log.csv"
    if not force and log.is_file() and not (folder / "truth.csv").exists():
        raise InputError(log, "", f"is not a simulation's log; {WAYS_OUT}")
    names, inputs = _names(folder, scenario), scenario.inputs
    check_outputs(folder, names, force, command=command, inputs=inputs, recognise=is_simulated)
    check_outputs(folder, [_REPORT], force, command="report", inputs=inputs, recognise=is_report)


@contextmanager
def run_folder(folder: Path, scenario: Scenario, force: bool, command: str) -> Iterator[None]:
    """Clears the earlier run, so that a run that fails leaves no mixture of the two."""
    check_run_folder(folder, scenario, force, command)
    names = _names(folder, scenario)
    with (
        writing(folder, names, force, command=command, recognise=is_simulated),
        writing(folder, [_REPORT], force, command="report", recognise=is_report),
    ):
        for name in (*names, _REPORT):
            (folder / name).unlink(missing_ok=True)
        yield


def _names(folder: Path, scenario: Scenario) -> list[str]:
    """A real bus's log is no concern of a run that has no inverter."""
    frames = folder / _FRAMES
    has_frames = scenario.pack.values["inverter"] or (frames.is_file() and is_simulated(frames))
    return [*_ALWAYS, _FRAMES] if has_frames else list(_ALWAYS)
