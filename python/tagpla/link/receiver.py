"""Finds bursts in a stream of samples, reads their headers and demodulates the rest."""

import bisect
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Frames, Values
from ..core.modulation import modulate
from ..core.vectors import energy
from .coding import Code
from .framing import header_bits
from .header import HEADER_BYTES, Header, UnknownVersion, parse_header
from .layout import (
    HEAD_SYMBOLS,
    HEADER_SYMBOLS,
    PREAMBLE_SYMBOLS,
    data_of,
    known_symbols,
    layout_of,
)
from .pulse import RECEIVER_SPS, Rates, receive_filter
from .resampling import Resampler
from .softbits import soft_bits
from .sync.carrier import PreambleFit, fit_preambles
from .sync.demodulator import Demodulated, cut_windows, demodulate, demodulate_roughly
from .sync.search import PreambleSearch, rough_symbols
from .sync.timing import MARGIN, window_samples

# The share of the power that a preamble must explain. Noise reaches it once in 1e8 candidates,
# and a real burst falls to it at -6 dB, far below where a header decodes.
_LEAST_PREAMBLE_SHARE = 0.18
_LEAD = RECEIVER_SPS * MARGIN
# The silence that gives the noise floor, clear of the first pulses and of the burst before.
_SILENCE_FROM, _SILENCE_TO = RECEIVER_SPS * 42, RECEIVER_SPS * 8
# Forged headers that each claim a long body would otherwise multiply the work twentyfold.
_MOST_OVERLAPPING = 2
# Bounds the memory that a flood of preambles can take.
_MOST_HEADS_AT_ONCE = 256
_KNOWN_OF_HEAD = known_symbols(np.zeros((1, 0), np.complex64), HEAD_SYMBOLS)


class Burst(NamedTuple):
    """One burst as it was heard. `header` and `body` are there as far as it was read."""

    #: Of its first symbol, in the receiver's samples.
    position: float
    symbols: int
    #: In cycles a symbol.
    cfo: float
    #: Relative to a unit symbol.
    noise: float
    amplitude: float
    #: The noise power a symbol in the silence before it, in the receiver's own units.
    floor: float = math.nan
    header: Header | None = None
    #: The symbols after the header, without pilots, at the sender's scale.
    body: Frames | None = None
    is_other_version: bool = False

    @property
    def end(self) -> float:
        return self.position + RECEIVER_SPS * self.symbols


class _Announced(NamedTuple):
    """A burst whose header has been read, and whose body is still arriving."""

    position: int
    #: Those of the whole burst.
    symbols: int
    header: Header
    head: Burst

    @property
    def end(self) -> int:
        return self.position + RECEIVER_SPS * self.symbols


def _measurements(result: Demodulated, positions: Values, levels: Values) -> Iterator[Any]:
    """The fields of each `Burst` that come before `floor`."""
    return zip(
        (positions + RECEIVER_SPS * result.delays).tolist(),
        itertools.repeat(result.symbols.shape[1]),
        result.cfo.tolist(),
        result.noise.tolist(),
        (result.amplitudes * levels).tolist(),
    )


