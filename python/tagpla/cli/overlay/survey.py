"""The checks that `overlay tag` makes of a whole recording, before OUT is touched."""

import itertools

from ...errors import InputError
from ...link.sync.loudest import LoudestStretch
from ...overlay.diagnosis.option_faults import alternatives, flags_of, likeliest_options
from ...overlay.finding.reception import make_finder
from ...overlay.hosts import HOSTS
from ...overlay.payload_file import PayloadFeed
from ...overlay.settings import OverlaySettings
from ...overlay.tagging.tagger import TOO_SHORT, Tagger
from .source import Source

ALL_TOO_SHORT = f"every burst of IN is {TOO_SHORT}. Send longer packets."
_CHECKED_BURSTS = 8
_LISTED_BURSTS = 6
# Other options are tried on this much of IN.
_TRIED_SAMPLES = 1 << 21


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


def no_burst(settings: OverlaySettings) -> InputError:
    """The error for an IN that holds no burst of the modem which `settings` describe."""
    return InputError(f"no burst was found in IN. Check {flags_of(settings)}, and the gaps.")


def _name_other_options(source: Source, settings: OverlaySettings) -> None:
    """Raise an error that gives the right options, if they are among the host's usual ones."""
    if not HOSTS[settings.host].usual_settings:
        return
    loudest = LoudestStretch(_TRIED_SAMPLES)
    for piece in source.pieces():
        loudest.add(piece.samples)
    found = alternatives(loudest.stretch().samples, settings)
    fitting = [each for each in found if not each.bursts[0].host.objection(each.bursts[0])]
    if cause := likeliest_options(fitting):
        raise InputError(f"{cause}.")


def survey(source: Source, tagger: Tagger, payloads: PayloadFeed | None) -> int:
    """Check `source` against the host of `tagger` and a file of `payloads`; return its length.

    A burst that is too short for a tag needs no line. If every such burst has one, it is dropped.
    """
    finder = make_finder(tagger.settings, is_quiet=True, is_tagging=True)
    carriers = BurstList()
    can_carry: list[bool] = []
    mismatches: list[str | None] = []
    sample_count = frames = 0
    for piece in source.pieces():
        sample_count += len(piece.samples)
        for burst in finder.feed(piece.samples) + (finder.flush() if piece.is_last else []):
            frames += burst.frame is not None
            can_carry.append(tagger.can_carry(burst))
            if can_carry[-1]:
                carriers.add(burst.position, burst.sample_count)
            if len(mismatches) < _CHECKED_BURSTS:
                mismatches.append(burst.host.objection(burst))
    is_unread = tagger.host.reads_frames and not frames
    if all(mismatches) or is_unread:
        _name_other_options(source, tagger.settings)
    if not can_carry:
        raise no_burst(tagger.settings)
    if all(mismatches):
        raise InputError(f"the host's options do not fit IN: {mismatches[0]}. Check them.")
    if is_unread:
        raise InputError(
            f"no HDLC frame could be read from IN. Check {flags_of(tagger.settings)}, or leave out "
            "--framing."
        )
    if not carriers.count:
        raise InputError(ALL_TOO_SHORT)
    if payloads and not payloads.is_live and len(payloads.known) != carriers.count:
        if len(payloads.known) != len(can_carry):
            raise carriers.mismatch(len(payloads.known))
        payloads.known = list(itertools.compress(payloads.known, can_carry))
    return sample_count
