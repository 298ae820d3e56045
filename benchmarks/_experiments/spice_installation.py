"""The precharge and a cell input's ripple in ngspice, as checks on the plant's closed forms."""

import re
import subprocess
from math import pi

from sim_hal.bus import Bus
from sim_hal.chips import input_filters
from sim_hal.ripple import Ripple

PACK_V = 52.0
TIMES_S = (0.3, 0.9, 2.0, 5.0)
# Ohms, farads and standby amps: plain; 48 mF with standby; and a standby that stalls it at half.
PRECHARGES = ((25, 0.004, 0.0), (25, 0.048, 0.12), (40, 0.015, 1.0))
# Mean amps, the cell's ohms, and hertz. The last is far above mains, to show the filters.
RIPPLES = ((200, 0.00025, 100), (9, 0.025, 120), (9, 0.025, 30_000))


def _measured(netlist: str, names: list[str]) -> list[float]:
    printed = subprocess.run(
        ["ngspice", "-b"], input=netlist, capture_output=True, text=True, check=True, timeout=60
    ).stdout
    return [float(re.findall(rf"^{name}\s*=\s*(\S+)", printed, re.M)[0]) for name in names]


def precharge_both_ways(ohm: float, farad: float, standby_a: float) -> list[list[float]]:
    """The bus at TIMES_S and then the resistor's joules: from the plant, and from ngspice."""
    parts = {"precharge_ohm": ohm, "precharge_tau_s": ohm * farad, "standby_a": standby_a}
    bus = Bus(parts | {"precharge_j": 0}, PACK_V)
    bus.precharging = True
    for time_us in range(0, round(TIMES_S[-1] * 1e6) + 1, 50_000):
        bus.warm_resistor(time_us, PACK_V, shorted=False)
    plant = [*(bus.voltage(time_s * 1e6, PACK_V) for time_s in TIMES_S), bus.resistor_j]
    names = [f"bus{index}" for index in range(len(TIMES_S))]
    points = "".join(
        f".meas tran {name} find v(bus) at={time_s}\n"
        for name, time_s in zip(names, TIMES_S, strict=True)
    )
    # The resistor's heat is the voltage on a 1 F capacitor that leaks in 120 s.
    netlist = f"""precharge
Vpack pack 0 {PACK_V}
Rpre pack bus {ohm}
Cbus bus 0 {farad} ic=0
Bstandby bus 0 I={standby_a}*(1+tanh((v(bus)-{PACK_V / 2})*200))/2
Bheat 0 heat I=(v(pack)-v(bus))^2/{ohm}
Cheat heat 0 1 ic=0
Rcool heat 0 120
.tran 0.5m {TIMES_S[-1] + 0.01} 0 0.5m uic
{points}.meas tran joules find v(heat) at={TIMES_S[-1]}
.end
"""
    return [plant, _measured(netlist, [*names, "joules"])]


def ripple_both_ways(current_a: float, cell_ohm: float, frequency_hz: float) -> list[list[float]]:
    """The peak in volts and the lag in radians at the comparator, for ripple of 100 %."""
    share, lag = Ripple(1.0, frequency_hz).through(input_filters.time_constants_s(True))
    # The cell has its two quickest relaxations, which the plant leaves out at these frequencies.
    netlist = f"""cell input
Iripple 0 top ac {current_a}
Rohmic top a {cell_ohm}
Rfast a b {0.2 * cell_ohm}
Cfast a b {1 / (0.2 * cell_ohm)}
Rslow b 0 {0.6 * cell_ohm}
Cslow b 0 {10 / (0.6 * cell_ohm)}
Rplus top plus 22
Rminus 0 minus 22
Cinput plus minus 22n
Ramplifier plus minus 800k
Eamplifier out 0 plus minus 1
Rfilter out comparator 1k
Cfilter comparator 0 4.7n
.control
ac lin 1 {frequency_hz} {frequency_hz}
let peak = mag(v(comparator))
let lag = -ph(v(comparator))
print peak lag
quit
.endc
.end
"""
    return [[share * current_a * cell_ohm, lag], _measured(netlist, ["peak", "lag"])]


def worst_differences() -> tuple[float, float, float]:
    """As shares: of the precharge's figures, of the ripple's peak, and of a turn for its phase."""
    pairs = [pair for case in PRECHARGES for pair in zip(*precharge_both_ways(*case), strict=True)]
    ripples = [ripple_both_ways(*case) for case in RIPPLES]
    return (
        max(abs(plant / spice - 1) for plant, spice in pairs),
        max(abs(plant[0] / spice[0] - 1) for plant, spice in ripples),
        max(abs(plant[1] - spice[1]) / (2 * pi) for plant, spice in ripples),
    )
