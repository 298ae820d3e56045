"""The two energy counters, kept in a file. Only what has been saved may be published."""

import contextlib
import json
import os
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import platformdirs

from host_tools.errors import InputError, RunError
from host_tools.home_assistant.notices import Notices
from host_tools.home_assistant.topics import decode
from host_tools.link.energy import EnergyMeter
from host_tools.link.items import Reading
from host_tools.logger.locks import try_to_lock

FILE_VERSION = 1

# The wait between saves grows: the counters lag by at most a tenth of the run so far, and an SD
# card is spared.
_FIRST_WAIT_S = 1.0
_WAIT_GROWTH = 1.1
_LONGEST_WAIT_S = 60
_DECIMALS = 6
_MOST_KWH = 1e9


class Totals(NamedTuple):
    charged_kwh: float = 0.0
    discharged_kwh: float = 0.0

    def at_least(self, other: "Totals") -> "Totals":
        return Totals(*map(max, self, other))


def totals_in(values: dict[str, Any]) -> Totals | None:
    """None unless both are there and could be true."""
    numbers = [values.get(name, -1) for name in Totals._fields]
    is_valid = all(type(kwh) in (int, float) and 0 <= kwh < _MOST_KWH for kwh in numbers)
    return Totals(*numbers) if is_valid else None


class Counters:
    """One file for each pack and broker, which one process holds at a time."""

    def __init__(self, identity: str, broker_address: str, notices: Notices) -> None:
        folder = platformdirs.user_state_path("cellstack", appauthor=False) / "energy"
        self.path = folder / f"{identity}.{zlib.crc32(broker_address.encode()):08x}.json"
        self._notices = notices
        self._wait_s = _FIRST_WAIT_S
        self._due_s: float | None = None
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with contextlib.ExitStack() as stack:
                lock = stack.enter_context(self.path.with_suffix(".lock").open("ab"))
                if not try_to_lock(lock.fileno()):
                    raise RunError(
                        "another bms already publishes under this name. For the same pack, "
                        "leave out --mqtt; for another pack, give --mqtt-name"
                    )
                self.saved = self._load() if self.path.exists() else _carried_over(folder, identity)
                self._release = stack.pop_all().close
        except OSError as error:
            raise RunError(
                f"{folder}: cannot keep the energy counters there ({error.strerror}); "
                "put that right, or set $XDG_STATE_HOME"
            ) from None
        self._meter = EnergyMeter(*self.saved)

    def count(self, reading: Reading) -> None:
        self._meter.count(reading)

    def raise_to(self, totals: Totals) -> None:
        self._meter.charged_kwh, self._meter.discharged_kwh = self._counted().at_least(totals)

    def save_if_due(self, now_s: float) -> None:
        if (self._due_s is None or now_s >= self._due_s) and self.save():
            self._due_s = now_s + self._wait_s
            self._wait_s = min(_WAIT_GROWTH * self._wait_s, _LONGEST_WAIT_S)

    def save(self) -> bool:
        """Returns whether there was anything new to write."""
        totals = Totals(*(round(kwh, _DECIMALS) for kwh in self._counted()))
        if totals == self.saved:
            return False
        try:
            _replace(self.path, json.dumps({"version": FILE_VERSION, **totals._asdict()}))
        except OSError as error:
            words = f"cannot save {self.path} ({error.strerror}), so the energy counters wait"
            self._notices.problem("counters", words)
        else:
            self.saved = totals
            self._notices.mended("counters")
        return True

    def close(self) -> None:
        self._release()

    def _counted(self) -> Totals:
        return Totals(self._meter.charged_kwh, self._meter.discharged_kwh)

    def _load(self) -> Totals:
        values = decode(self.path.read_bytes())
        version = values.get("version")
        if isinstance(version, int) and version > FILE_VERSION:
            raise InputError(self.path, "", f"is of version {version}; update bms to read it")
        if version == FILE_VERSION and (totals := totals_in(values)):
            return totals
        kept = self.path.replace(self.path.with_suffix(".damaged"))
        self._notices.problem(
            "counters",
            f"the energy counters' file is damaged, and is kept as {kept}. "
            "They carry on from the broker's copy, or else from 0",
        )
        return Totals()


def _carried_over(folder: Path, identity: str) -> Totals:
    """What this pack has counted for any other broker, since a broker's address can change."""
    totals = Totals()
    for path in folder.glob(f"{identity}.*.json"):
        with contextlib.suppress(OSError):
            totals = totals.at_least(totals_in(decode(path.read_bytes())) or Totals())
    return totals


def _replace(path: Path, text: str) -> None:
    """A power cut leaves the old file or the new one, and after the return only the new one."""
    draft = path.with_suffix(".new")
    with draft.open("w", encoding="utf-8") as file:
        file.write(text + "\n")
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
    with contextlib.suppress(OSError):  # not every system can sync a folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
