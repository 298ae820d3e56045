import errno
import json
import os
from contextlib import closing
from dataclasses import replace

import pytest

from host_tools.errors import InputError, RunError
from host_tools.home_assistant.counters import Counters, Totals
from host_tools.home_assistant.notices import Notices
from tests.host_tools.live.test_log import decoded


@pytest.fixture(scope="module")
def reading():
    return decoded(nodes=[3], seconds=5)[-1]


@pytest.fixture
def notices():
    return Notices()


@pytest.fixture
def start(cleanup, notices):
    def counters(identity="battery", address="pi:1883"):
        return cleanup.enter_context(closing(Counters(identity, address, notices)))

    return counters


def flow(counters, reading, current_a, seconds):
    """At 50 V. Returns what was saved after each second."""
    saved = []
    for second in range(seconds + 1):
        counters.count(replace(reading, uptime_s=second, pack_v=50, current_a=current_a))
        counters.save_if_due(second)
        saved.append(counters.saved)
    return saved


def test_each_direction_is_counted_and_outlasts_a_restart(start, reading):
    counters = start()
    flow(counters, reading, 20, 3600)
    flow(counters, reading, -40, 900)
    counters.save()
    counters.close()
    assert start().saved == (1.0, 0.5)


def test_it_saves_at_once_and_then_once_a_minute(start, reading):
    saved = flow(start(), reading, 20, 3600)
    assert saved[1].charged_kwh > 0
    assert len(set(saved[600:])) == 51


def test_what_is_saved_stays_close_behind_in_a_short_run(start, reading):
    saved = flow(start(), reading, 72, 600)  # 1 Wh a second
    lags_s = [second - 1000 * totals.charged_kwh for second, totals in enumerate(saved)]
    assert all(lag_s <= 1.01 + second / 10 for second, lag_s in enumerate(lags_s))


def test_an_idle_pack_writes_nothing(start, reading):
    counters = start()
    flow(counters, replace(reading, contactor=False), 0.01, 100)
    assert not counters.path.exists()


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_save_that_fails_changes_nothing_and_is_made_up_later(
    step, start, reading, notices, monkeypatch
):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    counters = start()
    counters.raise_to(Totals(7, 8))
    counters.save()
    with monkeypatch.context() as patch:
        patch.setattr(os, step, fail)
        assert set(flow(counters, reading, 20, 360)) == {(7, 8)}
    assert json.loads(counters.path.read_text())["charged_kwh"] == 7
    (notice,) = notices.take()
    assert "No space left" in notice.detail
    counters.save()
    assert counters.saved == (7.1, 8)


@pytest.mark.parametrize(
    "content",
    [
        *(b"", b"\0" * 60, b"\xff\xfe\xfd", b"[]", b"[" * 5000, b'{"version": 1, "charged_k'),
        *(
            b'{"version": 1, "charged_kwh": %s, "discharged_kwh": 1}' % number
            for number in (b"NaN", b"-1", b"1e999", b'"1"', b"true", b"null")
        ),
    ],
    ids=lambda content: str(content[:36]),
)
def test_a_damaged_file_is_told_of_and_kept(content, start, notices):
    first = start()
    first.close()
    first.path.write_bytes(content)
    assert start().saved == (0, 0)
    assert first.path.with_suffix(".damaged").read_bytes() == content
    assert "damaged" in notices.take()[0].detail


def test_a_later_releases_file_is_left_alone(start):
    first = start()
    first.close()
    first.path.write_text('{"version": 2}')
    with pytest.raises(InputError, match="update bms"):
        start()
    assert first.path.read_text() == '{"version": 2}'


def test_the_counters_follow_a_pack_to_another_broker_but_not_to_another_name(start):
    counters = start()
    counters.raise_to(Totals(7, 8))
    counters.save()
    assert start(address="nas:1883").saved == (7, 8)
    assert start(identity="battery_2").saved == (0, 0)


def test_one_process_holds_them_at_a_time(start):
    start()
    with pytest.raises(RunError, match="--mqtt-name"):
        start()


def test_a_folder_that_cannot_be_made_is_explained(start, state_folder):
    state_folder.touch()
    with pytest.raises(RunError, match="XDG_STATE_HOME"):
        start()
