from dataclasses import replace

import pytest

from firmware.pack.protect import faults as rows
from host_tools.api import Fault
from host_tools.home_assistant.outbox import Snapshot
from host_tools.home_assistant.state import state_values
from tests.host_tools.live.test_log import decoded


@pytest.fixture(scope="module")
def reading():
    return decoded(nodes=[3], seconds=5)[-1]


def values_of(reading, **changes):
    return state_values(Snapshot(replace(reading, **changes), (3,)))


def test_power_has_both_signs(reading):
    values = values_of(reading, pack_v=50, current_a=-2, soc=0.5)
    assert [values[key] for key in ("power_w", "discharge_power_w")] == [-100, 100]
    assert values["soc_percent"] == 50


def test_what_is_not_known_is_never_a_number(reading):
    node = replace(reading.nodes[0], cells_v=(3.3, None, 3.4), temperatures_c=(None, 20.0))
    values = values_of(reading, nodes=(node,), current_a=None, soc=None, charge_stage="unknown-9")
    unknown = {key for key, value in values.items() if value is None}
    assert unknown == {
        *("cell2_v", "lowest_cell_v", "highest_cell_v", "spread_mv", "charge_stage"),
        *("node1_temp1_c", "lowest_c", "highest_c"),
        *("current_a", "power_w", "discharge_power_w", "soc_percent"),
    }
    assert values_of(reading, nodes=())["cell3_v"] is None


def test_a_single_thermistor_is_both_extremes_unless_the_other_is_broken(reading):
    nodes = (replace(reading.nodes[0], temperatures_c=(20.0, None)),)
    broken = Fault("temperature-sensor", "node 1 sensor 2", False, rows.TEMPERATURE_SENSOR)
    assert values_of(reading, nodes=nodes)["highest_c"] == 20
    assert values_of(reading, nodes=nodes, faults=(broken,))["highest_c"] is None


def test_a_warning_is_not_a_fault(reading):
    values = values_of(reading, faults=(Fault("leaking-cell", "cell 2", False, rows.LEAKING_CELL),))
    shown = [values[key] for key in ("fault", "faults", "warning", "warnings")]
    assert shown == ["OFF", "none", "ON", "leaking-cell cell 2"]
    assert values["warnings_words"].startswith("A cell loses charge")


def test_every_fault_at_once_fits_a_state(reading):
    faults = [Fault(each.name, "cell 224", True, each.row) for each in rows.FAULTS]
    values = values_of(reading, faults=(*faults, Fault("fault-99", "", False, 99)))
    assert 200 < len(values["faults"]) <= 255 and len(values["warnings"]) <= 255
    assert values["faults_words"].endswith("fault-99.")
