"""Counts what may happen without end, such as a dropped message, and warns ever more seldom."""

import logging
from collections import Counter

_log = logging.getLogger(__name__)


class Tally:
    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()

    @property
    def total(self) -> int:
        return sum(list(self._counts.values()))

    def add(self, warning: str, count: int = 1, least: int = 1) -> None:
        """Warn at a count of `least`, of ten times that, and so on. Each text has its own count."""
        before = self._counts[warning] // least
        self._counts[warning] += count
        after = self._counts[warning] // least
        if after and (not before or len(str(after)) > len(str(before))):
            _log.warning("%s (%d so far)", warning, self._counts[warning])
