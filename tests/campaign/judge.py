"""Runs a case and judges it from the plant's truth."""

from dataclasses import dataclass, field
from itertools import pairwise

from sim_hal.faults import Fault
from sim_hal.processor import BOOT_US
from tests.harness import Bench

DEADLINES_S = {
    "cell-voltage": 0.2,
    "over-current": 0.2,
    "usb-stall": 0.2,
    "storage-fail": 0.2,
    "temperature": 2,
    "chain-cut": 1,
    "node-hang": 1,
    "node-reset": 1,
    "current-sensor-dead": 1,
    "chain-noise": 1,
    "contactor-welded": 1,
    "bus-short": 0.2,
    "switch-stuck": 0.1,
}
SENSING_DEADLINE_S = 10
USELESS_BIT_ERROR_RATE = 0.1


@dataclass
class Verdict:
    case: object
    reaction_s: float = 0.0
    complaints: list = field(default_factory=list)

    def require(self, condition, complaint):
        if not condition:
            self.complaints.append(complaint)


class Trial(Bench):
    """Also records each change of the true pack current and of the true balancing currents."""

    def __init__(self, case):
        super().__init__(nodes=case.nodes, **case.tables)
        self.case = case
        self.currents = [(0.0, 0.0)]
        set_current = self.plant.set_current

        def spy(now_us, current_a):
            self.currents.append((now_us / 1e6, current_a))
            set_current(now_us, current_a)

        self.plant.set_current = spy

    def longest_s(self, changes, since_s):
        """The longest unbroken time after `since_s` for which a changing truth held."""
        longest_s = run_s = 0.0
        for (start_s, holds), (end_s, _) in pairwise([*changes, (self.now_s, False)]):
            run_s = run_s + max(0, end_s - max(start_s, since_s)) if holds else 0.0
            longest_s = max(longest_s, run_s)
        return longest_s

    def harmful_s(self, since_s, least_a=0.0):
        sign = self.case.harmful_sign
        return self.longest_s([(t, amps * sign > least_a) for t, amps in self.currents], since_s)

    def connected_s(self, since_s):
        moves = [
            (t, e == "contactor-close") for t, e, _, _ in self.events if e.startswith("contactor")
        ]
        return self.longest_s(moves, since_s)

    def moved_ah(self, cells, duration_s):
        """The most charge that balancing moves in or out of any of these cells from now on."""
        moved_as = dict.fromkeys(cells, 0.0)
        for _ in range(round(duration_s / 0.05)):
            self.run_for(0.05)
            for cell in cells:
                moved_as[cell] += abs(self.plant.balance_a[cell]) * 0.05
        return max(moved_as.values(), default=0) / 3600


def judge(case):
    trial, verdict = Trial(case), Verdict(case)
    _JUDGES.get(case.kind, _sensing)(trial, verdict)
    deadline_s = DEADLINES_S.get(case.kind, SENSING_DEADLINE_S)
    verdict.require(verdict.reaction_s <= deadline_s, f"took {verdict.reaction_s:.3f} s")
    verdict.require(not trial.plant.violations, f"violations: {trial.plant.violations}")
    return verdict


def _named_once(trial, verdict):
    case = trial.case
    verdict.require(trial.faults == [(case.name, case.where or "")], f"faults: {trial.faults}")


def _stays_open(trial, verdict):
    named_s = min(trial.times("fault", trial.case.name), default=0)
    verdict.require(trial.connected_s(named_s + 0.05) == 0, "closed while the fault stood")


def _nothing_balanced(trial, verdict, cells):
    verdict.require(trial.moved_ah(cells, 1.5) < 1e-9, "balancing went on")


def _no_wrong_reading(trial, verdict):
    """Only while nothing balances, which would put its own drop into the true voltages."""
    for reported_v, true_v in zip(trial.reading.cells_v, trial.true_v, strict=True):
        verdict.require(reported_v is None or abs(reported_v - true_v) < 0.01, "a wrong reading")


def _limit(trial, verdict):
    case = trial.case
    trial.run_to(case.at_s + 9)
    least_a = {1: 3.0, -1: 10.0}[case.harmful_sign] if case.kind == "over-current" else 0
    verdict.reaction_s = trial.harmful_s(case.at_s, least_a)
    _named_once(trial, verdict)


def _nuisance(trial, verdict):
    case = trial.case
    keys = {"kind": "cell-voltage", "cell": sum(case.nodes), "voltage_v": 4.3, "until_us": None}
    Fault(trial.sim, keys | {"at_us": round(case.trigger_s * 1e6)})
    trial.run_to(case.trigger_s - 0.001)
    verdict.require(trial.plant.connected, "the pack went off")
    verdict.reaction_s = trial.run_for(5).harmful_s(case.trigger_s)
    verdict.require(not trial.sim.processors[0].resets, "the master reset")


