"""The bring-up page's pack file, and the faults that it tells the reader to expect."""

import re
from pathlib import Path

import pytest

from tests.harness import Bench

PAGE = (Path(__file__).parents[2] / "docs" / "bring-up.md").read_text(encoding="utf-8")


def ladder_at(total_v):
    return [{"kind": "cell-voltage", "cell": k, "voltage_v": total_v / 7} for k in range(1, 8)]


@pytest.mark.parametrize(
    ("step", "faults"),
    [
        ("Raise the ladder to 30.1 V", ladder_at(30.1)),
        ("Lower it to 17.1 V", ladder_at(17.1)),
        *(("Pull the link", [{"kind": "open-wire", "tap": tap}]) for tap in (0, 4, 7)),
        ("Unplug sensor 1", [{"kind": "ntc-open", "node": 1, "sensor": 1}]),
        ("Warm sensor 2", [{"kind": "temperature", "node": 1, "sensor": 2, "temperature_c": 50}]),
        ("Tie one comparator", [{"kind": "comparator-stuck", "cell": 3, "level": 0}]),
    ],
)
def test_each_step_gives_its_fault(step, faults):
    name, latches = re.search(rf"\| {step}.*\| `(.*)` \| (yes|no) \|", PAGE).groups()
    bench = Bench(
        re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1],
        nodes=[7],
        plant={"voltage_v": 3.7, "monitor": False, "calibrated": False},
        fault=[{"at_s": 5, "until_s": 15, **fault} for fault in faults],
    ).run_to(22)
    assert {fault for fault, _ in bench.faults} == {name}
    assert bool(bench.reading.faults) == (latches == "yes")
