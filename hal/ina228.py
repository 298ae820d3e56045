"""TI INA228 current and voltage monitor on I2C."""

from firmware.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from machine import I2C

SMALL_RANGE_NV = const(40_960_000)

_CONFIG = const(0x00)
_ADC_CONFIG = const(0x01)
_VSHUNT = const(0x04)
_VBUS = const(0x05)
_CHARGE = const(0x0A)
_DIAG_ALRT = const(0x0B)
_SHUNT_OVER_LIMIT = const(0x0C)
_SHUNT_UNDER_LIMIT = const(0x0D)
_DEVICE_ID = const(0x3F)

_SMALL_RANGE = const(0x0010)
# Continuous; bus 84 us and shunt 540 us, averaged 16 times. That takes 10 ms, one period of an
# inverter's ripple at 100 Hz. The charge is counted after each of the 16, so a count is fresh.
_SAMPLING = const(0xB << 12 | 1 << 9 | 4 << 6 | 2)
# In DIAG_ALRT
_MEMORY_GOOD = const(0x0001)
_CONVERTED = const(0x0002)
_SHUNT_UNDER = const(0x0020)
_SHUNT_OVER = const(0x0040)
_COMPARE_AVERAGES = const(0x2000)
_HOLD_FLAGS = const(0x8000)

_COUNT_BITS = const(24)  # of the charge's 40; they hold 16 s of full scale
_MOST_STEPS_10K = const(53)
_NOISE_STEPS = const(4)
_MOST_THRESHOLD = const(0x7F00)
_EIO = const(5)


class Ina228:
    def __init__(self, i2c: "I2C", address: int) -> None:
        self._i2c = i2c
        self._address = address
        self._word = bytearray(2)
        self._sample = bytearray(3)
        self._charge = bytearray(5)
        self._config = self._flags = 0
        self.peaks_uv: tuple[int, int] | None = None  # above and below zero; set before `configure`

    def configure(self, small_range: bool) -> None:
        self._config = _SMALL_RANGE if small_range else 0
        if self._get(_DEVICE_ID) >> 4 != 0x228:
            raise OSError(_EIO)
        self._put(_CONFIG, self._config)
        if self.peaks_uv:
            self._put(_SHUNT_OVER_LIMIT, self._threshold(self.peaks_uv[0]))
            self._put(_SHUNT_UNDER_LIMIT, -self._threshold(self.peaks_uv[1]) & 0xFFFF)
            self._put(_DIAG_ALRT, _HOLD_FLAGS | _COMPARE_AVERAGES | _MEMORY_GOOD)
        self._put(_ADC_CONFIG, _SAMPLING)

    def verify(self) -> None:
        """Raise OSError if the chip has reset, which changes its scale, or stopped converting."""
        if self._get(_ADC_CONFIG) != _SAMPLING or self._get(_CONFIG) != self._config:
            self.configure(self._config != 0)
            raise OSError(_EIO)
        self._flags = self._get(_DIAG_ALRT)
        if self._flags & (_MEMORY_GOOD | _CONVERTED) != _MEMORY_GOOD | _CONVERTED:
            raise OSError(_EIO)

    def shunt_nv(self) -> int:
        return self._in_nv(self._get_sample(_VSHUNT))

    def peak_sign(self) -> int:
        return 1 if self._flags & _SHUNT_OVER else -1 if self._flags & _SHUNT_UNDER else 0

    def charge_count(self) -> int:
        """With SHUNT_CAL as after a reset, one count is one step of the shunt for a second."""
        data = self._charge
        self._i2c.readfrom_mem_into(self._address, _CHARGE, data)
        return data[2] << 16 | data[3] << 8 | data[4]

    def mean_nv(self, before: int, after: int, span_us: int) -> int:
        half = 1 << _COUNT_BITS - 1
        counts = (after - before + half) % (2 * half) - half
        # In two parts, and within full scale, to stay in small integers.
        span_100us = max((span_us + 50) // 100, 1)
        whole = max(-_MOST_STEPS_10K, min(counts // span_100us, _MOST_STEPS_10K))
        steps = whole * 10_000 + counts % span_100us * 10_000 // span_100us
        return self._in_nv(steps)

    def bus_uv(self) -> int:
        sample = self._get_sample(_VBUS)
        return sample * 195 + (sample * 5 >> 4)

    def _in_nv(self, steps: int) -> int:
        """A step is 312.5 nV, or a quarter of that in the small range."""
        return steps * 625 // (8 if self._config else 2)

    def _threshold(self, shunt_uv: int) -> int:
        """A threshold's step is 5 uV, or a quarter of that. It is rounded away from zero."""
        return min(shunt_uv * (4 if self._config else 1) // 5 + _NOISE_STEPS, _MOST_THRESHOLD)

    def _get_sample(self, register: int) -> int:
        data = self._sample
        self._i2c.readfrom_mem_into(self._address, register, data)
        sample = data[0] << 12 | data[1] << 4 | data[2] >> 4
        return sample - 0x100000 if sample & 0x80000 else sample

    def _get(self, register: int) -> int:
        self._i2c.readfrom_mem_into(self._address, register, self._word)
        return self._word[0] << 8 | self._word[1]

    def _put(self, register: int, value: int) -> None:
        self._word[0], self._word[1] = value >> 8, value & 0xFF
        self._i2c.writeto_mem(self._address, register, self._word)
