"""The receiver's second stage, which reads each burst's header and cuts out the rest."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Values
from ...core.modulation import modulate
from ...core.vectors import energy
from ..frame.coding import Code
from ..frame.framing import header_bits
from ..frame.header import Header
from ..frame.layout import (
    HEAD_SYMBOLS,
    PREAMBLE_SYMBOLS,
    data_of,
    known_symbols,
    layout_of,
)
from ..frame.lead_in import LeadIn
from ..frame.pulse import RECEIVER_SPS, Rates
from .bodies import Bodies, Reading, Windows, measurements
from .burst import Burst, decode_headers
from .carrier import PreambleFit, fit_preambles
from .demodulator import Demodulated, demodulate, demodulate_roughly
from .downconverter import RecentSamples
from .finder import Findings
from .lead_in_reader import LeadInFit, LeadInReader
from .search import rough_symbols
from .timing import MARGIN, window_samples
from .wide_search import LEAD, Candidate, Candidates, is_strongest_nearby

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


class Reader:
    """Takes what a `Finder` gives. Bursts come out as soon as they end.

    The search never pauses for a burst, so one that was cut short or lied about its length
    costs no other.

    Args:
        rates: The finder's rates.
        wants: Says whether the body after a header is worth demodulating.
        lead_in: The finder's lead-in, if it has one.
    """

    def __init__(
        self, rates: Rates, wants: Callable[[Header], bool], lead_in: LeadIn | None
    ) -> None:
        self._stream, self._code, self._wants = RecentSamples(rates), Code(), wants
        self._candidates = Candidates()
        self._lead_ins = lead_in and LeadInReader(lead_in, self._stream)
        # Heads read by their lead-ins, until the plain search has had its chance at them.
        self._weak_heads: list[tuple[LeadInFit, Burst]] = []
        self._announced: list[_Announced] = []
        self._on_air: list[_Announced] = []

    def read(self, findings: Sequence[Findings]) -> Reading:
        """The bursts that end in the next `findings`, of which there is at least one."""
        for found in findings:
            self._stream.append(found.centred, found.raw)
            self._candidates.add(found.candidates, found.settled)
            if self._lead_ins:
                self._lead_ins.add(found.words, found.words_settled)
        with np.errstate(all="ignore"):
            if self._lead_ins:
                self._weak_heads += self._lead_ins.heads(self._latest_start(HEAD_SYMBOLS))
            heads = [*self._read_heads(), *self._settle_weak_heads()]
            weak, bodies = self._cut_bodies()
        self._forget_old_samples()
        return Reading(heads + weak, bodies)

    def _latest_start(self, symbols: int) -> int:
        """The last position at which `symbols` symbols have arrived whole."""
        return self._stream.end + _LEAD - window_samples(symbols)

    def _windows(self, found: list[Candidate] | list[_Announced], lag: int, size: int) -> Windows:
        """`size` samples for each, which begin `lag` samples after its position."""
        positions = np.array([each.position for each in found])
        offsets = np.array([each.offset for each in found])
        samples, levels = self._stream.windows(positions + lag, offsets, size)
        return Windows(samples, levels, np.zeros(len(found), bool), positions, offsets)

    def _forget_old_samples(self) -> None:
        unread = self._candidates.earliest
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
        while ready := self._candidates.take(latest, _MOST_HEADS_AT_ONCE):
            windows = self._windows(ready, -_LEAD, window_samples(HEAD_SYMBOLS))
            yield from self._read_heads_in(windows.cleaned())

    def _read_heads_in(self, windows: Windows) -> Iterator[Burst]:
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
            if head.position + _SAME_BURST >= self._candidates.earliest:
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

    def _heads(self, result: Demodulated, windows: Windows) -> list[Burst]:
        headers = decode_headers(self._code, data_of(result.symbols))
        return [
            Burst._make((*values, math.nan, header, None, is_other_version, False))
            for values, (header, is_other_version) in zip(
                measurements(result, windows), headers, strict=True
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

    def _floors(self, found: list[_Announced]) -> Values:
        """The noise power a symbol in the silence before each."""
        silences = self._windows(found, -_SILENCE_FROM, _SILENCE_FROM - _SILENCE_TO)
        # Both samples of each symbol, clear of the ends that the filter takes.
        firsts, count = np.array([[3, 4]]), silences.samples.shape[1] // RECEIVER_SPS - 4
        matched = rough_symbols(silences.samples, firsts, count).reshape(len(found), -1)
        floors: Values = silences.levels**2 * energy(matched) / matched.shape[1]
        return floors

    def _cut_bodies(self) -> Reading:
        """Those that have arrived whole. One with a lead-in is demodulated here and now."""
        batches: dict[int, list[_Announced]] = defaultdict(list)
        waiting, weak = [], []
        for burst in self._announced:
            drift = _MOST_DRIFT if burst.lead_in else 0
            if burst.position > self._latest_start(burst.symbols) - drift:
                waiting.append(burst)
            elif burst.lead_in and self._lead_ins:
                (floor,) = self._floors([burst])
                weak.append(self._lead_ins.whole(burst.lead_in, burst.head)._replace(floor=floor))
            else:
                batches[burst.symbols].append(burst)
        self._announced = waiting
        return Reading(weak, [self._bodies(batch, symbols) for symbols, batch in batches.items()])

    def _bodies(self, batch: list[_Announced], symbols: int) -> Bodies:
        headers = [burst.header for burst in batch]
        windows = self._windows(batch, -_LEAD, window_samples(symbols)).cleaned()
        cfo = np.array([burst.head.cfo - burst.offset for burst in batch])
        # A header that has been read is as good as a longer preamble.
        known = known_symbols(modulate(header_bits(headers), "qpsk"), symbols)
        return Bodies(headers, windows, cfo, known, self._floors(batch))
