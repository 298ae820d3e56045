"""Finds a channel that is wrong but plausible. See docs/internals/wrong-sensors.md."""

from array import array

from firmware.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from firmware.parts import CrossCheckedFrontEnd

NO_SUSPECT = const(-1)

_AGREEING_CODE = const(2048)
_SUM_TOLERANCE_CODES = const(91)  # 25 mV at the cells, amplified four times
_COMPARATOR_TOLERANCE_CODES = const(22)  # wider than the converter's own test, which comes first
_NOISE_CODES = const(2)
_BALANCER_CODES = const(91)  # 100 mV
_TELLING_CODES = const(11)  # half of what the sum lets pass


class CrossChecks:
    def __init__(self, front_end: "CrossCheckedFrontEnd") -> None:
        self._front_end = front_end
        # For each cell: its code when it last moved, and the sum of all codes at that time.
        self._held_codes = array("i", [0] * 7)
        self._held_sums = array("i", [0] * 7)
        self._has_history = False

    def sum_error(self) -> int:
        """1 if the channels add up to more than the node's voltage, -1 if to less, or else 0."""
        error = self._compare_sum()
        if error:
            self._front_end.settle()  # a step reaches the two paths a little apart
            error = self._compare_sum()
        return error

    def wrong_comparators(self, cells: int) -> int:
        """Those of these cells whose filter or comparator misplaces the second reference."""
        front_end, code = self._front_end, self._front_end.check_code
        front_end.apply_test_level(True)
        too_low = ~front_end.trial(code - _COMPARATOR_TOLERANCE_CODES)
        too_high = front_end.trial(code + _COMPARATOR_TOLERANCE_CODES)
        front_end.apply_test_level(False)
        return (too_low | too_high) & cells

    def remember(self, codes: "array[int]", cell_count: int) -> None:
        """After a conversion that the sum agreed with."""
        held_codes, total = self._held_codes, _sum_of(codes, cell_count)
        for cell in range(cell_count):
            if not -_NOISE_CODES <= codes[cell] - held_codes[cell] <= _NOISE_CODES:
                held_codes[cell], self._held_sums[cell] = codes[cell], total
        self._has_history = True

    def suspect(self, codes: "array[int]", cell_count: int, error: int, served: int) -> int:
        """The one cell that jumped away from the others, or stood still while they moved."""
        total, best, most, second = _sum_of(codes, cell_count), NO_SUSPECT, 0, 0
        for cell in range(cell_count if self._has_history else 0):
            own = codes[cell] - self._held_codes[cell]
            others = (total - self._held_sums[cell] - own) // (cell_count - 1)
            astray = (own - others) * error
            if astray > most:
                best, most, second = cell, astray, most
            elif astray > second:
                second = astray
        if most < _TELLING_CODES or most < 2 * second:
            return NO_SUSPECT
        # A balancer moves the cells that it serves apart, a frozen one's neighbour too.
        has_moved = abs(codes[best] - self._held_codes[best]) > _NOISE_CODES
        is_excused = served >> best & 1 and has_moved and most < _BALANCER_CODES
        return NO_SUSPECT if is_excused else best

    def _compare_sum(self) -> int:
        trial, bit = self._front_end.trial, self._front_end.sum_bit
        if trial(_AGREEING_CODE + _SUM_TOLERANCE_CODES) & bit:
            return 1
        return 0 if trial(_AGREEING_CODE - _SUM_TOLERANCE_CODES) & bit else -1


def _sum_of(codes: "array[int]", count: int) -> int:
    total = 0
    for cell in range(count):
        total += codes[cell]
    return total
