"""The advice to a charger and a load: currents that keep every cell inside its trip levels.

Each limit is the current that would take the worst cell just to its target voltage if it flowed
for `_LOOK_AHEAD_S`. So a charger that obeys late is already slowing down when the knee comes.
"""

from array import array

from firmware.compat import TYPE_CHECKING, const
from firmware.link.telemetry import BULK, FLOAT, REST
from firmware.pack.charge.ceiling import Ceiling
from firmware.pack.charge.rescue import Rescue
from firmware.pack.charge.stages import NEAR_FULL_UV, Stages
from firmware.pack.charge.voltage import ChargeVoltage
from firmware.pack.estimate.circuit import between
from firmware.pack.sense.response import pulse_mv_per_c

if TYPE_CHECKING:
    from typing import Any

    from firmware.pack.estimate.gauge import Gauge
    from firmware.pack.sense.readings import Readings
    from firmware.settings import Settings

_LOOK_AHEAD_S = const(85)  # over e times the longest delay, or the loop would ring
_PULSE_S = const(30)
_ADVISED_PERCENT = const(95)  # of the trip level
_KEEP_OFF_HIGH_MV = const(20)
_KEEP_OFF_LOW_MV = const(50)
_KEEP_OFF_DC = const(10)
_TAPER_DC = const(50)
_HYSTERESIS_DC = const(4)

_COLDEST_DC = const(-300)
_ROW_DC = const(100)
_ROWS = const(9)
_CURVE_STEPS = const(1000)
_TOP_SOC = const(100)  # short of full
_MOST_SPARE_RATE = const(5000)  # keeps its product with a resistance small
_IDLE_RATE = const(12)  # an inverter that is told zero may still move this much


