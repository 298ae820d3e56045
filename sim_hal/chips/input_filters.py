"""The low-pass filters before a cell's comparator, and the noise that gets through them.

Calculated, as in docs/circuit.md. A dagger marks a figure not confirmed from its datasheet.
"""

from math import ceil, pi, sqrt

_INPUT_S = 2 * 22 * 22e-9  # 22 ohms in each sense wire, and 22 nF across them
_NOISE_FILTER_S = 1e3 * 4.7e-9  # after the amplifier

# The INA149's own resistors give 514 nV of its 550 (†), so the input filter removes none of it.
# That is thermal noise, and is taken at 60 C.
_AMPLIFIER_V_PER_ROOT_HZ = 550e-9 * sqrt(333 / 298)
_AMPLIFIER_S = 1 / (2 * pi * 500e3)  # †
_DAC_V_PER_ROOT_HZ = 78e-9
_DAC_S = 0.55e-6  # from its settling time
_OTHERS_V = 40e-6  # assumed, for the comparator, the reference and the filter's resistor


def time_constants_s(filtered: bool) -> "tuple[float, ...]":
    """The first-order filters between a cell and its comparator."""
    return (_INPUT_S, _NOISE_FILTER_S) if filtered else (_INPUT_S,)


def noise_v(filtered: bool) -> float:
    """Rms at the comparator, rounded up to 10 uV."""
    amplifier_s = _AMPLIFIER_S + (_NOISE_FILTER_S if filtered else 0.0)
    amplifier_v = _through(_AMPLIFIER_V_PER_ROOT_HZ, amplifier_s)
    dac_v = _through(_DAC_V_PER_ROOT_HZ, _DAC_S)
    return ceil(1e5 * sqrt(amplifier_v**2 + dac_v**2 + _OTHERS_V**2)) / 1e5


def _through(v_per_root_hz: float, summed_s: float) -> float:
    """One or two poles pass white noise over 1 / (4 x the sum of their time constants)."""
    return v_per_root_hz * sqrt(1 / (4 * summed_s))
