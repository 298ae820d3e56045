"""The manual's tables against the definitions that the code runs on."""

import re
import shlex
from pathlib import Path

import pytest

from firmware import settings
from firmware.link import messages, telemetry
from firmware.pack.protect import faults
from host_tools import cli
from sim_hal.faults import KINDS
from tests.harness import read_rows, scenario

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def test_every_setting_has_its_range_and_default():
    sections = dict(re.findall(r"## `\[(\w+)\]`(.*?)(?=\n## |\Z)", page("pack-file"), re.S))
    for _, dotted, unit, least, most, default in settings.TABLE:
        table, key = dotted.split(".")
        if isinstance(unit, tuple):
            columns = f"{', '.join(map(str, unit))} | {unit[default]} |".lower()
        else:
            columns = f"{least / unit:.10g} to {most / unit:.10g} |"
            columns += "" if default is None else f" {default / unit:.10g} |"
        assert f"| `{key}` | {columns}" in sections[table]
    assert sum(text.count("\n| `") for text in sections.values()) == len(settings.TABLE)


def test_every_fault_row_has_its_name_and_latching():
    rows = re.findall(r"^\| (\d+) \| `([a-z-]+)` \|.*\| ([^|]*) \|$", page("safety"), re.M)
    documented = [(int(row), name, ends.startswith("Latched")) for row, name, ends in rows]
    assert documented == [
        (fault.row, fault.name, bool(fault.effects & faults.LATCH)) for fault in faults.FAULTS
    ]


def test_every_frame_has_its_number():
    documented = re.findall(r"^\| (\d+) \| `([A-Z]+)` \|", page("internals/protocol"), re.M)
    known = vars(messages) | vars(telemetry)
    assert [(int(kind), name) for kind, name in documented] == [
        (known[n], n) for _, n in documented
    ]
    assert [int(kind) for kind, _ in documented] == list(range(15))


def test_every_injectable_fault_has_its_keys():
    for kind, keys in KINDS.items():
        row = f"| `{kind}` | {', '.join(f'`{key}`' for key in keys)} |"
        assert row.replace("|  |", "| |") in page("simulator")


def test_the_scenario_shown_is_valid():
    shown = re.search(r"```toml\n(.*?)```", page("simulator"), re.S)[1]
    assert scenario(shown).spec["hardware"] == scenario().spec["hardware"]


def anchors(path):
    prose = re.sub(r"```.*?```", "", path.read_text(encoding="utf-8"), flags=re.S)
    titles = re.findall(r"^#+ (.*)", re.sub(r"\]\(.*?\)", "", prose), re.M)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", path.read_text(encoding="utf-8"))
    for name, anchor in links:
        target = path.parent / name if name else path
        assert target.exists()
        assert not anchor or anchor in anchors(target), name


def test_the_pages_that_the_code_names_exist():
    for folder in ("firmware", "hal", "boards", "sim_hal", "host_tools", "benchmarks", "examples"):
        for path in (ROOT / folder).rglob("*"):
            if path.suffix in (".py", ".toml", ".html", ".service"):
                for name in re.findall(r"docs/[\w/-]+\.md", path.read_text(encoding="utf-8")):
                    assert (ROOT / name).exists(), path


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_the_commands_shown_are_accepted(path):
    for block in re.findall(r"```sh\n(.*?)```", path.read_text(encoding="utf-8"), re.S):
        for command in re.findall(r"(?:^|&& )bms ([^&\n]*)", block.replace("\\\n", ""), re.M):
            words = shlex.split(command, comments=True)
            assert cli._parser(words[0]).parse_args(words).command == words[0]


def test_the_newcomers_fault_is_named_within_a_second(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli.main(re.search(r"bms (config new .*)", page("try"))[1].split()) == 0
    with open("mine.toml", "a", encoding="utf-8") as file:
        file.write(re.search(r"```toml\n(.*?)```", page("try"), re.S)[1])
    assert cli.main(["sim", "mine.toml", "--out", "out"]) == 0
    first = {row["event"]: row for row in reversed(read_rows(tmp_path / "out" / "events.csv"))}
    assert (first["fault"]["name"], first["fault"]["where"]) == ("open-wire", "tap 5")
    assert 60 < first["contactor-open"]["time_s"] < 61


def test_the_comparison_shown_is_todays(tmp_path, capsys):
    """The quickest method stands for the table, which would take half a minute."""
    assert cli.main(["compare", "methods", "--method", "inductor", "--out", str(tmp_path)]) == 0
    printed, shown = (
        re.search(r"^inductor .*", text, re.M)[0].split()
        for text in (capsys.readouterr().out, page("sizing"))
    )
    assert printed == shown


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [p.name for p in PAGES[1:] if p.relative_to(ROOT).as_posix() not in readme] == []