class _Direction:
    """Charging (sign 1) or discharging (-1). Rates are in thousandths of C."""

    def __init__(self, model: "dict[str, Any]", sign: int, caution: int) -> None:
        self.rate = -1
        self._sign = sign
        self._caution = caution  # the least resistance assumed, in 1/1000 of the model's
        socs, middles, gaps, _ = model["curve"]
        self._socs = socs
        self._volts = array("i", [middle + sign * gap for middle, gap in zip(middles, gaps)])
        self._knots = model["knots"]
        self._rising = False
        self.most = self._lagged_rate = self._inside_dc = 0
        self.tapered = 0  # `most`, less what the temperature takes off
        self.resistance_mv = 0  # per C, as last assumed

    def soc_at(self, cell_uv: int) -> int:
        return between(self._volts, self._socs, cell_uv // 100, _CURVE_STEPS)

    def uv_at(self, soc: int) -> int:
        return 100 * between(self._socs, self._volts, soc, _CURVE_STEPS)

    def note_rate(self, rate: int) -> None:
        self._lagged_rate += rate - self._lagged_rate >> 3  # half the drop takes seconds to build

    def by_voltage(
        self, target_uv: int, cell_uv: int, rate: int, pulse_mv: "array[int]", worst_resistance: int
    ) -> int:
        sign = self._sign
        inner_uv = cell_uv - (rate + self._lagged_rate >> 1) * pulse_mv[len(pulse_mv) >> 1]
        soc = self.soc_at(inner_uv)
        resistance_mv = between(self._knots, pulse_mv, soc + 300 * sign, _CURVE_STEPS)
        resistance_mv = resistance_mv * max(self._caution, worst_resistance * 5 >> 2) // 1000 + 1
        self.resistance_mv = resistance_mv
        # The curve's rise during the look-ahead acts like a further resistance.
        gap_uv = abs(target_uv - inner_uv) + 2000
        climb_mv = gap_uv * _LOOK_AHEAD_S // (360 * (abs(self.soc_at(target_uv) - soc) + 2))
        onward = rate * sign
        total_mv = resistance_mv + climb_mv
        if onward < 0:  # count only on what the cell has really recovered
            return sign * (target_uv - inner_uv) // total_mv
        kept = onward * (resistance_mv * 1000 // total_mv) // 1000
        return kept + sign * (target_uv - cell_uv) // total_mv

    def follow(self, wanted: int, rate: int, inside_dc: int) -> int:
        """Fall at once. Rise only for a clear gain, which must be clearer under load."""
        if not self._inside_dc <= inside_dc <= self._inside_dc + _HYSTERESIS_DC:
            self._inside_dc = inside_dc
        wanted = max(wanted, 0)
        loaded = 4 * rate * self._sign > min(self.rate, self.most)
        if wanted <= self.rate or self.rate < 0:
            self.rate, self._rising = wanted, False
        elif self._rising or wanted > (self.rate * (18 if loaded else 9) >> 3) + 10:
            self.rate += (wanted - self.rate + 3) >> 2
            self._rising = self.rate < wanted
        taper_dc = max(0, min(self._inside_dc - _KEEP_OFF_DC, _TAPER_DC))
        self.tapered = self.most * taper_dc // _TAPER_DC
        return min(self.rate, self.tapered)


class Limits:
    def __init__(self, settings: "Settings", readings: "Readings", gauge: "Gauge") -> None:
        model = settings.cell_model
        full_mv = min(settings.full_mv, settings.cell_max_mv - _KEEP_OFF_HIGH_MV)
        empty_mv = max(settings.empty_mv, settings.cell_min_mv + _KEEP_OFF_LOW_MV)
        self.charge_ma = self.discharge_ma = 0
        self.charge_ceiling, self.discharge_ceiling = Ceiling(), Ceiling()
        self.charge_mv = full_mv * readings.cell_count
        self.discharge_mv = self._empty_mv = empty_mv * readings.cell_count
        self._settings = settings
        self._readings = readings
        self._gauge = gauge
        # Full is much closer to its trip level than empty is.
        self._charge = _Direction(model, 1, 2600)
        self._discharge = _Direction(model, -1, 1600)
        self._full_uv, self._empty_uv = full_mv * 1000, empty_mv * 1000
        self._float_uv = min(settings.float_mv, full_mv) * 1000
        top_uv = self._charge.uv_at(self._charge.soc_at(self._full_uv) - _TOP_SOC)
        top_uv = min(top_uv, self._full_uv - NEAR_FULL_UV)
        self.stages = Stages(settings, readings, gauge, self._full_uv, top_uv)
        self.voltage = ChargeVoltage(settings, readings, self._full_uv, top_uv)
        self.rescue = Rescue(settings.force_below_soc, self._empty_uv, readings, gauge)
        self._rows = [
            pulse_mv_per_c(model, _COLDEST_DC + k * _ROW_DC, _PULSE_S) for k in range(_ROWS)
        ]
        self._pulse_mv = self._rows[0][:]
        self._pulse_dc = 9999
        # Capacity as two factors, so that converting to and from C-rates cannot overflow.
        self._step_ma = settings.capacity_mah // 1000 + 1
        self._steps = settings.capacity_mah // self._step_ma
        self._charge.most = self._rate(settings.charge_max_ma * _ADVISED_PERCENT // 100)
        self._discharge.most = self._rate(settings.discharge_max_ma * _ADVISED_PERCENT // 100)

    def update(self, elapsed_ms: int, is_balancing: bool = False) -> None:
        """After each read. Allocates nothing."""
        r = self._readings
        self.charge_ceiling.count(elapsed_ms)
        self.discharge_ceiling.count(elapsed_ms)
        if not r.complete or r.current_ma is None:
            self.charge_ma = self.discharge_ma = 0
            return
        if abs(r.coldest_dc - self._pulse_dc) > 3:
            self._tabulate(r.coldest_dc)
        rate = self._rate(r.current_ma)
        self._limit_charge(rate, is_balancing, elapsed_ms)
        self._limit_discharge(rate)
        self.rescue.update(rate, self.stages.stage != BULK, elapsed_ms)
        if r.off_bus_mv is not None:
            self.charge_mv = self.voltage.cell_uv // 10 * r.cell_count // 100 - r.off_bus_mv
            self.discharge_mv = self._empty_mv - r.off_bus_mv

    def _limit_charge(self, rate: int, is_balancing: bool, elapsed_ms: int) -> None:
        r, s, charge = self._readings, self._settings, self._charge
        pulse_mv, worst = self._pulse_mv, self._gauge.worst_resistance
        charge.note_rate(rate)
        wanted = to_full = charge.by_voltage(self._full_uv, r.highest_uv, rate, pulse_mv, worst)
        self.stages.update(rate, to_full, self.voltage.is_holding, is_balancing, elapsed_ms)
        stage = self.stages.stage
        if stage == FLOAT:
            wanted = charge.by_voltage(self._float_uv, r.highest_uv, rate, pulse_mv, worst)
        elif stage == REST:
            wanted = 0
        inside_dc = min(s.charge_max_dc - r.hottest_dc, r.coldest_dc - s.charge_min_dc)
        limit_ma = self._ma(charge.follow(wanted, rate, inside_dc))
        self.charge_ma = self.charge_ceiling.applied_to(limit_ma)

        bearable = charge.tapered + _IDLE_RATE if charge.tapered < charge.most else to_full
        spare_rate = max(-_MOST_SPARE_RATE, min(min(to_full, bearable) - rate, _MOST_SPARE_RATE))
        is_too_fast = charge.tapered < charge.most and rate > bearable
        self.voltage.update(stage, rate, spare_rate * charge.resistance_mv, is_too_fast, elapsed_ms)

    def _limit_discharge(self, rate: int) -> None:
        r, s, discharge = self._readings, self._settings, self._discharge
        discharge.note_rate(rate)
        wanted = discharge.by_voltage(
            self._empty_uv, r.lowest_uv, rate, self._pulse_mv, self._gauge.worst_resistance
        )
        inside_dc = min(s.discharge_max_dc - r.hottest_dc, r.coldest_dc - s.discharge_min_dc)
        limit_ma = self._ma(discharge.follow(wanted, rate, inside_dc))
        self.discharge_ma = self.discharge_ceiling.applied_to(limit_ma)

    def _tabulate(self, temperature_dc: int) -> None:
        self._pulse_dc = temperature_dc
        above_dc = max(0, min(temperature_dc - _COLDEST_DC, (_ROWS - 1) * _ROW_DC - 1))
        colder, warmer = self._rows[above_dc // _ROW_DC], self._rows[above_dc // _ROW_DC + 1]
        for k in range(len(colder)):
            self._pulse_mv[k] = (
                colder[k] + (warmer[k] - colder[k]) * (above_dc % _ROW_DC) // _ROW_DC
            )

    def _rate(self, current_ma: int) -> int:
        return max(-100_000, min(current_ma // self._step_ma * 1000 // self._steps, 100_000))

    def _ma(self, rate: int) -> int:
        return rate * self._steps // 1000 * self._step_ma
