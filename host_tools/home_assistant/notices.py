"""What the user is told, from either thread. A problem is told once, until it has been mended."""

import threading
from collections import defaultdict, deque

from host_tools.link.continuity import Notice

_MOST_WAITING = 100


class Notices:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: deque[Notice] = deque(maxlen=_MOST_WAITING)
        self._told: defaultdict[str, set[str]] = defaultdict(set)

    def add(self, notice: Notice) -> None:
        with self._lock:
            self._waiting.append(notice)

    def problem(self, subject: str, words: str) -> bool:
        """Returns whether it is news. Quote no message, or each of a flood would be."""
        with self._lock:
            is_news = words not in self._told[subject]
            if is_news:
                self._told[subject].add(words)
                self._waiting.append(Notice("problem", "mqtt", words))
        return is_news

    def mended(self, subject: str) -> None:
        with self._lock:
            self._told.pop(subject, None)

    def take(self) -> list[Notice]:
        with self._lock:
            notices = list(self._waiting)
            self._waiting.clear()
        return notices