class Receiver:
    """Takes a radio's samples, in any chunking. Bursts come out as soon as they end.

    The search never pauses for a burst, so one that was cut short or lied about its length
    costs no other. A body is demodulated only if `wants` its header.
    """

    def __init__(self, rates: Rates, wants: Callable[[Header], bool] = lambda header: True) -> None:
        self._resampler = Resampler(receive_filter(rates))
        self._search, self._code, self._wants = PreambleSearch(), Code(), wants
        self._samples = np.zeros(_SILENCE_FROM, np.complex64)
        self._first = -_SILENCE_FROM
        self._candidates: list[int] = []
        self._announced: list[_Announced] = []
        self._on_air: list[_Announced] = []

    def feed(self, samples: Frames) -> list[Burst]:
        samples = self._resampler.feed(samples)
        self._samples = np.concatenate([self._samples, samples])
        with np.errstate(all="ignore"):
            self._candidates += self._search.feed(samples)
            bursts = [*self._read_heads(), *self._read_bodies()]
        self._forget_old_samples()
        return sorted(bursts, key=lambda burst: burst.end)

    def _latest_start(self, symbols: int) -> int:
        """The last position at which `symbols` symbols have arrived whole."""
        return self._first + len(self._samples) + _LEAD - window_samples(symbols)

    def _windows(self, positions: Values, symbols: int) -> tuple[Frames, Values]:
        return cut_windows(self._samples, positions - _LEAD - self._first, window_samples(symbols))

    def _forget_old_samples(self) -> None:
        needed = [self._search.settled, *self._candidates, *(a.position for a in self._announced)]
        spare = max(min(needed) - _SILENCE_FROM - self._first, 0)
        self._samples, self._first = self._samples[spare:], self._first + spare

    def _read_heads(self) -> Iterator[Burst]:
        """Announce each burst whose body is wanted, and yield the others as they are."""
        count = bisect.bisect_right(self._candidates, self._latest_start(HEAD_SYMBOLS))
        ready, self._candidates = self._candidates[:count], self._candidates[count:]
        for first in range(0, count, _MOST_HEADS_AT_ONCE):
            yield from self._read_heads_at(np.array(ready[first : first + _MOST_HEADS_AT_ONCE]))

    def _read_heads_at(self, ready: Values) -> Iterator[Burst]:
        windows, levels = self._windows(ready, HEAD_SYMBOLS)
        fit = fit_preambles(windows)
        rows = np.flatnonzero(fit.shares > _LEAST_PREAMBLE_SHARE)
        if not len(rows):
            return
        result = demodulate_roughly(
            windows[rows], PreambleFit(*(f[rows] for f in fit)), _KNOWN_OF_HEAD
        )
        heads = self._heads(result, ready[rows], levels[rows])
        is_wanted = list(map(self._is_wanted, heads))
        # Any other gets the whole receiver, for its header or at least for its true SNR.
        if others := [i for i, is_known in enumerate(is_wanted) if not is_known]:
            again = rows[others]
            result = demodulate(windows[again], fit.cfo[again], _KNOWN_OF_HEAD, PREAMBLE_SYMBOLS)
            for i, head in zip(
                others, self._heads(result, ready[again], levels[again]), strict=True
            ):
                heads[i], is_wanted[i] = head, self._is_wanted(head)
        for position, head, has_body in zip(ready[rows].tolist(), heads, is_wanted, strict=True):
            if has_body and head.header:
                symbols = layout_of(head.header).symbols
                yield from self._announce(_Announced(position, symbols, head.header, head))
            else:
                yield head

    def _is_wanted(self, head: Burst) -> bool:
        return head.header is not None and self._wants(head.header)

    def _heads(self, result: Demodulated, positions: Values, levels: Values) -> list[Burst]:
        heads, decoded = [], self._code.decode(soft_bits(data_of(result.symbols)), HEADER_BYTES)
        for data, values in zip(decoded, _measurements(result, positions, levels), strict=True):
            try:
                header, is_other_version = parse_header(data.tobytes()), False
            except UnknownVersion:
                header, is_other_version = None, True
            heads.append(Burst._make((*values, math.nan, header, None, is_other_version)))
        return heads

    def _announce(self, new: _Announced) -> Iterator[Burst]:
        """Give up on the oldest of too many bursts that would all be on the air at once."""
        head_end = new.position + window_samples(HEAD_SYMBOLS)
        self._on_air = overlapped = [a for a in self._on_air if a.end > head_end]
        self._announced.append(new)
        overlapped.append(new)
        if len(overlapped) > _MOST_OVERLAPPING:
            oldest = overlapped.pop(0)
            self._announced.remove(oldest)
            yield oldest.head

    def _floors(self, positions: Values) -> Values:
        starts = positions - _SILENCE_FROM - self._first
        silences, levels = cut_windows(self._samples, starts, _SILENCE_FROM - _SILENCE_TO)
        # Both samples of each symbol, clear of the ends that the filter takes.
        firsts, count = np.array([[3, 4]]), silences.shape[1] // RECEIVER_SPS - 4
        matched = rough_symbols(silences, firsts, count).reshape(len(silences), -1)
        floors: Values = levels**2 * energy(matched) / matched.shape[1]
        return floors

    def _read_bodies(self) -> Iterator[Burst]:
        batches: dict[int, list[_Announced]] = defaultdict(list)
        waiting: list[_Announced] = []
        for burst in self._announced:
            has_arrived = burst.position <= self._latest_start(burst.symbols)
            (batches[burst.symbols] if has_arrived else waiting).append(burst)
        self._announced = waiting
        for symbols, batch in batches.items():
            yield from self._read_batch(batch, symbols)

    def _read_batch(self, batch: list[_Announced], symbols: int) -> Iterator[Burst]:
        positions = np.array([burst.position for burst in batch])
        headers = [burst.header for burst in batch]
        windows, levels = self._windows(positions, symbols)
        # A header that has been read is as good as a longer preamble.
        known = known_symbols(modulate(header_bits(self._code, headers), "qpsk"), symbols)
        cfo = np.array([burst.head.cfo for burst in batch])
        result = demodulate(windows, cfo, known, HEAD_SYMBOLS)
        bodies = data_of(result.symbols)[:, HEADER_SYMBOLS:]
        measured, floors = _measurements(result, positions, levels), self._floors(positions)
        for values, *read in zip(measured, floors.tolist(), headers, bodies, strict=True):
            yield Burst._make((*values, *read, False))
