"""From a log's files to a verdict on each of its banks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from host_tools.diagnose.bank import Bank, Cell, judge_bank, rank_cells
from host_tools.diagnose.measure import Knowns, measure, measure_resistances
from host_tools.diagnose.reading.direction import decide_sign
from host_tools.diagnose.reading.finding import open_files
from host_tools.diagnose.reading.log import Log
from host_tools.diagnose.verdict import Verdict, give_verdict
from host_tools.files.options import TableOptions


@dataclass(frozen=True)
class Diagnosis:
    name: str
    paths: list[Path]
    account: list[str]  # what was read
    rows: int
    banks: list[Bank]
    verdicts: list[Verdict]  # one for each bank

    @property
    def cells(self) -> list[Cell]:
        return [cell for bank in self.banks for cell in bank.cells]


def diagnose(
    paths: Sequence[Path],
    knowns: Knowns | None = None,
    options: TableOptions | None = None,
    banks: int | None = None,
    say: Callable[[str], None] = lambda line: None,
) -> Diagnosis:
    """`paths` are files or folders of one pack's log. `say` is told what was read."""
    knowns = knowns or Knowns()
    files = open_files(paths, options or TableOptions())
    log = Log(files, banks)
    if log.currents.tally.is_unsigned():
        log = Log(files, banks, is_unsigned=True)
    resistances = [measure_resistances(string.digest, knowns) for string in log.strings]
    sign = decide_sign(log, sum(found.typical_ohm for found in resistances if found))
    account = log.account(sign)
    for line in account:
        say(line)
    logs_balancing = log.cells.logs_balancing
    judged = [
        judge_bank(string, measure(string.digest, found, sign.reversed, knowns), logs_balancing)
        for string, found in zip(log.strings, resistances, strict=True)
    ]
    rank_cells(judged)
    verdicts = [give_verdict(bank, logs_balancing) for bank in judged]
    read = [file.path for file in (*files.cells, *files.monitors)]
    name, rows = paths[0].resolve().name, log.strings[0].digest.rows
    return Diagnosis(name, read, account, rows, judged, verdicts)
