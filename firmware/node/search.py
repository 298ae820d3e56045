"""Successive approximation of many channels over one DAC.

`trial(code)` sets the DAC and returns one bit per channel, set if that input is above it.
Every answer narrows every channel, so cells that lie close together share most trials.
"""

from firmware.compat import TYPE_CHECKING, const, micropython, ptr16
from firmware.link.frame import new_words

if TYPE_CHECKING:
    from collections.abc import Callable

    Trial = Callable[[int], int]

TOP_CODE = const(4095)

_LOW = const(16)  # the highest code that the input was above
_HIGH = const(32)  # the lowest code that it was not above
_TRIALS = const(47)  # how many a conversion may take, and then how many it took
_CELLS = const(7)  # channels below this move together when the load changes
_PATIENT_TRIALS = const(128)
_MOST_TRIALS = const(224)


@micropython.viper
def _search(state: ptr16, remaining: int, warm: int, trial: object) -> int:
    # Only the first two locals get registers, so the busiest are the first arguments.
    wanted = remaining
    # An input may step between the two trials that bracket it, and the bracket would then hold
    # a value it never had. So the older side must be seen once more, to within `slack` codes,
    # unless the bracket is the one from last time.
    channel = 0
    while remaining:
        state[_LOW + channel] = 0
        state[_HIGH + channel] = TOP_CODE + 1
        channel += 1
        remaining >>= 1
    searching = wanted
    owe_above = 0
    owe_below = 0
    shift = 0
    slack = 1
    trials = 0
    while searching | owe_above | owe_below and trials < state[_TRIALS]:
        choices = searching
        if not choices:
            choices = owe_above | owe_below
        channel = 0
        bit = 1
        while not choices & bit:
            channel += 1
            bit <<= 1
        low = state[_LOW + channel]
        high = state[_HIGH + channel]
        code = (low + high) >> 1
        if not searching:
            code = high + slack
            if owe_above & bit:
                code = low - slack
            if code < 1 or code > TOP_CODE:
                owe_above &= bit ^ 0xFFFF
                owe_below &= bit ^ 0xFFFF
                continue
        elif warm & bit:
            # Try the expected code, then stride away from it until halving is the shorter step.
            guess = state[channel]
            if channel < _CELLS:
                guess += shift
            if guess <= low:
                guess = low + 1 + ((low - guess) * (low - guess) >> 1)
                if guess < code:
                    code = guess
            elif guess >= high:
                guess = high - 1 - ((guess - high) * (guess - high) >> 1)
                if guess > code:
                    code = guess
            else:
                code = guess

        answers = int(trial(code))  # type: ignore[operator]
        trials += 1
        if trials > _PATIENT_TRIALS:
            slack += 1  # ripple: accept a wider bracket rather than none

        remaining = searching | owe_above | owe_below
        channel = -1
        while remaining:
            channel += 1
            bit = 1 << channel
            if not remaining & bit:
                continue
            remaining ^= bit
            low = state[_LOW + channel]
            high = state[_HIGH + channel]
            above = answers & bit
            if low < code and code < high:
                if above:
                    state[_LOW + channel] = low = code
                else:
                    state[_HIGH + channel] = high = code
                if high - low == 1:
                    searching ^= bit
                    moved = low - state[channel]
                    if not warm & bit or moved:
                        if above:
                            owe_below |= bit
                        else:
                            owe_above |= bit
                    if warm & bit and channel < _CELLS and moved * moved > 4:
                        shift = moved
                continue
            if above:
                if code < low - slack:
                    continue
                owe_above &= bit ^ 0xFFFF
                if code < high + slack:
                    continue
            else:
                if code > high + slack:
                    continue
                owe_below &= bit ^ 0xFFFF
                if code > low - slack:
                    continue
            # The answer contradicts the bracket: the input has moved, so start it again.
            state[_LOW + channel] = 0
            state[_HIGH + channel] = TOP_CODE + 1
            searching |= bit
            warm &= bit ^ 0xFFFF
            owe_above &= bit ^ 0xFFFF
            owe_below &= bit ^ 0xFFFF

    state[_TRIALS] = trials
    channel = 0
    while wanted:
        if wanted & 1:
            state[channel] = state[_LOW + channel]
        channel += 1
        wanted >>= 1
    return searching | owe_above | owe_below


@micropython.viper
def compare(trial: object, codes: ptr16, wanted: int, code: int, answers: int) -> int:
    """Which channels are above their own code, given the answers of one trial at `code`."""
    above = 0
    while wanted:
        next_code = 0
        for channel in range(_CELLS):
            bit = 1 << channel
            if wanted & bit:
                if answers & bit != 0 and code >= codes[channel]:
                    above |= bit
                    wanted ^= bit
                elif answers & bit == 0 and code <= codes[channel]:
                    wanted ^= bit
                else:
                    next_code = codes[channel]
        if wanted:
            code = next_code
            answers = int(trial(code))  # type: ignore[operator]
    return above


class Search:
    """`codes[channel]` is the highest code that the channel's input is above."""

    def __init__(self, trial: "Trial") -> None:
        self.codes = new_words(3 * _LOW)
        self.struggled = False  # in the last conversion, some input kept moving
        self._trial = trial
        self._warm = 0

    def convert(self, channels: int, most_trials: int = _MOST_TRIALS) -> int:
        """Convert the channels in this mask. Returns those that would not hold still."""
        self.codes[_TRIALS] = most_trials
        unsettled = _search(self.codes, channels, self._warm, self._trial)
        self._warm = (self._warm | channels) & ~unsettled
        self.struggled = unsettled != 0 or self.codes[_TRIALS] > _PATIENT_TRIALS
        return unsettled

    def forget(self) -> None:
        self._warm = 0
