"""Lowering a current limit from Python."""

import math

import pytest

from host_tools.api import Board, InputError
from tests.host_tools.live.test_power_off import Cable


@pytest.fixture
def board():
    with Board(Cable()) as board:
        board.pause(5)
        yield board


def test_each_direction_is_lowered_and_lifted_by_itself(board):
    before = board.read()
    board.limit_charge(0.5)
    board.limit_discharge(1.25, for_s=3.5)
    lowered = board.read()
    assert (lowered.charge_limit_a, lowered.discharge_limit_a) == (0.5, 1.25)
    board.pause(4)
    assert board.read().discharge_limit_a == pytest.approx(before.discharge_limit_a, rel=0.02)
    assert board.read().has_charge_ceiling
    board.limit_charge(None)
    assert board.read().charge_limit_a == pytest.approx(before.charge_limit_a, rel=0.02)


@pytest.mark.parametrize(
    ("current_a", "for_s"), [(-1, 9), (math.nan, 9), (math.inf, 9), (1, 0), (1, math.nan), (1, 1e6)]
)
def test_a_bad_limit_is_refused(board, current_a, for_s):
    with pytest.raises(InputError):
        board.limit_charge(current_a, for_s)
    assert not board.read().has_charge_ceiling
