"""Against Home Assistant's own discovery and entities. `make home-assistant` runs it."""

import json
import os
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import pytest

from firmware.pack.protect import faults as rows
from host_tools.api import Fault
from tests.host_tools.home_assistant.conftest import DISCHARGING
from tests.host_tools.home_assistant.test_limits import PACK
from tests.host_tools.home_assistant.test_publishing import with_nodes

PYTHON = os.environ.get("HOME_ASSISTANT_PYTHON")
PROGRAM = Path(__file__).with_name("real_home_assistant.py")

pytestmark = pytest.mark.skipif(
    not PYTHON, reason="$HOME_ASSISTANT_PYTHON is not set; `make home-assistant` runs this"
)


class HomeAssistant:
    def __init__(self, process):
        self._process = process
        self.ask()

    def ask(self, *request):
        print(json.dumps(request), file=self._process.stdin, flush=True)
        answer = json.loads(self._process.stdout.readline())
        self.states, self.warnings = answer["states"], answer["warnings"]

    def state(self, entity_id):
        return self.states.get(entity_id, {}).get("state")

    def all_states(self):
        return {each["state"] for each in self.states.values()}


@pytest.fixture
def home(mosquitto, tmp_path, cleanup):
    command = [PYTHON, "-P", PROGRAM, tmp_path / "home", str(mosquitto.port)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    process = cleanup.enter_context(subprocess.Popen(command, **pipes))
    cleanup.callback(process.kill)
    home = HomeAssistant(process)
    yield home
    print({entity_id: home.state(entity_id) for entity_id in home.states})  # shown on a failure


def test_home_assistant_shows_and_limits_a_pack(home, mosquitto, watcher, publish):
    options = {"name": "Shed {{ 7*7 }}", "every_s": 1, "limit_s": 3600}
    pack = publish(mosquitto.url, PACK + DISCHARGING, edit=with_nodes(32), **options)

    def until(condition):
        def is_met():
            time.sleep(0.05)
            home.ask()
            assert home.warnings == []
            return condition()

        pack.until(is_met)

    def entity(name, component="sensor"):
        return f"{component}.shed_7_7_{name}"

    until(lambda: len(home.states) == 351 and not home.all_states() & {"unavailable", "unknown"})
    assert len(watcher.configs()) == 351
    assert home.states[entity("cell_224")]["friendly_name"] == "Shed {{ 7*7 }} Cell 224"
    assert home.state(entity("cell_224")) == "3.3"
    assert home.state(entity("charge_stage")) == "bulk"
    assert home.state(entity("faults")) == "none"
    for name in ("energy_charged", "energy_discharged"):
        energy = home.states[entity(name)]
        kind = [energy[key] for key in ("device_class", "state_class", "unit_of_measurement")]
        assert kind == ["energy", "total_increasing", "kWh"]
    until(lambda: float(home.state(entity("energy_discharged"))) > 0)
    assert float(home.state(entity("discharge_power"))) > 0 > float(home.state(entity("power")))

    pack.edit = lambda reading: reading
    until(lambda: len(home.states) == 37)

    allowed = entity("allowed_charge_current", "number")
    assert (home.state(allowed), home.states[allowed]["max"]) == ("2.0", 2)
    home.ask(allowed, 0.5)
    until(lambda: home.state(allowed) == home.state(entity("charge_limit")) == "0.5")

    faults = tuple(Fault(each.name, "cell 2", False, each.row) for each in rows.FAULTS)
    unknowns = {"current_a": None, "charge_stage": None, "has_discharge_ceiling": True}
    pack.edit = lambda reading: replace(reading, faults=faults, nodes=(), **unknowns)
    until(lambda: home.state(entity("fault", "binary_sensor")) == "on")
    assert "voltage limit (cell 2)." in home.states[entity("faults")]["words"]
    unknown = [entity(name) for name in ("current", "cell_1", "charge_stage")]
    unknown.append(entity("allowed_discharge_current", "number"))
    assert {home.state(entity_id) for entity_id in unknown} == {"unknown"}

    pack.cable.is_pulled = True
    until(lambda: home.all_states() == {"unavailable"})
    pack.cable.is_pulled = False
    until(lambda: "unavailable" not in home.all_states())
