"""An INA228 at register level. A result is the mean over the last finished conversion."""

from firmware.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable

    from sim_hal.circuit import Circuit
    from sim_hal.seeded import Seeded

_CONVERSION_US = (50, 84, 150, 280, 540, 1052, 2074, 4120)
_AVERAGES = (1, 4, 16, 64, 128, 256, 512, 1024)
_NOISE_SAMPLES = 61
_NOISE_V = 0.25e-6


class Ina228Model:
    """`shunt_v` and `bus_v` give the mean between two times."""

    address_bytes = 1

    def __init__(
        self,
        circuit: "Circuit",
        shunt_v: "Callable[[int, int], float]",
        bus_v: "Callable[[int, int], float]",
        random: "Seeded",
    ) -> None:
        self.dead = False
        self._flagged = 0
        self.offset_v = random.within(1e-6)
        self.gain = (1 + random.within(5e-4)) * (1 + random.within(5e-3))  # with the shunt's own
        self._bus_gain = (1 + random.within(5e-4)) * (1 + random.within(1e-3))  # with the divider's
        self._noise_v = [random.normal(_NOISE_V) for _ in range(_NOISE_SAMPLES)]
        self._circuit = circuit
        self._shunt_v, self._bus_v = shunt_v, bus_v
        self.power_up()

    def power_up(self) -> None:
        self._registers = {0x00: 0, 0x02: 0x1000, 0x3E: 0x5449, 0x3F: 0x2281}
        self._start(0xFB68)

    def read(self, register: int, count: int) -> bytes:
        if self.dead:
            raise OSError(5)
        finished = (self._circuit.now_us - self._started_us) // self._period_us * self._running
        if register == 0x04 or register == 0x05:
            value = self._convert(register, finished) if finished else 0
            return ((value & 0xFFFFF) << 4).to_bytes(3, "big")[:count]
        if register == 0x0B:
            value, self._flagged = 1 | (finished > self._flagged) << 1, finished
        else:
            value = self._registers.get(register, 0)
        return value.to_bytes(2, "big")[:count]

    def write(self, register: int, data: "bytes | bytearray") -> None:
        if self.dead:
            raise OSError(5)
        value = data[0] << 8 | data[1]
        if register == 0x01:
            self._start(value)
        elif register == 0x00 and value & 0x8000:
            self.power_up()
        elif register < 0x3E:
            self._registers[register] = value

    def _start(self, config: int) -> None:
        self._registers[0x01] = config
        self._running = int(config >> 12 & 0xB == 0xB)
        self._bus_us, self._shunt_us = (
            _CONVERSION_US[config >> 9 & 7],
            _CONVERSION_US[config >> 6 & 7],
        )
        one_us = self._bus_us + self._shunt_us
        one_us += _CONVERSION_US[config >> 3 & 7] if config & 0x4000 else 0
        self._cycle_us, self._period_us = one_us, one_us * _AVERAGES[config & 7]
        self._started_us, self._flagged = self._circuit.now_us, 0

    def _convert(self, register: int, finished: int) -> int:
        plant, now_us = self._circuit.plant, self._circuit.now_us
        if now_us >= plant.fresh_until_us:
            plant.catch_up(now_us)
        end_us = self._started_us + finished * self._period_us
        if register == 0x05:
            volts = (
                self._averaged(self._bus_v, end_us, self._shunt_us, self._bus_us) * self._bus_gain
            )
            return max(0, min(int(volts / 195.3125e-6 + 0.5), 435_200))
        volts = self._averaged(self._shunt_v, end_us, 0, self._shunt_us) * self.gain + self.offset_v
        volts += self._noise_v[finished % _NOISE_SAMPLES]
        steps = volts / (78.125e-9 if self._registers[0x00] & 0x10 else 312.5e-9)
        return max(-0x80000, min(int(steps + 0x80000 + 0.5) - 0x80000, 0x7FFFF))

    def _averaged(
        self, mean_v: "Callable[[int, int], float]", end_us: int, delay_us: int, width_us: int
    ) -> float:
        """One converter serves shunt and bus in turn. Only ripple is quick enough to show that."""
        if not self._circuit.plant.ripple.share:
            return mean_v(end_us - self._period_us, end_us)
        starts_us = range(end_us - self._period_us + delay_us, end_us, self._cycle_us)
        return sum([mean_v(at_us, at_us + width_us) for at_us in starts_us]) / len(starts_us)
