"""The mean of cells that swing, from comparator answers alone. See docs/internals/ripple.md.

A scout finds the range of each cell. A sweep then ramps the DAC through those ranges, and a
cell's mean lies as far up them as the share of the time that it was above the DAC.
"""

from array import array

from firmware.compat import TYPE_CHECKING, const, micropython, ptr32
from firmware.node.search import TOP_CODE

if TYPE_CHECKING:
    from firmware.node.search import Trial
    from firmware.parts import Time

FINE_STEPS = const(16)  # a mean is given in this many parts of a code

_SCOUT_US = const(10_800)  # a period at 98 Hz, and the time to find the cells
_MOST_SCOUT_TRIALS = const(480)
# The weights rise, stay and fall. That is an average over one period of 100 Hz of an average
# over one of 120 Hz, so it nulls both and their harmonics.
_RISE_US = const(8333)
_WINDOW_US = const(10_000 + _RISE_US)
_US_PER_WEIGHT = const(64)  # keeps the sums small ints
_RAMPS = const(13)  # fewer cannot follow the ripple, and more are each too coarse
_RAMP = const(65_536)  # the phase of one whole ramp
_GOLDEN_PERMILLE = const(382)  # of a step: each ramp then falls between the codes of the others
_TRIALS_PER_CODE = const(3)
_LEAST_TRIALS = const(91)
_NEAR_TOP_CODE = const(4080)  # 4.48 V

# The state: seven words for each of these, by cell,
_PEAK = const(0)  # the highest code that it was above
_TROUGH = const(7)  # the lowest code that it was not above
_LOW = const(14)  # its range
_HIGH = const(21)
_ABOVE = const(28)  # the weight of the trials that it was above
_SKIPPED = const(35)  # the codes below it that no band holds
# by band, which is a run of ranges that overlap,
_BAND_END = const(42)  # counted without the codes between the bands
_BAND_SKIPPED = const(49)
# and for all.
_SPAN = const(56)  # the codes in all bands
_STRIDE = const(57)  # of the ramp's phase, in each trial
_PACE_US = const(58)
_STATE_WORDS = const(59)


@micropython.viper
def _scout(state: ptr32, cell_count: int, trial: object, time: object) -> int:
    """Push each cell's peak and trough outwards in turn, for a period. Returns the trials."""
    started_us = time.ticks_us()  # type: ignore[attr-defined]
    trials = 0
    target = 0  # even for a cell's peak, and odd for its trough
    step = 2048
    while trials < _MOST_SCOUT_TRIALS:
        if int(time.ticks_diff(time.ticks_us(), started_us)) >= _SCOUT_US:  # type: ignore[attr-defined]
            break
        cell = target >> 1
        least_step = 1 + ((state[_PEAK + cell] - state[_TROUGH + cell]) >> 4)
        if least_step < 1:
            least_step = 1
        if step < least_step:
            step = least_step
        extreme = _PEAK + cell
        code = state[extreme] + step
        if target & 1:
            extreme = _TROUGH + cell
            code = state[extreme] - step
        if code > int(TOP_CODE):
            code = int(TOP_CODE)
        elif code < 0:
            code = 0
        before = state[extreme]
        answers = int(trial(code))  # type: ignore[operator]
        trials += 1
        for cell in range(cell_count):
            if answers >> cell & 1:
                if code > state[_PEAK + cell]:
                    state[_PEAK + cell] = code
            elif code < state[_TROUGH + cell]:
                state[_TROUGH + cell] = code
        if state[extreme] != before:
            step <<= 1
        elif step > least_step:
            step >>= 2
        else:
            step = 0
            target += 1
            if target == 2 * cell_count:
                target = 0
    return trials


@micropython.viper
def _join_bands(state: ptr32, cell_count: int, border: int) -> int:
    """Join the ranges, each with a border, into bands. Returns the code just above the last."""
    waiting = (1 << cell_count) - 1
    band = -1
    end = 0
    skipped = 0
    while waiting:
        lowest = -1
        for cell in range(cell_count):
            if waiting >> cell & 1 and (lowest < 0 or state[_LOW + cell] < state[_LOW + lowest]):
                lowest = cell
        waiting ^= 1 << lowest
        start = state[_LOW + lowest] - border
        if start > end:
            skipped += start - end
        if start > end or band < 0:
            band += 1
        if state[_HIGH + lowest] + border >= end:
            end = state[_HIGH + lowest] + border + 1
        if end > int(TOP_CODE):
            end = int(TOP_CODE) + 1
        state[_SKIPPED + lowest] = skipped
        state[_BAND_SKIPPED + band] = skipped
        state[_BAND_END + band] = end - skipped
    state[_SPAN] = end - skipped
    return end