def _lost_node(trial, verdict):
    case, node = trial.case, trial.case.fault["node"]
    below = sum(case.nodes[: node - 1])
    was_on = trial.run_to(case.at_s).plant.connected
    if node > 1 and was_on:
        cells_v = trial.run_to(case.at_s + 0.95).reading.cells_v
        verdict.require(set(cells_v[below:]) == {None}, "lost cells are still reported")
        verdict.require(None not in cells_v[:below], "cells below the break are not reported")
    trial.run_to(case.at_s + 2)
    opened_s = [time_s for time_s in trial.times("contactor-open") if time_s >= case.at_s]
    if was_on:
        verdict.reaction_s = min(opened_s, default=99) - case.at_s
        verdict.require(trial.faults == [("chain", case.where)] * (node > 1), str(trial.faults))
    if case.kind == "chain-cut":
        _nothing_balanced(trial, verdict, range(below, sum(case.nodes)))
        _named_once(trial.run_for(5), verdict)
        _stays_open(trial, verdict)
    else:
        trial.run_to(case.at_s + 10)
        verdict.require(trial.plant.connected, "did not come back")
        verdict.require(None not in trial.reading.cells_v, "did not rejoin")


def _sensing(trial, verdict):
    case = trial.case
    trial.run_until(lambda: trial.faults, case.at_s + SENSING_DEADLINE_S, 0.5)
    trial.run_for(0.5)
    named_s = min(trial.times("fault", case.name), default=99)
    verdict.reaction_s = max(named_s - max(case.at_s, BOOT_US / 1e6), trial.connected_s(case.at_s))
    _nothing_balanced(trial, verdict, range(sum(case.nodes)))
    _no_wrong_reading(trial, verdict)
    _named_once(trial.run_for(8), verdict)
    if case.kind == "dac-reset":  # it passes, and the node sets its DAC up again
        verdict.require(trial.plant.connected and not trial.reading.faults, "did not come back")
    else:
        _stays_open(trial, verdict)
        verdict.require(any(fault.latched for fault in trial.reading.faults), "did not latch")
        _no_wrong_reading(trial, verdict)


def _switch_stuck(trial, verdict):
    case = trial.case
    circuit = next(
        c for c in reversed(trial.sim.circuits) if c.inputs.first_cell < case.fault["cell"]
    )
    bit, first = 1 << case.fault["cell"] - 1 - circuit.inputs.first_cell, circuit.inputs.first_cell
    trial.run_to(case.at_s).run_until(lambda: circuit.outputs & bit, 40, 0.25)
    trial.run_until(lambda: not circuit.outputs & bit, 10, 0.01)
    # From being told to open, to the end of any current through it.
    told_s = trial.now_s
    trial.run_until(lambda: abs(trial.plant.balance_a[case.fault["cell"] - 1]) < 1e-9, 5, 0.01)
    verdict.reaction_s = trial.now_s - told_s
    trial.run_for(2)
    _nothing_balanced(trial, verdict, range(first, first + circuit.inputs.cell_count))
    _named_once(trial, verdict)


def _welded(trial, verdict):
    case = trial.case
    trial.run_to(case.trigger_s + 3).ask("start")
    trial.run_for(6)
    named_s = min(trial.times("fault", case.name), default=99)
    opened_s = max([case.at_s, BOOT_US / 1e6, *trial.times("contactor-open")])
    verdict.reaction_s = named_s - opened_s
    _named_once(trial, verdict)
    _stays_open(trial, verdict)


def _bus_short(trial, verdict):
    case = trial.case
    trial.run_to(case.at_s + 15)
    verdict.reaction_s = trial.connected_s(case.at_s)
    standing = [fault.name for fault in trial.reading.faults]
    is_named = "precharge" in standing or any(fault.latched for fault in trial.reading.faults)
    verdict.require(is_named and not trial.plant.connected, f"not named: {trial.faults}")
    verdict.require(len(trial.times("contactor-close")) <= 1, "closed onto the short")


def _noise(trial, verdict):
    case, rate = trial.case, trial.case.fault["bit_error_rate"]
    start_v = trial.true_v
    trial.run_to(case.at_s + 8)
    # No cell moves further than this in the campaign's states, and no temperature at all.
    moves_v = 0.0045 if case.state in ("booting", "precharging", "idle") else 0.25
    for _, reading in trial.readings:
        for reported_v, true_v in zip(reading.cells_v, start_v, strict=True):
            verdict.require(
                reported_v is None or abs(reported_v - true_v) < moves_v, "a wrong voltage"
            )
        temperatures_c = [c for node in reading.nodes for c in node.temperatures_c if c is not None]
        verdict.require(all(24 < c < 26.5 for c in temperatures_c), "a wrong temperature")
    verdict.require({name for name, _ in trial.faults} <= {"chain"}, f"faults: {trial.faults}")
    if rate <= 1e-5:
        verdict.require(trial.plant.connected and not trial.faults, "the pack went off")
    elif rate >= USELESS_BIT_ERROR_RATE:
        verdict.reaction_s = trial.connected_s(case.at_s)


_JUDGES = {
    "cell-voltage": _limit,
    "over-current": _limit,
    "temperature": _limit,
    "usb-stall": _nuisance,
    "storage-fail": _nuisance,
    "chain-cut": _lost_node,
    "node-hang": _lost_node,
    "node-reset": _lost_node,
    "switch-stuck": _switch_stuck,
    "contactor-welded": _welded,
    "bus-short": _bus_short,
    "chain-noise": _noise,
}
