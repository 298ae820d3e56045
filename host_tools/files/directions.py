"""A tester's column that says charge or discharge, and what it tells of the current's sign."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from host_tools.files.fields import Floats

Directions = NDArray[np.int8]

_CONTROL = r"(?:c[cvpr]|constant(?:current|voltage|power)|pulse)*"
_CHARGE = re.compile(
    rf"c(?:c[cvp])*|{_CONTROL}(?:ch|cha|chg|chrg|charge|charging|laden|ladung){_CONTROL}|.*充电"
)
_DISCHARGE = re.compile(
    rf"d(?:c[cvp])*|{_CONTROL}(?:dis|dch|dchg|dchrg|dsg|dsch|disch|dischg|dischrg|discharge|discharging"
    rf"|entladen|entladung){_CONTROL}|.*放电"
)
_FLAGS = {"1": 1, "true": 1, "0": -1, "-1": -1, "false": -1}
# Maccor's end, stop and pause records repeat the last current of the step that they interrupt.
_INTERRUPTIONS = frozenset("OSP")
_STRAY_SHARE = 0.02  # of the current; a sensor's offset at rest has either sign


def parse_directions(words: Sequence[str], has_flags: bool) -> Directions:
    """1 for charge, -1 for discharge, else 0. With `has_flags`, 1 is charge and 0 discharge."""
    signs = {}
    for word in set(words):
        plain = "".join(filter(str.isalpha, word[:40].lower()))
        signs[word] = bool(_CHARGE.fullmatch(plain)) - bool(_DISCHARGE.fullmatch(plain))
        if has_flags and not signs[word]:
            signs[word] = _FLAGS.get(re.sub(r"[.,]0*(e\+?0+)?$", "", word[:40].strip().lower()), 0)
    directions = np.array([signs[word] for word in words], np.int8)
    if marks := {word for word in signs if word.strip() in _INTERRUPTIONS}:
        for row in range(1, len(words)):
            if words[row] in marks:
                directions[row] = directions[row - 1]
    return directions


class DirectionTally:
    """Sums the current under each direction."""

    def __init__(self) -> None:
        self._size_a = self._labelled_a = self._negative_a = 0.0
        self._charge_a = self._discharge_a = 0.0

    def add(self, current_a: Floats, directions: Directions) -> None:
        current_a = current_a.clip(-1e100, 1e100)  # so that no sum overflows
        self._size_a += np.nansum(np.abs(current_a))
        self._labelled_a += np.nansum(np.abs(current_a[directions != 0]))
        self._negative_a -= current_a[current_a < 0].sum()
        self._charge_a += np.nansum(current_a[directions > 0])
        self._discharge_a += np.nansum(current_a[directions < 0])

    def is_never_negative(self) -> bool:
        return bool(self._size_a and not self._negative_a)

    def is_unsigned(self) -> bool:
        if not self._negative_a:
            return bool(self._discharge_a > 0)
        return bool(self._negative_a < _STRAY_SHARE * min(self._charge_a, self._discharge_a))

    def is_always_negative(self) -> bool:
        """Even while charging, as when a size has been given a minus sign."""
        stray_a = _STRAY_SHARE * self._size_a
        positive_a = self._size_a - self._negative_a
        return bool(positive_a < stray_a < min(-self._charge_a, -self._discharge_a))

    def unlabelled_share(self) -> float:
        """Of the current; 0 where it is no more than an offset at rest."""
        share = float(1 - self._labelled_a / self._size_a) if self._size_a else 0.0
        return share if share > _STRAY_SHARE else 0.0

    def positive(self) -> str | None:
        """What a positive current means, unless too little of it is labelled."""
        if self._labelled_a <= 0.5 * self._size_a:
            return None
        if self.is_never_negative() and not self._discharge_a and self.unlabelled_share():
            return None  # the rest may be an unsigned discharge, under a word that is not known
        if self._charge_a >= 0 >= self._discharge_a:
            return "charge"
        return "discharge" if self._discharge_a >= 0 >= self._charge_a else None
