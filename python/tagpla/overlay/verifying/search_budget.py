"""Limits the time that a live verifier spends on searches that find nobody."""

import math

_EARNED_PER_SECOND = 0.7
_MAX_SAVED_S = 4.0


class Budget:
    """Seconds of searching, earned as time passes. One that is not `is_limited` never runs out."""

    def __init__(self, is_limited: bool) -> None:
        self._max_s = _MAX_SAVED_S if is_limited else math.inf
        self._saved_s, self._clock_ms = self._max_s, 0

    @property
    def has_funds(self) -> bool:
        """Whether a search may go on."""
        return self._saved_s > 0

    def earn(self, clock_ms: int) -> None:
        """Bob's clock now reads `clock_ms`. Setting it back costs nothing."""
        self.add(_EARNED_PER_SECOND * max(clock_ms - self._clock_ms, 0) / 1000)
        self._clock_ms = clock_ms

    def add(self, seconds: float) -> None:
        """Give `seconds` back, or with a negative number spend them."""
        self._saved_s = min(self._saved_s + seconds, self._max_s)
