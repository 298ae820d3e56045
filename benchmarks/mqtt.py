"""The memory and the rows of `bms log --mqtt` on 224 cells, while its broker stops reading."""

import itertools
import os
import re
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from benchmarks._cost import BMS
from tests.host_tools.home_assistant.brokers import MOSQUITTO, Mosquitto
from tests.host_tools.live.conftest import Plug, reports, text_of, wait_for

_REPORTS_PER_S = 50
_STAGES = (("sound", 5), ("stalled", 10), ("stalled", 60), ("sound again", 15))


def main() -> None:
    if not (MOSQUITTO and Path("/proc/self/status").exists()):
        print("needs Linux and mosquitto")
        return
    stream = itertools.cycle(reports(seconds=4, nodes=[7] * 32))
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        mosquitto, plug, out = Mosquitto(folder), Plug(folder / "board"), folder / "out"
        stack.callback(mosquitto.stop)
        stack.callback(plug.unplug)
        options = ("--port", plug.path, "--out", out, "--mqtt", mosquitto.url)
        logger = subprocess.Popen(
            [*BMS, "log", *options, "--mqtt-every", "0.1"],
            stdout=subprocess.DEVNULL,
            env=os.environ | {"XDG_STATE_HOME": str(folder)},
        )
        stack.enter_context(logger)
        stack.callback(logger.terminate)
        wait_for(lambda: ",mqtt,connected" in text_of(out / "events.csv"))
        sent = 0
        for stage, duration_s in _STAGES:
            mosquitto.process.send_signal(signal.SIGSTOP if stage == "stalled" else signal.SIGCONT)
            sent += _feed(plug, stream, duration_s)
            rows = text_of(out / "log.csv").count("\n") - 1
            print(f"{stage} for {duration_s} s: {rows} of {sent} rows, {_peak_mb(logger.pid)} MB")


def _feed(plug: Plug, stream: Iterator[bytes], duration_s: int) -> int:
    count = duration_s * _REPORTS_PER_S
    for report in itertools.islice(stream, count):
        plug.send(report)
        time.sleep(1 / _REPORTS_PER_S)
    time.sleep(0.5)  # for the last row
    return count


def _peak_mb(process_id: int) -> float:
    status = Path(f"/proc/{process_id}/status").read_text()
    return round(int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1000, 1)
