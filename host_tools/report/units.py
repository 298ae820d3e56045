"""Times and energies, in the unit that suits their size."""


def duration(seconds: float) -> str:
    """`90` gives `1 min 30 s`: the two largest units."""
    if abs(seconds) < 60:
        return f"{round(seconds, 1):g} s"
    minutes, rest_s = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    parts = [(days, "d"), (hours, "h"), (minutes, "min"), (rest_s, "s")]
    first = next(n for n, (count, _) in enumerate(parts) if count)
    return " ".join(f"{count} {unit}" for count, unit in parts[first : first + 2] if count)


def energy(energy_wh: float) -> str:
    if abs(energy_wh) >= 1000:
        return f"{energy_wh / 1000:,.2f} kWh"
    return f"{energy_wh:z.{2 if abs(energy_wh) < 10 else 1}f} Wh"
