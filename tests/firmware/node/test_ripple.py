"""The ripple logic on ideal comparators, with waveforms that the plant does not make."""

import math

import pytest

from firmware.link import messages as m
from firmware.node.ripple import Ripple
from firmware.node.search import TOP_CODE, Search
from firmware.node.sweep import FINE_STEPS
from sim_hal.machine import Time

NEW_LOAD = m.MAY_AVERAGE | m.LOAD_CHANGED


class Inputs:
    """`levels(time_us)` gives the cells in codes."""

    def __init__(self, levels, trial_us=27, uptime_us=0):
        self.levels, self.trial_us = levels, trial_us
        self.now_us, self.tried = 0, []
        self.search = Search(self.trial)
        self.ripple = Ripple(self.search, self.trial, Time(self, -uptime_us))

    def trial(self, code):
        assert 0 <= code <= TOP_CODE
        self.now_us += self.trial_us
        self.tried.append(code)
        return sum((level > code) << k for k, level in enumerate(self.levels(self.now_us)))

    def read(self, flags):
        count, ripple = len(self.levels(0)), self.ripple
        unsettled = ripple.convert(count, 0, flags)
        return [
            None
            if unsettled >> k & 1
            else self.search.codes[k] + 0.5 + ripple.present * ripple.fine_steps(k) / FINE_STEPS
            for k in range(count)
        ]


def wave(time_us, hz=120):
    return math.sin(2 * math.pi * hz * time_us / 1e6)


@pytest.mark.parametrize(("trial_us", "most_codes"), [(20, 2.5), (27, 2.5), (120, 6)])
def test_cells_far_apart_are_each_averaged_in_their_own_band(trial_us, most_codes):
    means = [1700.3, 3000.6, 3010.1, 3800.9]
    inputs = Inputs(lambda t: [mean + 12 * wave(t) for mean in means], trial_us)
    assert inputs.read(NEW_LOAD) == pytest.approx(means, abs=most_codes)
    assert inputs.read(m.MAY_AVERAGE) == pytest.approx(means, abs=most_codes)


def test_a_lopsided_wave_gives_its_mean_across_the_wrap_of_the_ticks():
    inputs = Inputs(lambda t: [3000 - 60 * wave(t, 50) ** 4], uptime_us=(1 << 30) - 25_000)
    assert inputs.read(NEW_LOAD) == pytest.approx([3000 - 60 * 3 / 8], abs=2.5)


@pytest.mark.parametrize("step", [-700, 90])
@pytest.mark.parametrize("step_us", range(0, 30_000, 2500))
def test_a_step_is_searched_again_within_the_time_allowed_and_never_clipped(step_us, step):
    inputs = Inputs(lambda t: [3000 + 20 * wave(t) + step * (t > step_us)])
    [mean] = inputs.read(NEW_LOAD)
    assert min(abs(mean - 3000), abs(mean - 3000 - step)) < 5
    assert inputs.now_us < m.LONGEST_AVERAGING_US


def test_a_cell_that_never_stays_in_its_range_is_unknown_within_the_time_allowed():
    inputs = Inputs(lambda t: [500 + t * t / 2e6 + 20 * wave(t)])
    assert inputs.read(NEW_LOAD) == [None]
    assert inputs.now_us < m.LONGEST_AVERAGING_US


def test_peaks_beyond_the_dac_are_reported_as_above_its_range():
    inputs = Inputs(lambda t: [3900 + 300 * wave(t)])
    inputs.read(NEW_LOAD)
    assert inputs.search.codes[0] == TOP_CODE


def test_steady_cells_take_the_plain_searchs_trials_and_time():
    ours, plain = (Inputs(lambda t: [3000.5, 3007.5, 3100.5]) for _ in range(2))
    for _ in range(3):
        ours.read(m.MAY_AVERAGE)
        plain.search.convert(0b111)
    assert (ours.tried, ours.now_us) == (plain.tried, plain.now_us)


def test_without_the_masters_leave_there_is_only_the_plain_search():
    ours, plain = (Inputs(lambda t: [3000 + 20 * wave(t)]) for _ in range(2))
    ours.read(0)
    plain.search.convert(1)
    assert (ours.tried, ours.now_us) == (plain.tried, plain.now_us)
