"""Finds bursts in a stream of samples, reads their headers and demodulates the rest."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Flags, Frames, Values
from ...core.modulation import modulate
from ...core.vectors import energy
from ...params import DEFAULT_SEARCH_HZ
from ..frame.coding import Code
from ..frame.framing import header_bits
from ..frame.header import Header
from ..frame.layout import (
    HEAD_SYMBOLS,
    HEADER_SYMBOLS,
    PREAMBLE_SYMBOLS,
    data_of,
    known_symbols,
    layout_of,
)
from ..frame.lead_in import LeadIn
from ..frame.pulse import RECEIVER_SPS, Rates
from .burst import Burst, decode_headers
from .carrier import PreambleFit, fit_preambles
from .demodulator import Demodulated, demodulate, demodulate_roughly
from .downconverter import Downconverter
from .interference import cleaned
from .lead_in_reader import LeadInFit, LeadInReader
from .search import rough_symbols
from .timing import MARGIN, window_samples
from .wide_search import LEAD, Candidate, WideSearch, is_strongest_nearby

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
# In samples: more than the two searches can differ on where one burst begins.
_SAME_BURST = 48
# In samples: over the longest lead-in.
_MOST_DRIFT = 20
# From 3 dB up, the equaliser and the tracking do more good than a lead-in.
_MOST_PLAIN_NOISE = 0.5
_KNOWN_OF_HEAD = known_symbols(np.zeros((1, 0), np.complex64), HEAD_SYMBOLS)


class _Announced(NamedTuple):
    """A burst whose header has been read, and whose body is still arriving."""

    position: int
    offset: float
    #: Those of the whole burst.
    symbols: int
    header: Header
    head: Burst
    #: Where it is too weak to be read without its lead-in.
    lead_in: LeadInFit | None = None

    @property
    def end(self) -> int:
        return self.position + RECEIVER_SPS * self.symbols


class _Windows(NamedTuple):
    samples: Frames
    levels: Values
    had_glitch: Flags
    positions: Values
    #: What each has been retuned by.
    offsets: Values

    def only(self, rows: Any) -> "_Windows":
        return _Windows(*(field[rows] for field in self))


def _measurements(result: Demodulated, windows: _Windows) -> Iterator[Any]:
    """The fields of each `Burst` that come before `floor`."""
    return zip(
        (windows.positions + RECEIVER_SPS * result.delays).tolist(),
        itertools.repeat(result.symbols.shape[1]),
        (windows.offsets + result.cfo).tolist(),
        result.noise.tolist(),
        (result.amplitudes * windows.levels).tolist(),
    )


class Receiver:
    """Takes a radio's samples, in any chunking. Bursts come out as soon as they end.

    The search never pauses for a burst, so one that was cut short or lied about its length
    costs no other. A body is demodulated only if `wants` its header.
    """

    def __init__(
        self,
        rates: Rates,
        wants: Callable[[Header], bool] = lambda header: True,
        search_hz: float = DEFAULT_SEARCH_HZ,
        lead_in: LeadIn | None = None,
    ) -> None:
        self._stream, self._code, self._wants = Downconverter(rates), Code(), wants
        reach = search_hz / rates.symbol_rate_hz
        self._search = WideSearch(self._stream, reach)
        self._lead_ins = lead_in and LeadInReader(lead_in, self._stream, reach)
        # Heads read by their lead-ins, until the plain search has had its chance at them.
        self._weak_heads: list[tuple[LeadInFit, Burst]] = []
        self._announced: list[_Announced] = []
        self._on_air: list[_Announced] = []

    def feed(self, samples: Frames) -> list[Burst]:
        self._stream.feed(samples)
        with np.errstate(all="ignore"):
            self._search.advance()
            if self._lead_ins:
                self._lead_ins.feed(samples)
                self._weak_heads += self._lead_ins.heads(self._latest_start(HEAD_SYMBOLS))
            bursts = [*self._read_heads(), *self._settle_weak_heads(), *self._read_bodies()]
        self._forget_old_samples()
        return sorted(bursts, key=lambda burst: burst.end)

    def _latest_start(self, symbols: int) -> int:
        """The last position at which `symbols` symbols have arrived whole."""
        return self._stream.centred.end + _LEAD - window_samples(symbols)

    def _windows(self, found: list[Candidate] | list[_Announced], symbols: int) -> _Windows:
        positions, offsets = (
            np.array([f.position for f in found]),
            np.array([f.offset for f in found]),
        )
        windows = self._stream.windows(positions - _LEAD, offsets, window_samples(symbols))
        return _Windows(*cleaned(*windows), positions, offsets)

    def _forget_old_samples(self) -> None:
        unread = self._search.earliest
        if self._lead_ins:
            fits = [fit for fit, _ in self._weak_heads] + [a.lead_in for a in self._announced]
            unread = min(unread, self._lead_ins.earliest, *(fit.position for fit in fits if fit))
        centred = min([unread, *(a.position for a in self._announced)])
        off_centre = min([unread, *(a.position for a in self._announced if a.offset)])
        past = max(_SILENCE_FROM, LEAD)
        self._stream.forget_before(centred - past, off_centre - past)

    def _read_heads(self) -> Iterator[Burst]:
        """Announce each burst whose body is wanted, and yield the others as they are."""
        latest = self._latest_start(HEAD_SYMBOLS) - _SAME_BURST * bool(self._lead_ins)
        while ready := self._search.take(latest, _MOST_HEADS_AT_ONCE):
            yield from self._read_heads_in(self._windows(ready, HEAD_SYMBOLS))

    def _read_heads_in(self, windows: _Windows) -> Iterator[Burst]:
        fit = fit_preambles(windows.samples)
        rows = np.flatnonzero(fit.shares > _LEAST_PREAMBLE_SHARE)
        strengths = fit.powers * windows.levels**2
        rows = rows[is_strongest_nearby(windows.positions[rows], strengths[rows])]
        if not len(rows):
            return
        windows, fit = windows.only(rows), PreambleFit(*(field[rows] for field in fit))
        heads = self._heads(demodulate_roughly(windows.samples, fit, _KNOWN_OF_HEAD), windows)
        is_wanted = list(map(self._is_wanted, heads))
        # Any other gets the whole receiver, for its header or at least for its true SNR.
        if others := [i for i, is_known in enumerate(is_wanted) if not is_known]:
            again = windows.only(others)
            result = demodulate(
                again.samples, fit.cfo[others], again.offsets, _KNOWN_OF_HEAD, PREAMBLE_SYMBOLS
            )
            for i, head in zip(others, self._heads(result, again), strict=True):
                heads[i], is_wanted[i] = head, self._is_wanted(head)
        places = zip(windows.positions.tolist(), windows.offsets.tolist(), strict=True)
        for (position, offset), head, has_body in zip(places, heads, is_wanted, strict=True):
            if self._weak_heads and not self._beats_lead_in(head):
                continue
            if has_body and head.header:
                symbols = layout_of(head.header).symbols
                yield from self._announce(_Announced(position, offset, symbols, head.header, head))
            else:
                yield head

    def _beats_lead_in(self, head: Burst) -> bool:
        """Of two readings of one burst, only the better goes on."""
        for index, (_, weak) in enumerate(self._weak_heads):
            if abs(weak.position - head.position) <= _SAME_BURST:
                if weak.header and not (head.header and head.noise < _MOST_PLAIN_NOISE):
                    return False
                del self._weak_heads[index]
                break
        return True

    def _settle_weak_heads(self) -> Iterator[Burst]:
        while self._weak_heads:
            fit, head = self._weak_heads[0]
            if head.position + _SAME_BURST >= self._search.earliest:
                return
            del self._weak_heads[0]
            if head.header and self._is_wanted(head):
                position, symbols = round(head.position), layout_of(head.header).symbols
                yield from self._announce(
                    _Announced(position, fit.offset, symbols, head.header, head, fit)
                )
            else:
                yield head

    def _is_wanted(self, head: Burst) -> bool:
        return head.header is not None and self._wants(head.header)

    def _heads(self, result: Demodulated, windows: _Windows) -> list[Burst]:
        headers = decode_headers(self._code, data_of(result.symbols))
        return [
            Burst._make((*values, math.nan, header, None, is_other_version, False))
            for values, (header, is_other_version) in zip(
                _measurements(result, windows), headers, strict=True
            )
        ]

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

    def _floors(self, positions: Values, offsets: Values) -> Values:
        size = _SILENCE_FROM - _SILENCE_TO
        silences, levels = self._stream.windows(positions - _SILENCE_FROM, offsets, size)
        # Both samples of each symbol, clear of the ends that the filter takes.
        firsts, count = np.array([[3, 4]]), silences.shape[1] // RECEIVER_SPS - 4
        matched = rough_symbols(silences, firsts, count).reshape(len(silences), -1)
        floors: Values = levels**2 * energy(matched) / matched.shape[1]
        return floors

    def _read_bodies(self) -> Iterator[Burst]:
        batches: dict[int, list[_Announced]] = defaultdict(list)
        waiting: list[_Announced] = []
        for burst in self._announced:
            if burst.position > self._latest_start(burst.symbols) - _MOST_DRIFT * bool(
                burst.lead_in
            ):
                waiting.append(burst)
            elif burst.lead_in and self._lead_ins:
                (floor,) = self._floors(np.array([burst.position]), np.array([burst.offset]))
                yield self._lead_ins.whole(burst.lead_in, burst.head)._replace(floor=floor)
            else:
                batches[burst.symbols].append(burst)
        self._announced = waiting
        for symbols, batch in batches.items():
            yield from self._read_batch(batch, symbols)

    def _read_batch(self, batch: list[_Announced], symbols: int) -> Iterator[Burst]:
        headers = [burst.header for burst in batch]
        windows = self._windows(batch, symbols)
        # A header that has been read is as good as a longer preamble.
        known = known_symbols(modulate(header_bits(self._code, headers), "qpsk"), symbols)
        cfo = np.array([burst.head.cfo - burst.offset for burst in batch])
        result = demodulate(windows.samples, cfo, windows.offsets, known, HEAD_SYMBOLS)
        bodies = data_of(result.symbols)[:, HEADER_SYMBOLS:]
        measured = _measurements(result, windows)
        floors = self._floors(windows.positions, windows.offsets)
        rows = zip(measured, floors.tolist(), headers, bodies, windows.had_glitch, strict=True)
        for values, floor, header, body, had_glitch in rows:
            yield Burst._make((*values, floor, header, body, False, had_glitch))
