"""The receiver's first stage, which looks at every sample for the places where bursts begin.

It shares nothing that changes with the stage that reads them, so the two can run side by side.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Frames
from ..frame.layout import MAX_BURST_SYMBOLS
from ..frame.lead_in import LeadIn
from ..frame.pulse import RECEIVER_SPS, Rates
from .chirp_search import ChirpSearch, SyncWord
from .downconverter import Downconverter
from .history import Piece
from .interference import SEGMENT
from .timing import window_samples
from .wide_search import LEAD, Candidate, WideSearch


class Findings(NamedTuple):
    """The next part of the stream, and what the searches have found since the part before."""

    #: The band around the radio's centre, at the receiver's rate.
    centred: list[Frames]
    #: The radio's own samples, only where a burst off that centre may need them.
    raw: Piece | None
    candidates: list[Candidate]
    #: Every candidate before this position, in the receiver's samples, has now been reported.
    settled: int
    #: The same for the sync words of lead-ins, in symbols.
    words: list[SyncWord]
    words_settled: float

    def size(self) -> int:
        """How many samples it holds."""
        return sum(map(len, self.centred)) + (len(self.raw.samples) if self.raw else 0)


class Finder:
    """Takes a radio's samples, in any chunking.

    Args:
        rates: The radio's sample rate and the link's symbol rate.
        search_hz: The largest carrier offset to look for.
        lead_in: What comes before each burst, if the link is set up for weak signals.
    """

    def __init__(self, rates: Rates, search_hz: float, lead_in: LeadIn | None) -> None:
        self._stream = Downconverter(rates)
        reach = min(search_hz / rates.symbol_rate_hz, self._stream.widest_offset)
        self._search = WideSearch(self._stream, reach)
        self._chirps = lead_in and ChirpSearch(lead_in, float(rates.samples_per_symbol), reach)
        self._needs_raw_until = -math.inf
        #: A finder that starts a multiple of this many samples later finds the same bursts.
        self.grid_samples = (SEGMENT * rates.samples_per_symbol / RECEIVER_SPS).numerator
        if self._chirps:
            self.grid_samples = math.lcm(self.grid_samples, self._chirps.run_samples)

    def feed(self, samples: Frames) -> Findings:
        """Search the next `samples`. The result shares no memory with them."""
        start, earliest = self._stream.end, self._search.settled - LEAD
        centred, words, words_settled = self._stream.feed(samples), [], math.inf
        with np.errstate(all="ignore"):
            candidates = self._search.feed(centred)
            if self._chirps:
                words = [word for word in self._chirps.feed(samples) if word.start > 0]
                words_settled = self._chirps.earliest
        if off_centre := [candidate.position for candidate in candidates if candidate.offset]:
            self._needs_raw_until = max(off_centre) + window_samples(MAX_BURST_SYMBOLS)
        raw = None
        if self._chirps or off_centre or start < self._needs_raw_until:
            raw = self._stream.share_from(earliest)
        self._stream.keep_from(self._search.settled - LEAD)
        return Findings(centred, raw, candidates, self._search.settled, words, words_settled)
