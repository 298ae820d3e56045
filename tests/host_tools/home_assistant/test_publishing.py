"""Against a real mosquitto."""

import json
from dataclasses import replace

import pytest

from firmware.pack.protect.faults import OVER_VOLTAGE
from host_tools.api import Fault
from host_tools.home_assistant import announcer, claim, conversation, outbox
from host_tools.home_assistant.topics import identity_of
from tests.harness import read_rows
from tests.host_tools.home_assistant.conftest import DISCHARGING
from tests.host_tools.live.conftest import wait_for

NEVER_S = 3600


def with_nodes(count):
    def edit(reading):
        return replace(reading, nodes=(replace(reading.nodes[0], cells_v=(3.3,) * 7),) * count)

    return edit


def count_of(watcher, ending):
    return sum(key.endswith(ending) for key in watcher.configs())


def test_a_pack_appears_with_its_true_values_and_nothing_to_command(mosquitto, watcher, publish):
    pack = publish(mosquitto.url)
    pack.until(lambda: watcher.status() == "online" and float(watcher.shown("current_a")) < -0.9)
    cells_v = [float(watcher.shown(f"cell{cell}_v")) for cell in (1, 2, 3)]
    assert cells_v == pytest.approx(pack.cable.bench.true_v, abs=0.05)
    assert float(watcher.shown("power_w")) == pytest.approx(-sum(cells_v), rel=0.05)
    assert float(watcher.shown("node1_temp2_c")) == pytest.approx(25, abs=2)
    shown = [watcher.shown(key) for key in ("state", "charge_stage", "fault", "contactor")]
    assert shown == ["on", "bulk", "OFF", "ON"]

    configs = watcher.configs()
    keys = [unique_id.removeprefix("cellstack_battery_") for unique_id in configs]
    assert not {watcher.shown(key) for key in keys} & {None, "None", ""}
    assert not any("command_topic" in config for config in configs.values())
    assert {config["expire_after"] for config in configs.values()} == {60}
    for key in ("charged_kwh", "discharged_kwh"):
        config = configs[f"cellstack_battery_{key}"]
        assert (config["device_class"], config["state_class"]) == ("energy", "total_increasing")
    assert pack.said() == []


def test_a_fault_of_one_reading_does_not_wait_for_its_turn(
    mosquitto, watcher, publish, monkeypatch
):
    monkeypatch.setattr(conversation, "_SUBSCRIBING_S", NEVER_S)
    monkeypatch.setattr(outbox, "STALE_S", NEVER_S)
    pack = publish(mosquitto.url, every_s=NEVER_S)
    pack.until(lambda: watcher.status() == "online")
    before = len(watcher.history("state"))
    pack.run_for(10)
    faults = [(Fault("over-voltage", "cell 2", False, OVER_VOLTAGE),)]
    pack.edit = lambda reading: replace(reading, faults=faults.pop()) if faults else reading
    pack.until(lambda: len(watcher.history("state")) >= before + 2)
    assert watcher.values("state", "faults")[before:] == ["over-voltage cell 2", "none"]


def test_it_is_offline_whenever_readings_stop(mosquitto, watcher, publish, monkeypatch):
    pack = publish(mosquitto.url)

    def await_status(status):
        pack.until(lambda: watcher.status() == status)

    await_status("online")
    pack.cable.is_pulled = True
    await_status("offline")
    pack.cable.is_pulled = False
    await_status("online")
    with monkeypatch.context() as patch:
        patch.setattr(outbox, "STALE_S", 0.2)
        wait_for(lambda: watcher.status() == "offline")  # the board's thread stands still
    await_status("online")
    before = len(watcher.history("status"))
    watcher.publish("cellstack/battery/status", "offline", retain=True)  # as by a late will
    pack.until(lambda: watcher.history("status")[before:][:2] == ["offline", "online"])
    pack.close()
    wait_for(lambda: watcher.status() == "offline")


def test_home_assistants_birth_brings_everything_again(mosquitto, watcher, publish, monkeypatch):
    monkeypatch.setattr(announcer, "_AFTER_BIRTH_S", (0, 0.1))
    pack = publish(mosquitto.url, every_s=NEVER_S)
    pack.until(lambda: watcher.status() == "online")
    configs = watcher.configs()
    watcher.last.clear()
    watcher.publish("homeassistant/status", "online")
    pack.until(lambda: watcher.configs() == configs and watcher.shown("pack_v"))


