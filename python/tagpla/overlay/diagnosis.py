"""Why an overlay accepted nothing, with the cure."""

import heapq
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..arrays import Values
from ..keys.ring import KeyRing
from ..verdicts.verdict import ACCEPTED, CORRUPT, REPLAYED, UNTAGGED, Verdict
from .hosts.host import HostBurst
from .settings import OverlaySettings
from .tagger import TOO_SHORT
from .tags import LEAST_VALUES, Tags, best_match, fold

_KEPT_BURSTS, _STEP_MS = 5, 4000
# A clock is seldom off by more than minutes, except by a time zone.
_NEAR_MS, _ZONE_MS, _ZONES = 300_000, 1_800_000, 28
_SURE = 1e-11


def _offsets_ms() -> Iterator[int]:
    near = [sign * ms for ms in range(0, _NEAR_MS, _STEP_MS) for sign in (-1, 1)]
    zones = [
        sign * zone * _ZONE_MS + extra
        for zone in range(1, _ZONES + 1)
        for sign in (-1, 1)
        for extra in (-_STEP_MS, 0, _STEP_MS)
    ]
    return iter(near[1:] + zones)


class Diagnosis:
    """Keeps the few strongest bursts. Nothing that it finds is ever accepted."""

    def __init__(self, ring: KeyRing, settings: OverlaySettings) -> None:
        self._ring, self._settings, self._host = ring, settings, settings.make_host()
        self._bursts: list[HostBurst] = []
        self.counts: Counter[str] = Counter()

    def add(self, bursts: list[HostBurst], verdicts: list[Verdict]) -> None:
        self._bursts = heapq.nlargest(
            _KEPT_BURSTS, self._bursts + bursts, key=lambda burst: burst.level**2 * burst.length
        )
        self.counts.update(verdict.verdict for verdict in verdicts)

    @np.errstate(all="ignore")
    def likely_cause(self) -> str | None:
        if self.counts[ACCEPTED] or self.counts[REPLAYED]:
            return None
        if self.counts[CORRUPT]:
            return (
                "the tags were made for other payloads, or for none. Check --payloads at both ends"
            )
        if not self._bursts:
            return "no burst stands out from the noise. Check --host and its options, and the gaps"
        mismatches = list(filter(None, map(self._host.mismatch, self._bursts)))
        if 2 * len(mismatches) > len(self._bursts):
            return f"the host's options do not fit a burst: {mismatches[0]}. Check them, and --rate"
        if self.counts[UNTAGGED] == sum(self.counts.values()):
            return f"the bursts are {TOO_SHORT}. Send longer packets"
        if (offset_s := self._clock_offset_s(self._bursts[0])) is not None:
            side = "earlier" if offset_s < 0 else "later"
            return (
                f"the clock is out of tolerance: the tags are for a time {abs(offset_s):.1f} s "
                f"{side}. Set the clocks, or give --time; or the recording is a replay"
            )
        return (
            "no tag was found. The bursts are untagged or too weak; or the key, the host's "
            "options or the clock differ from the sender's"
        )

    def _clock_offset_s(self, burst: HostBurst) -> float | None:
        """Under the first key only, since this search takes seconds."""
        residuals: Values = burst.host.residuals(burst)[0].values
        keys = (member.key for member in self._ring.members() if member.key)
        now_ms = self._settings.time_ms(burst.position)
        for key in islice(keys, residuals.shape[1] >= LEAST_VALUES):
            tags, senders = Tags(key, self._host), fold(residuals)[0]
            for offset_ms in _offsets_ms():
                first = max(now_ms + offset_ms - _STEP_MS // 2, 0)
                match = best_match(tags.of_sender(first, _STEP_MS), senders)
                if match.p_value < _SURE:
                    return (first + match.tag - now_ms) / 1000
        return None
