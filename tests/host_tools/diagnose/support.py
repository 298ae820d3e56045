"""Logs of known packs, and `bms diagnose` run on them."""

import csv
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks._known_packs import Pack, as_read, run, wandering
from host_tools.cli import main

WORN, LOOSE = 2, 4


@cache
def worn_pack():
    """Four nickel cells of 3 Ah, discharged and partly charged again. Cell 2 has 80 % of their
    capacity, and cell 4 a loose joint."""
    pack = Pack.even("ncr18650pf", 4, 0.9)
    pack.capacity_scale[WORN - 1] = 0.8
    pack.joint_ohm[LOOSE - 1] = 0.03
    duty = wandering(1, 150, lambda time_s: 0 if time_s < 60 else -0.6 if time_s < 3300 else 0.5)
    return pack, as_read(run(pack, duty, 4500, 10), 1)


def write_rows(path, header, rows):
    path.parent.mkdir(exist_ok=True)
    lines = [header, *(",".join(map(str, row)) for row in rows)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def plain_rows(log=None):
    log = log or worn_pack()[1]
    return np.column_stack([log.time_s, log.current_a, log.cell_v]).round(4).tolist()


@dataclass
class Outcome:
    status: int
    verdict: str
    account: str
    folder: Path

    @property
    def cells(self):
        assert self.status == 0, self.account
        with (self.folder / "cells.csv").open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    def column(self, name):
        return np.array([float(row[name] or "nan") for row in self.cells])

    @property
    def findings(self):
        return {int(row["cell"]): row["findings"] for row in self.cells if row["findings"]}

    @property
    def ranked(self):
        return [int(row["cell"]) for row in sorted(self.cells, key=lambda row: int(row["rank"]))]


def run_diagnose(capsys, folder, *arguments):
    status = main(["diagnose", *map(str, arguments), "--out", str(folder)])
    return Outcome(status, *capsys.readouterr(), folder)


def assert_finds_the_worn_pack(outcome, ohm_within=0.15):
    pack = worn_pack()[0]
    assert outcome.findings == {WORN: "low-capacity", LOOSE: "high-resistance"}
    assert outcome.ranked[:2] == [WORN, LOOSE]
    np.testing.assert_allclose(outcome.column("resistance_ohm"), pack.resistance_ohm, ohm_within)
    np.testing.assert_allclose(outcome.column("capacity_ratio"), pack.capacity_scale, atol=0.03)
