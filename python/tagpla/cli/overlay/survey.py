"""The checks that `overlay tag` makes of a whole recording, before OUT is touched."""

import itertools

from ...errors import InputError
from ...overlay.finding.reception import BurstReceiver
from ...overlay.payload_file import PayloadFeed
from ...overlay.tagging.tagger import TOO_SHORT, Tagger
from ...overlay.tagging.tagging_stream import MAX_TAGGED_SAMPLES
from .source import Source

NO_BURST = "no burst was found in IN. Check --host and its options, and the gaps."
ALL_TOO_SHORT = f"every burst of IN is {TOO_SHORT}. Send longer packets."
_CHECKED_BURSTS = 8
_LISTED_BURSTS = 6


class BurstList:
    """Counts bursts, and keeps the places of the first few and of the shortest."""

    def __init__(self) -> None:
        self.count = 0
        self._first: list[range] = []
        self._shortest: range | None = None

    def add(self, position: int, sample_count: int) -> None:
        """Add the burst of `sample_count` samples that begins at `position`."""
        self.count += 1
        span = range(position, position + sample_count)
        if len(self._first) < _LISTED_BURSTS:
            self._first.append(span)
        if self._shortest is None or len(span) < len(self._shortest):
            self._shortest = span

    def mismatch(self, lines: int) -> InputError:
        """The error for payloads that have another number of `lines`."""
        places = ", ".join(map(_place, self._first))
        if self._shortest is not None and self.count > len(self._first):
            places += f" and so on; the shortest is at {_place(self._shortest)}"
        return InputError(
            f"IN has {self.count} bursts, and --payloads {lines} lines. Give one line for each "
            f"that is long enough for a tag. They are at samples {places}."
        )


def _place(span: range) -> str:
    return f"{span.start} to {span.stop}"


def survey(source: Source, tagger: Tagger, payloads: PayloadFeed | None) -> int:
    """Check `source` against the host of `tagger` and a file of `payloads`; return its length.

    A burst that is too short for a tag needs no line. If every such burst has one, it is dropped.
    """
    finder = BurstReceiver(tagger.settings, is_quiet=True, max_samples=MAX_TAGGED_SAMPLES)
    carriers = BurstList()
    can_carry: list[bool] = []
    mismatches: list[str | None] = []
    sample_count = 0
    for piece in source.pieces():
        sample_count += len(piece.samples)
        for burst in finder.feed(piece.samples) + (finder.flush() if piece.is_last else []):
            can_carry.append(tagger.can_carry(burst))
            if can_carry[-1]:
                carriers.add(burst.position, burst.sample_count)
            if len(mismatches) < _CHECKED_BURSTS:
                mismatches.append(burst.host.mismatch(burst))
    if not can_carry:
        raise InputError(NO_BURST)
    if all(mismatches):
        raise InputError(f"the host's options do not fit IN: {mismatches[0]}. Check them.")
    if not carriers.count:
        raise InputError(ALL_TOO_SHORT)
    if payloads and not payloads.is_live and len(payloads.known) != carriers.count:
        if len(payloads.known) != len(can_carry):
            raise carriers.mismatch(len(payloads.known))
        payloads.known = list(itertools.compress(payloads.known, can_carry))
    return sample_count
