"""The six causes that bar a direction, followed through the plant's truth.

A firmware's readings are a little off, so each cause has two edges: from just inside the trip
level it may bar its direction, and from just outside it must.
"""

CHARGE, DISCHARGE = 1, -1

SMALL_C = 0.01
CURRENT_DOUBT = 0.05  # of that small current
DOUBT_V, DOUBT_K = 0.005, 1.0
VOLTAGE_DEADLINE_S, TEMPERATURE_DEADLINE_S = 0.2, 2.0
# How far back inside its level a cause has ended, once it has stayed there for `RECOVERY_S`.
FULL_RECOVERY_V, EMPTY_RECOVERY_V, RECOVERY_K = 0.06, 0.2, 3.0
RECOVERY_S = 5.0
# Either of these is harm enough to open for a small current.
HARM_V = 0.01
HARM_OF_CAPACITY = 0.001


class Bar:
    """`outward` is 1 for an upper level and -1 for a lower one."""

    def __init__(self, name, sign, outward, level, capacity_ah):
        self.name, self.sign = name, sign
        self.stands = False
        self.stood_s = []  # [from, until] of each time that it stood
        self.justified_s = []  # the same, of each time that it called for an opening
        self.longest_flow_s = self.longest_flow_end_s = 0.0
        self._outward, self._level = outward, level
        self._small_a = SMALL_C * capacity_ah
        self._harm_as = HARM_OF_CAPACITY * capacity_ah * 3600
        self._flow_s = self._moved_as = self._unrecovered_s = 0.0

    def follow(self, step):
        most_past, surely_past = self._past(step)
        duration_s, current_a = step.end_s - step.start_s, self.sign * step.current_a
        if most_past > -self.recovery - self.doubt:
            self._unrecovered_s = step.end_s
        if most_past >= -self.doubt:
            self.stands = True
        elif step.end_s - self._unrecovered_s > RECOVERY_S:
            self.stands, self._moved_as = False, 0.0
        if self.stands:
            _extend(self.stood_s, step)
            self._moved_as = max(0.0, self._moved_as + current_a * duration_s)
            is_harmed = self._moved_as >= self._harm_as or most_past >= self.harm
            if current_a > (0 if is_harmed else self._small_a * (1 - CURRENT_DOUBT)):
                _extend(self.justified_s, step)
        if surely_past > self.doubt and current_a > self._small_a * (1 + CURRENT_DOUBT):
            self._flow_s += duration_s
            if self._flow_s > self.longest_flow_s:
                self.longest_flow_s, self.longest_flow_end_s = self._flow_s, step.end_s
        else:
            self._flow_s = 0.0

    def _beyond(self, extremes):
        if self._outward > 0:
            return extremes.highest - self._level
        return self._level - extremes.lowest


class VoltageBar(Bar):
    doubt, harm, deadline_s = DOUBT_V, HARM_V, VOLTAGE_DEADLINE_S

    @property
    def recovery(self):
        return FULL_RECOVERY_V if self.sign == CHARGE else EMPTY_RECOVERY_V

    def _past(self, step):
        at_start, at_end = self._beyond(step.start_v), self._beyond(step.end_v)
        return max(at_start, at_end), min(at_start, at_end)


class TemperatureBar(Bar):
    doubt, harm, deadline_s, recovery = DOUBT_K, float("inf"), TEMPERATURE_DEADLINE_S, RECOVERY_K

    def _past(self, step):
        return self._beyond(step.cells_c), self._beyond(step.sensed_c)


def bars_of(settings):
    capacity_ah = settings["capacity_mah"] / 1000
    return [
        kind(name, sign, outward, settings[key] / per_unit, capacity_ah)
        for kind, name, sign, outward, key, per_unit in (
            (VoltageBar, "over-voltage", CHARGE, 1, "cell_max_mv", 1000),
            (VoltageBar, "under-voltage", DISCHARGE, -1, "cell_min_mv", 1000),
            (TemperatureBar, "over-temperature", CHARGE, 1, "charge_max_dc", 10),
            (TemperatureBar, "over-temperature", DISCHARGE, 1, "discharge_max_dc", 10),
            (TemperatureBar, "under-temperature", CHARGE, -1, "charge_min_dc", 10),
            (TemperatureBar, "under-temperature", DISCHARGE, -1, "discharge_min_dc", 10),
        )
    ]


def _extend(spans_s, step):
    if spans_s and step.start_s - spans_s[-1][1] < 1e-7:
        spans_s[-1][1] = step.end_s
    else:
        spans_s.append([step.start_s, step.end_s])
