"""Cell voltages under an inverter's ripple, against the plant's means."""

import math
from typing import Any

from tests.harness import Bench

FREQUENCIES_HZ = (98, 100, 102, 118, 120, 122)
TICK_S = 0.1
FIRST_TICK_S = 0.955

_PRISMATIC = {"cell": "lfp-prismatic", "capacity_ah": 280}
_MISMATCHED = {
    "soc": [0.35 + 0.05 * (cell * 5 % 11) for cell in range(14)],
    "resistance_scale": [0.8 + 0.1 * (cell * 3 % 7) for cell in range(14)],
}
_FROST = {"limits": {"charge_min_c": -20}}
_BAD_JOINT = {"joint_ohm": [0.001 * (cell == 3) for cell in range(14)]}
# The current, and the tables that differ from 14 nickel cells of 3 Ah on Picos.
CASES: dict[str, tuple[float, dict[str, Any]]] = {
    "LFP, 280 Ah, 150 A": (-150, {"pack": {"cell": "lfp", "capacity_ah": 280}}),
    "Prismatic LFP, 280 Ah, 200 A": (-200, {"pack": _PRISMATIC}),
    "The same, one joint of 1 mOhm": (-200, {"pack": _PRISMATIC, "plant": _BAD_JOINT}),
    "The same, sound, on pyboards": (-200, {"pack": _PRISMATIC, "run": {"board": "pyboard"}}),
    "Nickel, 1 C": (-3, {}),
    "Nickel, 1 C, mismatched": (-3, {"plant": _MISMATCHED}),
    "Nickel, 3 C": (-9, {}),
    "Nickel, 1 C, -10 C": (-3, {"plant": {"ambient_c": -10}} | _FROST),
    "Nickel, 3 C, 0 C": (-9, {"plant": {"ambient_c": 0, "soc": 0.9}} | _FROST),
}


def rippled(current_a: float, hz: float, at_s: float = 3, **tables: Any) -> dict[str, Any]:
    """A scenario's tables, with a load that ripples by 100 % and ignores the limits."""
    most_a = 4 * max(abs(current_a), 3)
    defaults = {
        "limits": {"charge_max_a": most_a, "discharge_max_a": most_a},
        "installation": {"ripple": 1.0, "ripple_hz": hz},
        "plant": {"obeys_limits": False},
        "balancing": {"method": "off"},
    }
    merged = {name: table | tables.get(name, {}) for name, table in defaults.items()}
    return {"load": [{"at_s": at_s, "current_a": current_a}]} | tables | merged


def errors_mv(bench: Bench, reads: int) -> list[float]:
    """Of every cell in each of the next reports, against its mean while it was being read."""
    errors = []
    for _ in range(reads):
        read_s = math.floor(bench.now_s) + FIRST_TICK_S
        true_v = bench.run_to(read_s + 0.02).true_v
        pairs = zip(bench.run_to(read_s + 0.09).reading.cells_v, true_v, strict=True)
        errors += [1000 * (reported - true) for reported, true in pairs]
    return errors


def stopping_s(bench: Bench, from_s: float) -> float:
    """From a time at which the pack is on, until it is off."""
    assert bench.run_to(from_s).plant.connected, bench.faults
    bench.run_until(lambda: not bench.plant.connected, 2, 0.001)
    return float(bench.now_s - from_s)


def _accuracy() -> None:
    print("Error at 100 % ripple, 98 to 122 Hz, 12 reads each; trials of a node in a second")
    print(f"  {'':32} swing     rms   worst  trials")
    for name, (current_a, tables) in CASES.items():
        errors, faults = [], []
        for seed, hz in enumerate(FREQUENCIES_HZ):
            run = {"seed": seed} | tables.get("run", {})
            bench = Bench(**rippled(current_a, hz, **tables | {"run": run})).run_to(3)
            errors += errors_mv(bench, 2)
            dac = bench.sim.circuits[0].dac
            writes = dac.writes
            errors += errors_mv(bench, 10)
            faults += bench.faults
        swing_mv = 1000 * abs(current_a) * max(cell.resistance_ohm for cell in bench.plant.cells)
        rms_mv = math.sqrt(sum(error**2 for error in errors) / len(errors))
        print(
            f"  {name:32} {swing_mv:3.0f} mV {rms_mv:4.1f} mV {max(map(abs, errors)):4.1f} mV"
            f" {(dac.writes - writes) // 10:6}  {faults or ''}",
            flush=True,
        )


def _deadlines() -> None:
    print("From the event to open contacts, worst over the tick's and the ripple's phase")
    for nodes in (2, 16):
        jump, step, cut = [], [], []
        stack: dict[str, Any] = {"nodes": [7] * nodes}
        weak = {"resistance_scale": [2.0] + [1.0] * (7 * nodes - 1)}
        for index, hz in enumerate((*FREQUENCIES_HZ, 100.3, 100.7, 119.5, 120.5)):
            at_s = 4 + FIRST_TICK_S + TICK_S + (0.008, 0.016, 0.09, 0.095)[index % 4]
            fault = {"at_s": at_s, "kind": "cell-voltage", "cell": 3, "voltage_v": 2.45}
            jump.append(stopping_s(Bench(**rippled(-3, hz, fault=[fault], **stack)), at_s))
            tables = rippled(-9, hz, at_s, limits={"cell_min_v": 3.3}, plant=weak, **stack)
            step.append(stopping_s(Bench(**tables), at_s))
            at_s -= TICK_S * (1 + 5 * (index % 2))
            fault = {"at_s": at_s, "kind": "chain-cut", "node": 2}
            tables = rippled(-3 * (index > 4), hz, fault=[fault], **stack)
            cut.append(stopping_s(Bench(**tables), at_s))
        print(
            f"  {7 * nodes} cells: a cell jumps past a limit {max(jump):.3f} s, a new load takes"
            f" it there {max(step):.3f} s, the chain is cut {max(cut):.2f} s",
            flush=True,
        )


def main() -> None:
    print("All simulated.")
    _accuracy()
    _deadlines()
