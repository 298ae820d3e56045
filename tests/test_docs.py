"""The manual's tables against the definitions that the code runs on."""

import re
from pathlib import Path

import pytest

from firmware import settings
from firmware.link import messages, telemetry
from firmware.pack.protect import faults
from sim_hal.faults import KINDS
from tests.harness import scenario

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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
    documented = re.findall(r"^\| (\d+) \| `([A-Z]+)` \|", page("protocol"), re.M)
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


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", path.read_text(encoding="utf-8"))
    assert [target for target in targets if not (path.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [path.name for path in PAGES[1:] if f"docs/{path.name}" not in readme] == []
