"""A folder that keeps each simulated board's FRAM between runs: node1.bin, node2.bin and so on."""

import os
import stat
import tempfile
from dataclasses import replace
from pathlib import Path

from firmware import store as stored
from firmware.pack.keep.stored_settings import STAMP_BYTES
from host_tools.errors import InputError, RunError
from host_tools.scenario import Scenario
from sim_hal.chips.fram import FRAM_BYTES, FramModel


class Storage:
    """Reads and checks the folder at once, so that no long run ends with nowhere to save."""

    def __init__(self, folder: Path, node_count: int) -> None:
        self.paths = [folder / f"node{number + 1}.bin" for number in range(node_count)]
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            cause = "it is a file" if folder.is_file() else error.strerror
            raise InputError(folder, "", f"cannot be the storage folder: {cause}") from None
        self._images = [_read(path) for path in self.paths]

    def loaded_into(self, scenario: Scenario) -> Scenario:
        images = [image.hex() if image else None for image in self._images]
        return replace(scenario, spec=scenario.spec | {"storage": images})

    def overrides_settings(self, scenario: Scenario) -> bool:
        """Whether the master holds settings from `bms config apply` that are not the file's."""
        fram = FramModel()
        fram.write(0, self._images[0] or b"")
        try:
            applied = stored.Store(fram).load(stored.SETTINGS)
        except ValueError:
            return False  # damage is for the firmware to report
        flashed = scenario.pack.settings_file()
        return applied not in (None, flashed) and (applied or b"").startswith(flashed[:STAMP_BYTES])

    def save(self, memories: list[bytes]) -> None:
        """No file is replaced until all the new ones are on the disk."""
        parts = [path.with_name(f"{path.name}.{os.getpid()}.part") for path in self.paths]
        try:
            for part, memory in zip(parts, memories, strict=True):
                with part.open("wb") as file:
                    file.write(memory)
                    file.flush()
                    os.fsync(file.fileno())
            for part, path in zip(parts, self.paths, strict=True):
                part.replace(path)
        except OSError as error:
            cause = f"the boards' memories could not be saved: {error.strerror}"
            raise RunError(f"{self.paths[0].parent}: {cause}") from None
        finally:
            for part in parts:
                part.unlink(missing_ok=True)


def _read(path: Path) -> bytes | None:
    """None for a new board."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(path, "", "is not a file")
        if status.st_size != FRAM_BYTES:
            cause = f"has {status.st_size:,} bytes, but a board's FRAM has exactly {FRAM_BYTES:,}"
            raise InputError(path, "", f"{cause}; remove it to start with a new board")
        return path.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(path, "", f"cannot be read: {error.strerror}") from None
