"""Turns round a file that has its newest row first, in memory that does not grow."""

import pickle
import tempfile
from collections.abc import Iterator

import numpy as np

from host_tools.files.fields import Floats
from host_tools.files.stream import Block


def runs_backwards(times: Floats) -> bool:
    steps = np.diff(times)
    return bool((steps < 0).sum() > max(1, 10 * (steps > 0).sum()))


def last_row_first(blocks: Iterator[Block]) -> Iterator[Block]:
    with tempfile.TemporaryFile() as spool:
        starts = []
        for block in blocks:
            starts.append(spool.tell())
            numbers = {name: values[::-1] for name, values in block.numbers.items()}
            texts = {name: values[::-1] for name, values in block.texts.items()}
            pickle.dump(Block(block.lines[::-1], numbers, texts), spool)
        for start in reversed(starts):
            spool.seek(start)
            yield pickle.load(spool)
