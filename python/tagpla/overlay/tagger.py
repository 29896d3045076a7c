"""Alice's side of the overlay: adds a tag to each burst, and changes nothing else."""

import math
import time

import numpy as np

from ..arrays import Frames, Values
from ..core.keys import Key
from ..tally import Tally
from .hosts.host import HostBurst
from .settings import OverlaySettings
from .tags import LEAST_VALUES, Tags

TOO_SHORT = "too short to carry a tag"
# Bursts that come faster than one a millisecond take nonces from the future, up to this far.
_MOST_LIVE_LEAD_MS, _MOST_LEAD_MS = 50, 1000
_CHECKED_BURSTS = 8


class Tagger:
    """Each nonce is a time in milliseconds, later than the one before."""

    def __init__(self, key: Key, settings: OverlaySettings) -> None:
        self.settings, self.host = settings, settings.make_host()
        self._tags, self._tally = Tags(key, self.host), Tally()
        self._last_ms, self._unchecked = -1, _CHECKED_BURSTS
        self.tagged = self.untagged = 0
        self._shortest_carrier = math.inf

    def can_carry(self, burst: HostBurst) -> bool:
        """Whether `burst` is long enough for a tag. Asking counts nothing and uses no nonce."""
        if burst.sample_count >= self._shortest_carrier:
            return True
        counts = []

        def draw(count: int, _power: float) -> Values:
            counts.append(count)
            return np.zeros(count)

        with np.errstate(all="ignore"):
            burst.host.tag_waveform(burst, draw)
        if max(counts, default=0) < LEAST_VALUES:
            return False
        self._shortest_carrier = burst.sample_count
        return True

    def _next_nonce(self, position: int) -> int:
        now_ms = self.settings.time_ms(position)
        self._last_ms = max(now_ms, self._last_ms + 1)
        if self.settings.time_s is None and self._last_ms - now_ms > _MOST_LIVE_LEAD_MS:
            time.sleep(0.002)
        if self._last_ms - now_ms > _MOST_LEAD_MS:
            self._tally.add(
                "a nonce is over a second ahead of the clock, which has been set back or cannot "
                "keep up. Send at most 1,000 bursts a second"
            )
        return self._last_ms

    def wait_for_clock(self) -> None:
        """So that a tagger which starts right after this one repeats no nonce."""
        if self.settings.time_s is None:
            lead_ms = self._last_ms + 1 - self.settings.time_ms(0)
            time.sleep(min(max(lead_ms, 0), _MOST_LEAD_MS) / 1000)

    def skip(self, reason: str) -> None:
        self.untagged += 1
        self._tally.add(f"a burst went untagged: {reason}")

    def add_tag(self, samples: Frames, first: int, burst: HostBurst, payload: bytes | None) -> None:
        """In place. `samples` begin at position `first`, and hold the burst."""
        settings, is_short = self.settings, False

        def draw(count: int, usual_power: float) -> Values:
            nonlocal is_short
            if is_short := count < LEAST_VALUES:
                return np.zeros(count)
            values = self._tags.values(count, self._next_nonce(burst.position), payload)
            scaled: Values = values * np.sqrt(settings.tag_power or usual_power)
            return scaled

        with np.errstate(all="ignore"):
            tag = self.host.tag_waveform(burst, draw)[burst.margin : -burst.margin]
        if is_short:
            self.skip(f"it is {TOO_SHORT}")
            return
        self._check(burst)
        samples[burst.position - first :][: len(tag)] += np.nan_to_num(tag * burst.level)
        self.tagged += 1

    def _check(self, burst: HostBurst) -> None:
        if self._unchecked and (mismatch := self.host.mismatch(burst)):
            self._unchecked -= 1
            self._tally.add(f"the host's options look wrong for a burst: {mismatch}")
        else:
            self._unchecked = 0
