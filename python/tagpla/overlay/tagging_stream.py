"""Holds a modem's samples back until each burst is whole and tagged. None is added or lost."""

from collections import deque
from collections.abc import Iterable

from ..arrays import Frames
from ..link.sync.downconverter import History
from .burst_finder import MOST_BURST_SAMPLES, BurstFinder, trimmed
from .hosts.host import HostBurst
from .tagger import TOO_SHORT, Tagger


class TaggingStream:
    """Bursts are found by the silence between them, unless their bounds are given."""

    def __init__(self, tagger: Tagger, has_bounds: bool = False) -> None:
        self._tagger, self._held, self._taken = tagger, History(0), 0
        self._finder = None if has_bounds else BurstFinder(tagger.host)
        self._bounds: deque[range] = deque()
        #: Whole, long enough for a tag, and waiting for `tag_next`.
        self.bursts: deque[HostBurst] = deque()

    @property
    def held(self) -> int:
        return self._held.end - self._taken

    def feed(self, samples: Frames, bounds: Iterable[range] = ()) -> None:
        self._held.append(samples)
        if self._finder:
            self._add(self._finder.feed(samples))
        for span in bounds:
            if 0 < len(span) <= MOST_BURST_SAMPLES and span.start >= self._taken:
                self._bounds.append(span)
            else:
                self._tagger.skip(f"its length tag is not from 1 to {MOST_BURST_SAMPLES} samples")
        while self._bounds and self._bounds[0].stop <= self._held.end:
            span = self._bounds.popleft()
            burst = trimmed(self._held.since(span.start)[: len(span)], self._tagger.host)
            self.bursts.append(burst._replace(position=span.start + burst.position))

    def _add(self, bursts: list[HostBurst]) -> None:
        for burst in bursts:
            if self._tagger.can_carry(burst):
                self.bursts.append(burst)
            else:
                self._tagger.skip(f"it is {TOO_SHORT}")

    def flush(self) -> None:
        """The input has ended."""
        if self._finder:
            self._add(self._finder.flush())
        while self._bounds:
            self._bounds.popleft()
            self._tagger.skip("the stream ended inside it")

    def tag_next(self, payload: bytes | None) -> None:
        samples = self._held.since(self._taken)
        self._tagger.add_tag(samples, self._taken, self.bursts.popleft(), payload)

    @property
    def ready(self) -> int:
        limits = [self._finder.settled if self._finder else self._held.end]
        limits += [self.bursts[0].position] if self.bursts else []
        limits += [self._bounds[0].start] if self._bounds else []
        return max(min(limits) - self._taken, 0)

    def take(self, most: int) -> Frames:
        """A view, which holds until the next `feed`."""
        samples = self._held.since(self._taken)[: min(self.ready, most)]
        self._taken += len(samples)
        self._held.forget_before(self._taken)
        return samples
