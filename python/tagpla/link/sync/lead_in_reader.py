"""Reads bursts by their lead-ins. Positions count the receiver's samples."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Frames
from ...core.modulation import modulate
from ..frame.coding import Code
from ..frame.framing import header_bits
from ..frame.layout import HEAD_SYMBOLS, HEADER_SYMBOLS, data_of, layout_of
from ..frame.lead_in import LeadIn
from ..frame.pulse import RECEIVER_SPS
from .burst import Burst, decode_headers
from .chirp_search import SyncWord
from .downconverter import RecentSamples
from .interference import cleaned
from .timing import MARGIN, window_samples
from .weak_bursts import Track, WeakBurst, demodulate_weak


class LeadInFit(NamedTuple):
    """Where the sync word is, what its window is retuned by, and the burst's track from there."""

    position: int
    offset: float
    track: Track | None = None


class LeadInReader:
    def __init__(self, lead_in: LeadIn, stream: RecentSamples) -> None:
        self._lead_in, self._stream, self._code = lead_in, stream, Code()
        self._words: list[SyncWord] = []
        self._settled = -math.inf
        self._known_of_head = lead_in.known(None, HEAD_SYMBOLS)

    @property
    def earliest(self) -> int:
        """No sync word that is yet to be read lies before this position."""
        return int(RECEIVER_SPS * min([self._settled, *(w.start for w in self._words)]))

    def add(self, words: list[SyncWord], settled: float) -> None:
        """Take the search's next `words`. It will find no other before the symbol `settled`."""
        self._words += words
        self._settled = settled

    def heads(self, latest: int) -> Iterator[tuple[LeadInFit, Burst]]:
        """Of the bursts that begin by `latest`."""
        while self._words and RECEIVER_SPS * (self._words[0].start + self._lead_in.delay) <= latest:
            word = self._words.pop(0)
            fit = LeadInFit(round(RECEIVER_SPS * word.start), word.offset)
            result, head = self._demodulated(fit, self._known_of_head)
            mean = self._lead_in.mean_header(result.symbols)
            ((header, is_other_version),) = decode_headers(self._code, mean[None])
            if header or is_other_version or word.is_certain:
                head = head._replace(header=header, is_other_version=is_other_version)
                yield fit._replace(track=result.track), head

    def whole(self, fit: LeadInFit, head: Burst) -> Burst:
        """The header's copies now count as pilots."""
        assert head.header is not None
        header = modulate(header_bits([head.header]), "qpsk")[0]
        known = self._lead_in.known(header, layout_of(head.header).symbols)
        result, burst = self._demodulated(fit, known)
        body = data_of(result.symbols[None, self._lead_in.delay :])[0, HEADER_SYMBOLS:]
        return burst._replace(header=head.header, body=body)

    def _demodulated(self, fit: LeadInFit, known: Frames) -> tuple[WeakBurst, Burst]:
        start, delay = fit.position - RECEIVER_SPS * MARGIN, self._lead_in.delay
        windows, levels, had_glitch = cleaned(
            *self._stream.windows(
                np.array([start]), np.array([fit.offset]), window_samples(len(known))
            )
        )
        result = demodulate_weak(windows[0], known, fit.track)
        return result, Burst(
            fit.position + RECEIVER_SPS * (delay + result.track.delay_at(delay)),
            len(known) - delay,
            fit.offset + result.track.cfo,
            result.noise if result.noise > 0 else math.inf,
            result.amplitude * float(levels[0]),
            had_glitch=bool(had_glitch[0]),
        )
