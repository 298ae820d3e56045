"""The likely cause of a capacity that is far from the one expected."""

_ALIKE = (0.7, 1.3)
_NEAR_SHARE = 0.25
_LARGEST_CELL_AH = 1000
_MOST_IN_PARALLEL = 200
# By the ratio of the two capacities.
_UNIT_SLIPS = {
    1000: "the current is in mA (--column current_ma=HEADING), or the time in ms (time_ms)",
    1 / 1000: "the current is in A, although its heading says mA",
    1 / 60: "the time is in minutes (--column time_min=HEADING)",
    1 / 3600: "the time is in hours (--column time_h=HEADING)",
}


def likely_cause(ratio: float) -> str:
    """For a capacity `ratio` times the expected one; nothing if that is no surprise."""
    if _ALIKE[0] <= ratio <= _ALIKE[1]:
        return ""
    for slip, cause in _UNIT_SLIPS.items():
        if abs(ratio / slip - 1) < _NEAR_SHARE:
            return f"perhaps {cause}"
    if ratio > 1:
        count = f"{round(ratio)} cells" if 1.6 < ratio < _MOST_IN_PARALLEL else "cells"
        return (
            f"perhaps these are {count} in parallel or a larger cell, "
            "or the current's or the time's unit is wrong"
        )
    return "perhaps the cell is a smaller one or worn out, or the current's unit or sign is wrong"


def replay_hint(health: float, moved_ah: float, capacity_ah: float) -> str:
    """The estimator learns only so far, so the charge that the test moved is the better witness."""
    if moved_ah > _ALIKE[1] * capacity_ah:
        found, ratio = f"The test moves {moved_ah:.3g} Ah", moved_ah / capacity_ah
    else:
        found, ratio = f"The capacity learned is {health * capacity_ah:.3g} Ah", health
    if not (cause := likely_cause(ratio)):
        return ""
    return (
        f"{found}, but the cell file's capacity_ah is {capacity_ah:.3g}: {cause}. "
        "Check --cell, or make a cell file with `bms fit`."
    )


def fit_hint(capacity_ah: float, model_ah: float | None) -> str:
    """`model_ah` is the capacity of the cell that lent its limits."""
    found = f"The capacity fitted is {capacity_ah:.4g} Ah"
    if model_ah and (cause := likely_cause(capacity_ah / model_ah)):
        return (
            f"{found}, but that of --limits-from is {model_ah:.4g} Ah: {cause}. "
            "The current limits were copied unscaled, so check them."
        )
    if capacity_ah > _LARGEST_CELL_AH:
        return f"{found}, which is more than any one cell holds: perhaps {_UNIT_SLIPS[1000]}."
    return ""


def pack_hint(health: float) -> str:
    if _ALIKE[0] <= health <= _ALIKE[1]:
        return ""
    return (
        f"The capacity learned is {health:.0%} of the pack file's. Check pack.capacity_ah, which "
        "is that of one series group with all its parallel cells, and the shunt's resistance"
        f"{'; or the cells are worn' if health < 1 else ''}."
    )
