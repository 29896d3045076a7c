"""Counts what may happen without end, such as a dropped message, and warns ever more seldom."""

import contextlib
import logging
from collections import Counter
from collections.abc import Iterator

_log = logging.getLogger(__name__)

_MAX_PIECES_OF_ADVICE = 20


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


class Advice:
    """Warns of each thing only once, in the name of the block `speaker`."""

    def __init__(self, speaker: str) -> None:
        self._speaker = speaker
        self._given: set[str] = set()

    def give(self, advice: str | None) -> None:
        """Warn, unless there is nothing to say, or it has been said, or much else has."""
        if advice and advice not in self._given and len(self._given) < _MAX_PIECES_OF_ADVICE:
            self._given.add(advice)
            _log.warning("%s: %s", self._speaker, advice)


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """Give no tallies and no advice meanwhile, for a run in which the faults are deliberate."""
    was_disabled, _log.disabled = _log.disabled, True
    try:
        yield
    finally:
        _log.disabled = was_disabled
