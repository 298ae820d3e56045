"""Whether cells may be balanced now, and whether their voltages say anything about charge."""

from firmware.compat import TYPE_CHECKING, const
from firmware.pack.estimate.circuit import between
from firmware.pack.protect import faults as f

if TYPE_CHECKING:
    from firmware.pack.estimate.estimator import PackEstimator
    from firmware.pack.power.supervisor import Supervisor
    from firmware.pack.protect.protection import Protection
    from firmware.pack.sense.readings import Readings
    from firmware.settings import Settings

RELAXING_TAUS = const(10)  # of the slow relaxation, until a served cell is like the others

QUIET_HOURS = const(30)  # below C/30, unequal resistances shift the voltages by about 1 mV
_GENTLE_HOURS = const(25)
_HOT_BOARD_DC = const(750)
_COOLED_BOARD_DC = const(700)
_LOW_SOC = const(1500)
_NEAR_FULL_MV = const(50)
_TOP_OF_SLOPE_MV = const(100)  # below full
_SLIDE_MV = const(20)  # a run that is nearly done may take the highest cell this far off the top
_UNEQUAL_CAPACITY = const(300)  # in 1/10000


class Conditions:
    def __init__(
        self,
        settings: "Settings",
        readings: "Readings",
        protection: "Protection",
        supervisor: "Supervisor",
        estimator: "PackEstimator",
    ) -> None:
        self.rested = False  # the polarisation from the last load has died away
        self._settings = settings
        self._readings = readings
        self._protection = protection
        self._supervisor = supervisor
        self._estimator = estimator
        self._was_level_at_top = False
        self._quiet_ma = max(settings.capacity_mah // QUIET_HOURS, supervisor.flow_ma)
        self._recent_load_16ma = self._unrested_ms = 0
        socs, middles, gaps = settings.cell_model["curve"][:3]
        self._low_uv = 100 * (between(socs, middles, _LOW_SOC) - between(socs, gaps, _LOW_SOC))
        self._board_is_hot = False
        # From the checks on the shunt, which go by the cells' voltages.
        self._could_hide_a_charge = settings.balance_ma > settings.capacity_mah // _GENTLE_HOURS

    def allow(self, side: int) -> bool:
        """After each read."""
        r = self._readings
        self._board_is_hot = r.board_dc >= (
            _COOLED_BOARD_DC if self._board_is_hot else _HOT_BOARD_DC
        )
        # Charging a cell is as harmful from a balancer as from a charger.
        barred = f.NO_BALANCE | (f.NO_CHARGE if side < 0 else 0)
        if self._protection.effects & barred or self._board_is_hot:
            return False
        if self._protection.is_active[f.COLD_FOR_CHARGE] and self._could_hide_a_charge:
            return False
        return r.complete and not self._supervisor.stopped and self._can_afford(side)

    def is_connected(self) -> bool:
        return self._supervisor.may_charge or self._supervisor.may_discharge

    def has_failed_switch(self) -> bool:
        return self._protection.is_active[f.BALANCING_SWITCH] != 0

    def is_quiet(self) -> bool:
        return abs(self._readings.current_ma or 0) <= self._quiet_ma

    def is_off_the_flat(self) -> bool:
        """On the flat middle of a curve, only a fixed reference makes voltage worth following."""
        r, s = self._readings, self._settings
        off_the_flat = r.lowest_uv > s.flat_high_mv * 1000 or r.highest_uv < s.flat_low_mv * 1000
        return off_the_flat or s.reference_uv != 0

    def voltage_tells(self) -> bool:
        return self.rested and self.is_off_the_flat() and not self._would_undo_top_balance()

    def follow_load(self, elapsed_ms: int) -> None:
        """Once for each read."""
        load_16ma = 16 * abs(self._readings.current_ma or 0)
        reads = 1 + 2000 * self._settings.slow_relaxation_s // max(elapsed_ms, 1)
        self._recent_load_16ma += (load_16ma - self._recent_load_16ma) // reads
        self._unrested_ms = max(0, self._unrested_ms - elapsed_ms)
        was_quiet = self._recent_load_16ma <= 16 * self._quiet_ma
        self.rested = self.is_quiet() and was_quiet and not self._unrested_ms
        if self.rested and self._readings.complete and self._is_at_top():
            spread_uv = self._readings.highest_uv - self._readings.lowest_uv
            self._was_level_at_top = spread_uv <= self._settings.start_uv

    def note_uneven_load(self) -> None:
        """A cell that sat out the load is not polarised like the others, so wait longer."""
        self._unrested_ms = RELAXING_TAUS * 1000 * self._settings.slow_relaxation_s

    def _is_at_top(self, slack_mv: int = 0) -> bool:
        r, s = self._readings, self._settings
        if s.flat_high_mv > s.flat_low_mv:
            return r.lowest_uv > s.flat_high_mv * 1000
        return r.highest_uv > (s.full_mv - _TOP_OF_SLOPE_MV - slack_mv) * 1000

    def _would_undo_top_balance(self) -> bool:
        """Cells of unequal capacity that fill together must differ lower down.

        Below a flat, voltage shows little else. On a slope it is trusted until there is a reason.
        """
        s, estimator = self._settings, self._estimator
        if s.reference_uv or self._is_at_top(_SLIDE_MV if self._was_level_at_top else 0):
            return False
        if s.flat_high_mv > s.flat_low_mv or self._was_level_at_top:
            return True
        capacities = estimator.cell_capacity
        return estimator.ready and max(capacities) - min(capacities) > _UNEQUAL_CAPACITY

    def _can_afford(self, side: int) -> bool:
        """Balancing must not follow a weak cell down, nor feed one that may be shorted inside."""
        r, s, is_active = self._readings, self._settings, self._protection.is_active
        if side > 0 and r.highest_uv > (s.full_mv - _NEAR_FULL_MV) * 1000:
            return True  # draining a full cell only makes room for the others
        if is_active[f.LEAKING_CELL] or is_active[f.BALANCING_SPENT]:
            return False
        # Lifting a low cell helps, and a pack that is low throughout has little to lose.
        is_one_sided = r.lowest_uv < self._low_uv < r.highest_uv - s.start_uv
        return side < 0 or s.reference_uv != 0 or not (is_one_sided and self.is_quiet())
