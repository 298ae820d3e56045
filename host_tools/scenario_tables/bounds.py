"""The limits and the unit of time that every table shares."""

LONGEST_S = 10 * 366 * 86_400
MOST_LOG_ROWS = 1_000_000_000  # some hundreds of gigabytes
MOST_A = 100_000
MOST_W = 100_000_000


def to_us(seconds: float) -> int:
    return round(seconds * 1e6)
