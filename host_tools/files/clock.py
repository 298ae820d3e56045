"""Clock times and dates in a time column, turned into seconds."""

import re
from datetime import date
from functools import lru_cache

from host_tools.files.numbers import BadValueError, unwrap

_DAY_S = 86400
_LONGEST_FIELD = 200
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:(?P<days>\d{1,5})(?:\s*d(?:ays?)?,?\s*|[. -])|(?P<date>.{6,40}?),?(?:\s+|T|_))??"
    r"(?P<first>\d{1,6}):(?P<second>[0-5]?\d)(?::(?P<third>[0-5]?\d|60))?"
    r"(?:[.,:](?P<fraction>\d+))?\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"\s*(?:Z|UTC|GMT)?(?:(?P<zone_h>[-+]\d\d):?(?P<zone_min>\d\d)?)?",
    re.IGNORECASE,
)
_FOUR_PAIRS = re.compile(r"\d+:\d\d:\d\d:\d\d")
_ISO_HINT = "write dates as 2025-01-31 14:05:09, or add a column of seconds"


@lru_cache(maxsize=64)
def _day_numbers(text: str) -> dict[str, int]:
    """The day that a date names, under each order of day and month in which it is valid."""
    numbers = re.findall(r"\d+", text)
    months = [n for n, name in enumerate(_MONTHS, 1) if name in text.lower()]
    if len(months) == 1 and len(numbers) == 2:
        day, year = sorted(numbers, key=lambda digits: len(digits) == 4)
        orders = dict.fromkeys(("dmy", "mdy"), (year, str(months[0]), day))
    elif len(numbers) != 3:
        orders = {}
    elif len(numbers[0]) == 4:
        orders = dict.fromkeys(("dmy", "mdy"), (numbers[0], numbers[1], numbers[2]))
    else:
        first, second, year = numbers
        orders = {"dmy": (year, second, first), "mdy": (year, first, second)}
    days = {}
    for order, (year, month, day) in orders.items():
        try:
            full_year = int(year) + 2000 * (len(year) <= 2)
            days[order] = date(full_year, int(month), int(day)).toordinal()
        except (ValueError, OverflowError):
            continue
    return days


class Clock:
    """Reads one column's times in order. Dates and times of day count from the first row."""

    def __init__(self, elapsed: bool) -> None:
        self._elapsed = elapsed
        self._origin_s: float | None = None
        self._previous_s = 0.0
        self._midnights = 0
        self._first_days: dict[str, int] = {}
        self._previous_days = 0

    def seconds(self, field: str) -> float:
        match = _CLOCK.fullmatch(unwrap(field)) if len(field) < _LONGEST_FIELD else None
        if not match:
            raise BadValueError(f"is not a time; {_ISO_HINT}")
        if self._elapsed and _FOUR_PAIRS.fullmatch(match[0]):
            raise BadValueError(
                "could start with days or end with hundredths; write 1d 02:03:04 or 1:02:03.04, "
                "or choose a column of dates with --column time_s=HEADING"
            )
        time_s = _time_of_day_s(match)
        if match["date"]:
            time_s += self._days_since_first(match["date"]) * _DAY_S
        elif match["days"]:
            time_s += int(match["days"]) * _DAY_S
        elif self._first_days:
            raise BadValueError("has no date, unlike the rows above")
        else:
            self._midnights += time_s + _DAY_S / 2 < self._previous_s < _DAY_S
            self._previous_s = time_s
            time_s += self._midnights * _DAY_S
        if self._origin_s is None:
            stopwatch = self._elapsed or match["days"] or time_s < 3600
            self._origin_s = 0 if stopwatch and not (match["date"] or match["half"]) else time_s
        return round(time_s - self._origin_s, 6)

    def may_restart(self) -> None:
        """A stopwatch may start again at the next row, which then is no midnight."""
        if self._origin_s == 0:
            self._previous_s = 0.0

    def _days_since_first(self, text: str) -> int:
        days = _day_numbers(text)
        first = self._first_days or days
        counts = {order: days[order] - first[order] for order in first if order in days}
        if not counts:
            raise BadValueError(f"is not a date that fits the rows above; {_ISO_HINT}")
        if len(set(counts.values())) > 1:
            # 01/02 then 01/03: a record that runs on past midnight settles which is the day.
            counts = {k: n for k, n in counts.items() if 0 <= n - self._previous_days <= 1}
            if len(counts) != 1:
                raise BadValueError(f"could be day/month or month/day; {_ISO_HINT}")
        self._first_days = {order: first[order] for order in counts}
        self._previous_days = next(iter(counts.values()))
        return self._previous_days


def _time_of_day_s(match: re.Match[str]) -> float:
    fraction_s = float("0." + (match["fraction"] or "0"))
    hours, minutes, seconds = int(match["first"]), int(match["second"]), int(match["third"] or 0)
    if match["third"] is None:
        if match["fraction"]:
            hours, minutes, seconds = 0, hours, minutes
        elif not (match["date"] or match["half"]):
            raise BadValueError("could be hours:minutes or minutes:seconds; write it as h:mm:ss")
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"].lower() == "p")
    if zone := match["zone_h"]:
        hours -= int(zone)
        minutes -= int(zone[0] + (match["zone_min"] or "0"))
    return hours * 3600 + minutes * 60 + seconds + fraction_s
