"""A page's own hash, kept in a comment inside it.

A report shows its run's wall time. Its hash in the manifest would make that differ from run to run.
"""

import hashlib
import re
from pathlib import Path

_SEAL = re.compile(rb"<!-- bms seal 1 ([0-9a-f]{64}) -->\n")
_END = b"</html>"


def seal(path: Path) -> Path:
    before, end, after = _SEAL.sub(b"", path.read_bytes()).rpartition(_END)
    digest = hashlib.sha256(before + end + after).hexdigest()
    path.write_bytes(before + f"<!-- bms seal 1 {digest} -->\n".encode() + end + after)
    return path


def has_whole_seal(page: bytes) -> bool:
    match = _SEAL.search(page)
    return bool(match and match[1].decode() == hashlib.sha256(_SEAL.sub(b"", page)).hexdigest())


def has_broken_seal(page: bytes) -> bool:
    return b"<!-- bms seal " in page and not has_whole_seal(page)
