"""One run for each method, judged from the plant's truth."""

import copy
import copyreg
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from host_tools.errors import InputError
from host_tools.files.seal import seal
from host_tools.files.toml import TomlFile
from host_tools.installation import use_own_packages
from host_tools.report import write_report
from host_tools.scenario import Scenario, read_scenario
from host_tools.scenario_tables.profiles import Profiles
from host_tools.simulate.output_folder import run_folder
from host_tools.simulate.recorder import Recorder
from host_tools.simulate.run import Progress, run_scenario
from sim_hal.cell import Cell
from sim_hal.simulation import Simulation

_SWITCH_RATING_A = 1.0
_SAMPLES = 500

# So that it can come back from another process.
copyreg.pickle(InputError, lambda error: (InputError, (error.source, error.place, error.cause)))


@dataclass
class Outcome:
    method: str
    current_a: float
    summary: dict[str, Any] = field(default_factory=dict)
    times_s: list[float] = field(default_factory=list)
    spreads_mv: list[float] = field(default_factory=list)  # between the voltages at rest
    lost_wh: list[float] = field(default_factory=list)
    usable_ah: list[float] = field(default_factory=list)

    @property
    def gained_ah(self) -> float:
        return self.usable_ah[-1] - self.usable_ah[0]

    @property
    def peak_c(self) -> float:
        return float(max(self.summary["hottest_cell_c"], self.summary["hottest_balancer_c"]))

    @property
    def account_error(self) -> float:
        """The energy that went into the balancers against the heat in their parts, as a share."""
        heat_j: float = self.summary["balancer_heat_j"]
        supplied_j: float = self.summary["balancer_taken_j"] + self.summary["balancer_aux_j"]
        return abs(supplied_j - heat_j) / heat_j if heat_j else 0.0


def usable_ah(cells: Sequence[Cell]) -> float:
    """The charge between the first cell becoming full and the first becoming empty."""
    held_ah = min(cell.soc * cell.capacity_ah for cell in cells)
    return held_ah + min((1 - cell.soc) * cell.capacity_ah for cell in cells)


def variant(file: TomlFile, method: str, profiles: Profiles | None = None) -> Scenario:
    """The scenario with another method. A current that it names is kept, up to the rating."""
    data = copy.deepcopy(file.data)
    balancing = data.setdefault("balancing", {})
    if balancing.get("method") != method:
        balancing["method"] = method
        if method in ("passive", "flyback") and balancing.get("current_a", 0) > _SWITCH_RATING_A:
            balancing["current_a"] = _SWITCH_RATING_A
    return read_scenario(TomlFile(file.path, file.text, data), profiles)


def run_method(scenario: Scenario, folder: Path, longest_s: float, force: bool = False) -> Outcome:
    """Run to the scenario's end, and on up to `longest_s` while a resting pack is balancing."""
    spec, pack = scenario.spec, scenario.pack
    outcome = Outcome(pack.method, pack.values["balance_ma"] / 1000)
    planned_us = spec["duration_us"]
    ends_at_rest = not any(spec["load_currents_a"][-1:])
    end_us = max(planned_us, round(longest_s * 1e6)) if ends_at_rest else planned_us
    step_us = spec["log_every_us"] * max(1, planned_us // _SAMPLES // spec["log_every_us"])

    def sample(simulation: Simulation) -> None:
        cells = simulation.plant.cells
        rest_v = [cell.rest_v for cell in cells]
        outcome.times_s.append(simulation.now_us / 1e6)
        outcome.spreads_mv.append(1000 * (max(rest_v) - min(rest_v)))
        outcome.lost_wh.append(simulation.totals()["balancer_heat_j"] / 3600)
        outcome.usable_ah.append(usable_ah(cells))

    def runtime(scenario: Scenario, recorder: Recorder, progress: Progress) -> dict[str, Any]:
        simulation = Simulation(scenario.spec, recorder)
        sample(simulation)
        while simulation.now_us < end_us:
            is_extra = simulation.now_us >= planned_us
            is_over = recorder.balance_done_s or recorder.faults or not outcome.lost_wh[-1]
            if is_extra and is_over:
                break
            simulation.run_until(
                min(simulation.now_us + step_us, end_us if is_extra else planned_us)
            )
            sample(simulation)
        return simulation.totals() | {"duration_s": simulation.now_us / 1e6}

    with run_folder(folder, scenario, force, "compare"):
        longest = Scenario(pack, spec | {"duration_us": end_us})
        outcome.summary = run_scenario(longest, folder, runtime)
        seal(write_report(folder))
    return outcome


def run_methods(
    file: TomlFile,
    methods: Sequence[str],
    folder: Path,
    longest_s: float,
    progress: Callable[[float], None],
    profiles: Profiles | None = None,
    force: bool = False,
) -> list[Outcome]:
    """Each run goes in a folder named after its method. `progress` gets how many have ended."""
    read_scenario(file, profiles)  # so that a mistake is named as `bms sim` would name it
    scenarios = [variant(file, method, profiles) for method in methods]
    workers = min(len(methods), os.cpu_count() or 1)
    with ProcessPoolExecutor(workers, initializer=use_own_packages) as pool:
        runs = [
            pool.submit(run_method, scenario, folder / method, longest_s, force)
            for method, scenario in zip(methods, scenarios, strict=True)
        ]
        try:
            for count, run in enumerate(as_completed(runs), 1):
                run.result()
                progress(count)
        finally:
            pool.shutdown(cancel_futures=True)
    return [run.result() for run in runs]
