"""Home Assistant's core with only its MQTT integration. It runs in Home Assistant's own Python.

Arguments: a folder for its configuration, and the broker's port. Each line on standard input is
a JSON list: empty, or an entity and the number to set it to. Each is answered with a line that
holds every entity's state, and every warning so far.
"""

import asyncio
import json
import logging
import sys
from pathlib import Path

from homeassistant import bootstrap, config_entries, core, loader
from homeassistant.const import __version__
from homeassistant.setup import async_setup_component


class Warnings(logging.Handler):
    def __init__(self):
        super().__init__(logging.WARNING)
        self.lines = []

    def emit(self, record):
        if record.name.startswith(("homeassistant.components", "homeassistant.helpers")):
            self.lines.append(self.format(record))


def add_broker(folder, port):
    """In the oldest form, which later releases migrate."""
    entry = {
        **{"entry_id": "1", "version": 1, "domain": "mqtt", "title": "test", "source": "user"},
        "data": {"broker": "127.0.0.1", "port": port, "protocol": "5"},
    }
    stored = {"version": 1, "key": "core.config_entries", "data": {"entries": [entry]}}
    (folder / ".storage").mkdir(parents=True)
    (folder / ".storage" / "core.config_entries").write_text(json.dumps(stored))
    (folder / "configuration.yaml").write_text("{}")


async def start(folder):
    hass = core.HomeAssistant(str(folder))
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    # Taken as set up, so that it serves no page. Cameras and images then fail to load.
    hass.config.components.update(("http", "file_upload"))
    assert await async_setup_component(hass, "mqtt", {})
    (entry,) = hass.config_entries.async_entries("mqtt")
    assert entry.state is config_entries.ConfigEntryState.LOADED, entry.reason
    await hass.async_start()
    return hass


async def main(folder, port):
    warnings = Warnings()
    logging.basicConfig(level=logging.WARNING, handlers=[warnings, logging.StreamHandler()])
    add_broker(folder, port)
    hass = await start(folder)
    while line := await asyncio.to_thread(sys.stdin.readline):
        if request := json.loads(line):
            data = dict(zip(("entity_id", "value"), request, strict=True))
            await hass.services.async_call("number", "set_value", data, blocking=True)
        states = {
            each.entity_id: {**each.attributes, "state": each.state}
            for each in hass.states.async_all(("sensor", "binary_sensor", "number"))
        }
        answer = {"version": __version__, "states": states, "warnings": warnings.lines}
        print(json.dumps(answer), flush=True)
    await hass.async_stop()


if __name__ == "__main__":
    asyncio.run(main(Path(sys.argv[1]), int(sys.argv[2])))