@micropython.viper
def _sweep(state: ptr32, cell_count: int, trial: object, time: object) -> int:
    """Returns the weight of all trials, or 0 as soon as a cell is seen outside its range."""
    started_us = time.ticks_us()  # type: ignore[attr-defined]
    total = 0
    phase = 0
    due_us = 0
    while True:
        due_us += state[_PACE_US]
        at_us = int(time.ticks_diff(time.ticks_us(), started_us))  # type: ignore[attr-defined]
        if at_us >= _WINDOW_US or due_us >= _WINDOW_US:
            return total
        if at_us < due_us:
            time.sleep_us(due_us - at_us)  # type: ignore[attr-defined]
            at_us = due_us
        due_us = at_us  # after a delay, hurrying would count that moment twice
        if at_us > _WINDOW_US - _RISE_US:
            at_us = _WINDOW_US - at_us
        elif at_us > _RISE_US:
            at_us = _RISE_US
        weight = at_us // _US_PER_WEIGHT
        total += weight

        phase += state[_STRIDE]
        if phase >= _RAMP:
            phase -= _RAMP
        code = phase * state[_SPAN] // _RAMP
        band = 0
        while code >= state[_BAND_END + band]:
            band += 1
        code += state[_BAND_SKIPPED + band]
        answers = int(trial(code))  # type: ignore[operator]
        for cell in range(cell_count):
            if answers >> cell & 1:
                state[_ABOVE + cell] += weight
                if code > state[_PEAK + cell]:
                    state[_PEAK + cell] = code
                    if code > state[_HIGH + cell]:
                        return 0
            elif code < state[_TROUGH + cell]:
                state[_TROUGH + cell] = code
                if code < state[_LOW + cell]:
                    return 0


class Sweep:
    """`means[cell]` is the search's code for the cell's mean, times FINE_STEPS."""

    def __init__(self, trial: "Trial", time: "Time") -> None:
        self.means = array("i", [0] * 7)
        self.swing_codes = 0  # the most that a cell was seen to swing, in the last scout or sweep
        self._trial = trial
        self._time = time
        self._state = array("i", [0] * _STATE_WORDS)
        self._cell_count = self._border_codes = self._most_trials = 0
        self._follows_means = False

    def scout(self, cell_count: int, widen: bool) -> None:
        """Find each cell's range. With `widen`, it goes on holding the one from before."""
        state = self._state
        self._cell_count, self._follows_means = cell_count, False
        self._begin()
        trials = _scout(state, cell_count, self._trial, self._time)
        self._most_trials = trials * _WINDOW_US // _SCOUT_US
        self._note_swing()
        widest = 0
        for cell in range(cell_count):
            peak, trough = state[_PEAK + cell], state[_TROUGH + cell]
            margin = 2 + abs(peak - trough) // 8
            low, high = min(peak, trough) - margin, max(peak, trough) + margin
            if widen:
                low, high = min(low, state[_LOW + cell]), max(high, state[_HIGH + cell])
            state[_LOW + cell], state[_HIGH + cell] = low, high
            widest = max(widest, high - low)
        # Only a trial in the border can show that a cell has left its range.
        self._border_codes = 1 + widest // 20

    def average(self) -> bool:
        """Sweep the ranges. False if a cell left its own, and then there are no new means."""
        state, trial, count = self._state, self._trial, self._cell_count
        top_code = _join_bands(state, count, self._border_codes)
        bottom_code, cells = state[_BAND_SKIPPED], (1 << count) - 1
        # A cell that has jumped is found at once here, and by the sweep only in a while.
        if top_code <= TOP_CODE and trial(top_code) & cells:
            return False
        if bottom_code and trial(bottom_code) & cells != cells:
            return False
        trials = max(_LEAST_TRIALS, _TRIALS_PER_CODE * state[_SPAN])
        trials = max(_RAMPS, min(trials, self._most_trials))
        state[_PACE_US] = _WINDOW_US // trials
        state[_STRIDE] = _RAMP * 1000 // (trials // _RAMPS * 1000 + _GOLDEN_PERMILLE)
        self._begin()
        total = _sweep(state, count, trial, self._time)
        if total:
            self._note_swing()
            self._take_means(total)
        return total > 0

    def _begin(self) -> None:
        state = self._state
        for cell in range(self._cell_count):
            state[_PEAK + cell] = state[_ABOVE + cell] = 0
            state[_TROUGH + cell] = TOP_CODE + 1

    def _note_swing(self) -> None:
        state, most = self._state, 0
        for cell in range(self._cell_count):
            most = max(most, state[_PEAK + cell] - state[_TROUGH + cell] + 1)
        self.swing_codes = most

    def _take_means(self, total: int) -> None:
        state, means = self._state, self.means
        for cell in range(self._cell_count):
            weighted = state[_ABOVE + cell] * state[_SPAN]
            # A steady cell is above this many codes, and the search gives the last of them.
            code = state[_SKIPPED + cell] + weighted // total - 1
            mean = max(0, code * FINE_STEPS + weighted % total * FINE_STEPS // total)
            if state[_PEAK + cell] >= _NEAR_TOP_CODE:
                mean = TOP_CODE * FINE_STEPS  # its peaks are out of sight, so it would read low
            if self._follows_means:
                moved = mean // FINE_STEPS - means[cell] // FINE_STEPS
                state[_LOW + cell] += moved
                state[_HIGH + cell] += moved
            means[cell] = mean
        self._follows_means = True
