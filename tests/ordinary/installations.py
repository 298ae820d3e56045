"""Draws what a pack is connected to, among the installations in which a right BMS can succeed."""

_RIPPLE_HZ = (100, 120)
_OFF_HZ = (0, 0, 0.02, 0.1, 0.4, 1)
_BUS_UF = (470, 2200, 6800, 15_000, 30_000, 48_000)
_RESISTORS_OHM = (10, 15, 25, 30, 40, 47, 100, 220)
_LONGEST_TAU_S = 2.0
_HIGHEST_CELL_V = 4.5
_MOST_SAG = 0.075  # of the pack's voltage, across the precharge resistor
_MOST_HELD = 0.08  # above the pack, by a charger that cannot be told otherwise
SMALL_C = 0.0095  # C/100, less the doubt that the judge allows


def draw_installation(rng, tables, lowest_pack_v):
    """Adds the bus, the inverter and the charger to the tables."""
    capacity_ah, count = tables["pack"]["capacity_ah"], sum(tables["pack"]["nodes"])
    installation = tables["installation"] = {"charger": rng.choice(("current", "voltage", "both"))}
    tables["plant"]["obeys_limits"] = obeys = rng.random() < 0.5
    if obeys:
        tables["plant"]["response_s"] = rng.choice((0, 0.2, 1, 3, 5))
    if rng.random() < 0.6:
        installation["ripple"] = rng.choice((1.0, round(rng.uniform(0.1, 1), 2)))
        off_hz = rng.choice((-1, 1)) * rng.choice(_OFF_HZ)
        installation["ripple_hz"] = rng.choice(_RIPPLE_HZ) + off_hz
    if rng.random() < 0.5:
        installation["charger_error_v"] = round(count * rng.uniform(-0.01, 0.025), 3)
    _draw_bus(rng, tables, lowest_pack_v)
    if rng.random() < 0.6:
        set_idle_current(tables, rng.uniform(-SMALL_C, SMALL_C) * capacity_ah)


def set_idle_current(tables, current_a):
    """What flows when the inverter is told zero: its offset, less its standby draw."""
    installation = tables["installation"]
    installation["offset_a"] = round(current_a + installation.get("standby_a", 0), 4)


def make_live(rng, tables, pack_v, full_v):
    """The charger holds the open bus up. A deaf one is set close enough to close onto."""
    installation = tables["installation"]
    installation["live_bus"] = True
    if not tables["plant"]["obeys_limits"]:
        held_v = pack_v * (1 + rng.uniform(-0.03, _MOST_HELD))
        installation["charger_error_v"] = round(held_v - full_v, 3)


def _resistors_ohm(least_ohm, bus_uf):
    return [ohm for ohm in _RESISTORS_OHM if least_ohm <= ohm <= _LONGEST_TAU_S * 1e6 / bus_uf]


def _draw_bus(rng, tables, lowest_pack_v):
    """The resistor keeps the first rush within the pack's discharge limit."""
    least_ohm = sum(tables["pack"]["nodes"]) * _HIGHEST_CELL_V / tables["limits"]["discharge_max_a"]
    bus_uf = rng.choice([uf for uf in _BUS_UF if _resistors_ohm(least_ohm, uf)])
    ohm = rng.choice(_resistors_ohm(least_ohm, bus_uf))
    tables["installation"] |= {"bus_uf": bus_uf, "precharge_ohm": ohm}
    if rng.random() < 0.6:
        most_a = min(_MOST_SAG * lowest_pack_v / ohm, SMALL_C * tables["pack"]["capacity_ah"])
        tables["installation"]["standby_a"] = round(most_a * rng.uniform(0.2, 1), 4)
    if rng.random() < 0.5:  # the other installers leave the default
        tables["contactors"] = {"precharge_s": round(max(3, 6 * ohm * bus_uf / 1e6), 1)}