def test_224_cells_appear_and_leave_no_ghosts(mosquitto, watcher, watch, publish):
    neighbour = publish(mosquitto.url, name="Shed")
    neighbour.until(lambda: watcher.status("shed") == "online")
    small_count = len(watcher.configs())
    large = publish(mosquitto.url, edit=with_nodes(32), limit_s=60)
    large.until(lambda: watcher.shown("cell224_v") == "3.3" and count_of(watcher, "charge_a") == 2)
    large.close()
    wait_for(lambda: watcher.status() == "offline")

    unconfigured = publish(mosquitto.url, edit=with_nodes(0))
    unconfigured.until(lambda: watcher.status() == "online")
    assert watcher.shown("cell224_v") == "None"
    unconfigured.edit = with_nodes(1)
    unconfigured.until(lambda: len(watcher.configs()) == 2 * small_count + 4)
    unconfigured.close()
    wait_for(lambda: watcher.status() == "offline")
    late = watch(mosquitto)
    late.publish("end", "of the retained messages")
    wait_for(lambda: "end" in late.last)
    cells = [count_of(late, f"_cell{cell}_v") for cell in range(1, 225)]
    assert cells == [2] * 3 + [1] * 4 + [0] * 217
    assert count_of(late, "charge_a") == 0


def test_an_unknown_stage_is_one_of_the_choices(mosquitto, watcher, publish):
    pack = publish(mosquitto.url, edit=lambda reading: replace(reading, charge_stage=None))
    pack.until(lambda: watcher.status() == "online")
    assert watcher.shown("charge_stage") == "unknown"
    assert "unknown" in watcher.configs()["cellstack_battery_charge_stage"]["options"]


def test_a_name_stays_text(mosquitto, watcher, publish):
    name = 'Shed/#+ "{{ 7*7 }}" é'
    pack = publish(mosquitto.url, name=name)
    pack.until(lambda: watcher.status(identity_of(name)) == "online")
    for config in watcher.configs().values():
        assert config["device"].pop("name") == name
        assert "7*7" not in json.dumps(config)


def test_counters_that_were_lost_carry_on_from_the_brokers_copy(mosquitto, watcher, publish):
    totals = {"version": 1, "charged_kwh": 70, "discharged_kwh": 60}
    watcher.publish("cellstack/battery/energy", json.dumps(totals), retain=True)
    pack = publish(mosquitto.url)
    pack.until(lambda: float(watcher.shown("discharged_kwh") or 0) > 60)
    assert min(watcher.values("energy", "discharged_kwh")) == 60
    assert min(watcher.values("energy", "charged_kwh")) == 70


def test_a_second_computer_says_so_and_waits_for_the_first(
    mosquitto, watcher, publish, monkeypatch, tmp_path
):
    monkeypatch.setattr(claim, "REPEAT_S", 0.1)
    monkeypatch.setattr(claim, "_MISSED_REPEATS", 10 * NEVER_S)
    first = publish(mosquitto.url, edit=with_nodes(2))
    first.until(lambda: float(watcher.shown("discharged_kwh") or 0) > 0)
    for variable in ("XDG_STATE_HOME", "HOME"):
        monkeypatch.setenv(variable, str(tmp_path / "elsewhere"))
    second = publish(mosquitto.url)
    second.until(second.said, beside=first)
    claims = len(watcher.history("publisher"))
    second.until(lambda: len(watcher.history("publisher")) > claims + 2, beside=first)
    assert len(set(watcher.history("publisher"))) == 1 and count_of(watcher, "cell14_v") == 1
    (words,) = second.said()
    assert "--mqtt-name" in words

    first.close()
    wait_for(lambda: watcher.status() == "offline")
    monkeypatch.setattr(claim, "_MISSED_REPEATS", 3)
    second.until(lambda: watcher.values("state", "cell14_v")[-1] is None)
    second.until(lambda: watcher.status() == "online")
    counted = watcher.values("energy", "discharged_kwh")
    assert counted == sorted(counted)


def test_the_commands_survive_a_kill_and_never_count_backwards(
    mosquitto, watcher, watch, bms, served, tmp_path, state_folder
):
    common = ("--port", served(DISCHARGING, speed=5), "--mqtt", mosquitto.url, "--mqtt-every", 0.1)
    logger = bms("log", *common, "--out", tmp_path / "out")
    wait_for(lambda: any(watcher.values("energy", "discharged_kwh")))
    guest = bms("monitor", *common, "--http-port", 0)
    assert "leave out --mqtt" in guest.communicate(timeout=30)[1] and guest.returncode == 1

    logger.kill()
    wait_for(lambda: watcher.status() == "offline")
    published_kwh = watcher.values("energy", "discharged_kwh")[-1]
    (path,) = state_folder.rglob("*.json")
    assert json.loads(path.read_text())["discharged_kwh"] >= published_kwh
    events = read_rows(tmp_path / "out" / "events.csv")
    assert ("mqtt", "connected") in [(row["event"], row["name"]) for row in events]

    mosquitto.stop()  # so that only the file remembers
    mosquitto.start()
    watcher = watch(mosquitto)
    monitor = bms("monitor", *common, "--http-port", 0)
    wait_for(lambda: max(watcher.values("energy", "discharged_kwh"), default=0) > published_kwh)
    monitor.terminate()
    assert monitor.wait(30) == 0
    wait_for(lambda: watcher.status() == "offline")
    assert min(watcher.values("energy", "discharged_kwh")) >= published_kwh
