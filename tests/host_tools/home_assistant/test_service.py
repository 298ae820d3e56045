"""The example unit for systemd."""

import argparse
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from host_tools.commands import log
from host_tools.home_assistant.broker import read_broker

UNIT = (Path(__file__).parents[3] / "examples" / "cellstack.service").read_text(encoding="utf-8")
PROGRAM, COMMAND, *ARGUMENTS = re.search(r"ExecStart=(.*)", UNIT.replace("\\\n", ""))[1].split()


def test_its_command_is_one_that_bms_takes():
    parser = argparse.ArgumentParser(allow_abbrev=False)
    log.add_arguments(parser)
    args = parser.parse_args(ARGUMENTS)
    assert COMMAND == "log" and args.wait and read_broker(args.mqtt, None, None).user


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_finds_no_fault_in_it(tmp_path):
    unit = tmp_path / "cellstack.service"
    unit.write_text(UNIT.replace(PROGRAM, sys.executable))
    verdict = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert verdict.returncode == 0 and unit.name not in verdict.stderr, verdict.stderr
