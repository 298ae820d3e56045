"""Spreads runs over workers that stay alive, since PyPy is fast only once it is warm."""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from queue import SimpleQueue

from tests.ordinary.judge import Verdict

_ROOT = Path(__file__).parents[2]


def verdicts_of(seeds, spec_of):
    """Yields them in the seeds' order. Without `pypy3` on the path, this interpreter serves."""
    count, idle = min(os.cpu_count() or 1, len(seeds)), SimpleQueue()

    def run(seed):
        line = json.dumps(spec_of(seed))
        worker = idle.get()
        try:
            print(line, file=worker.stdin, flush=True)
            answer = worker.stdout.readline()
        finally:
            idle.put(worker)
        if not answer:
            raise RuntimeError(f"a worker died on seed {seed}")
        return Verdict(**json.loads(answer))

    with ExitStack() as workers, ThreadPoolExecutor(count) as threads:
        for _ in range(count):
            idle.put(workers.enter_context(_start_worker()))
        yield from threads.map(run, seeds)


def _start_worker():
    return subprocess.Popen(
        [shutil.which("pypy3") or sys.executable, "-m", "tests.ordinary.worker"],
        cwd=_ROOT,
        env={"PYPY_GC_NURSERY": "4MB"} | os.environ,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )
