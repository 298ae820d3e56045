"""Figures as a reader wants them: with no more digits than their doubt allows."""

import math

from host_tools.diagnose.estimate import Estimate


def with_doubt(value: float, doubt: float, unit: str = "") -> str:
    """The doubt is rounded up, to two digits if it starts with a 1 or a 2."""
    digits = min(6, max(0, -math.floor(math.log10(max(doubt, 1e-9) / 3))))
    doubt = math.ceil(doubt * 10**digits) / 10**digits
    return f"{round(value, digits) + 0.0:.{digits}f} ± {doubt:.{digits}f} {unit}".strip()


def amount(estimate: Estimate, cell: int, unit: str = "") -> str:
    """Empty where the log cannot tell."""
    value, doubt = estimate.value[cell], estimate.doubt[cell]
    return with_doubt(value, doubt, unit) if math.isfinite(value + doubt) else ""


def listed(words: list[str], last_joint: str = "and") -> str:
    return f" {last_joint} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
