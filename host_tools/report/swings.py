"""Cuts a log into charges and discharges. A cloud or a kettle does not end one."""

from dataclasses import dataclass

from host_tools.files.fields import Floats

CHARGE, DISCHARGE = 1, -1
REST_A = 0.05

# A swing has turned once this much of it has been undone, and for long enough.
_TURN_SHARE = 0.05
_LEAST_TURN_AH = 0.01
_LEAST_TURN_S = 10.0
_LONGEST_PAUSE_S = 3600.0


@dataclass(slots=True)
class Swing:
    direction: int
    furthest_s: float  # when it had moved the most
    flowing_s: float  # when current last flowed its way
    moved_ah: float = 0.0
    furthest_ah: float = 0.0


class Swings:
    def __init__(self) -> None:
        self._swing: Swing | None = None

    def cut(self, time_s: Floats, current_a: Floats, steps_s: Floats) -> list[tuple[Swing, slice]]:
        """Which of these rows belong to which swing. The last may go on in the next rows."""
        pieces, swing, start = [], self._swing, 0
        rows = zip(time_s.tolist(), current_a.tolist(), steps_s.tolist(), strict=True)
        for row, (now_s, amps, step_s) in enumerate(rows):
            following = _following(swing, now_s, amps)
            if following is not swing:
                if swing and row > start:
                    pieces.append((swing, slice(start, row)))
                swing, start = following, row
            if swing:
                _count(swing, now_s, amps * swing.direction, step_s)
        self._swing = swing
        return [*pieces, (swing, slice(start, None))] if swing else pieces


def _following(swing: Swing | None, now_s: float, amps: float) -> Swing | None:
    if swing is None or now_s - swing.flowing_s > _LONGEST_PAUSE_S:
        if abs(amps) > REST_A:
            return Swing(CHARGE if amps > 0 else DISCHARGE, now_s, now_s)
        return None
    undone_ah = swing.furthest_ah - swing.moved_ah
    if (
        undone_ah > _LEAST_TURN_AH
        and undone_ah > _TURN_SHARE * swing.furthest_ah
        and now_s - swing.furthest_s >= _LEAST_TURN_S
    ):
        return Swing(-swing.direction, now_s, now_s, undone_ah, undone_ah)
    return swing


def _count(swing: Swing, now_s: float, onward_a: float, step_s: float) -> None:
    if onward_a > REST_A:
        swing.flowing_s = now_s
    if abs(onward_a) > REST_A:  # also false if it is not known
        swing.moved_ah += onward_a * step_s / 3600
        if swing.moved_ah > swing.furthest_ah:
            swing.furthest_ah, swing.furthest_s = swing.moved_ah, now_s
