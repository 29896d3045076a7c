"""Finds bursts in a stream of samples, reads their headers and demodulates the rest."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Frames, Values
from ..core.modulation import modulate
from ..core.vectors import energy
from .coding import Code
from .header import HEADER_BYTES, Header, UnknownVersion, parse_header
from .layout import (
    HEAD_SYMBOLS,
    HEADER_SYMBOLS,
    PREAMBLE_SYMBOLS,
    data_of,
    known_symbols,
    layout_of,
)
from .pulse import RECEIVER_SPS
from .softbits import soft_bits
from .sync.carrier import preamble_cfo
from .sync.demodulator import Demodulated, demodulate, normalize
from .sync.search import PreambleSearch, roughly_matched
from .sync.timing import MARGIN, window_samples

# The share of the power that a preamble must explain. Noise reaches it once in 1e8 candidates,
# and a real burst falls to it at -6 dB, far below where a header decodes.
_LEAST_PREAMBLE_SHARE = 0.18
_LEAD = RECEIVER_SPS * MARGIN
# The silence that gives the noise floor, clear of the first pulses and of the burst before.
_SILENCE_FROM, _SILENCE_TO = RECEIVER_SPS * 42, RECEIVER_SPS * 8
# Forged headers that each claim a long body would otherwise multiply the work twentyfold.
_MOST_OVERLAPPING = 2


@dataclass(frozen=True)
class Burst:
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


@dataclass(frozen=True)
class _Announced:
    """A burst whose header has been read, and whose body is still arriving."""

    position: int
    header: Header
    head: Burst

    @property
    def end(self) -> int:
        return self.position + RECEIVER_SPS * layout_of(self.header).symbols


def _measured(result: Demodulated, row: int, position: int, level: float, **read: object) -> Burst:
    return Burst(
        position + RECEIVER_SPS * float(result.delays[row]),
        result.symbols.shape[1],
        float(result.cfo[row]),
        float(result.noise[row]),
        float(result.amplitudes[row] * level),
        **read,  # type: ignore[arg-type]
    )


class Receiver:
    """Takes samples at two a symbol, in any chunking. Bursts come out as soon as they end.

    The search never pauses for a burst, so one that was cut short or lied about its length
    costs no other. A body is demodulated only if `wants` its header.
    """

    def __init__(self, wants: Callable[[Header], bool] = lambda header: True) -> None:
        self._search, self._code, self._wants = PreambleSearch(), Code(), wants
        self._samples = np.zeros(_SILENCE_FROM, np.complex64)
        self._first = -_SILENCE_FROM
        self._candidates: list[int] = []
        self._announced: list[_Announced] = []

    def feed(self, samples: Frames) -> list[Burst]:
        self._samples = np.concatenate([self._samples, samples])
        with np.errstate(all="ignore"):
            self._candidates += self._search.feed(samples)
            bursts = [*self._read_heads(), *self._read_bodies()]
        self._forget_old_samples()
        return sorted(bursts, key=lambda burst: burst.end)

    def _has_arrived(self, position: int, symbols: int) -> bool:
        return position - _LEAD + window_samples(symbols) <= self._first + len(self._samples)

    def _windows(self, positions: list[int], symbols: int) -> tuple[Frames, Frames]:
        starts = [position - _LEAD - self._first for position in positions]
        size = window_samples(symbols)
        return normalize(np.stack([self._samples[start : start + size] for start in starts]))

    def _forget_old_samples(self) -> None:
        needed = [self._search.settled, *self._candidates, *(a.position for a in self._announced)]
        spare = max(min(needed) - _SILENCE_FROM - self._first, 0)
        self._samples, self._first = self._samples[spare:], self._first + spare

    def _read_heads(self) -> Iterator[Burst]:
        """Announce each burst whose body is wanted, and yield the others as they are."""
        ready = [p for p in self._candidates if self._has_arrived(p, HEAD_SYMBOLS)]
        del self._candidates[: len(ready)]
        if not ready:
            return
        windows, levels = self._windows(ready, HEAD_SYMBOLS)
        cfo, shares = preamble_cfo(windows)
        real = np.flatnonzero(shares > _LEAST_PREAMBLE_SHARE)
        if not len(real):
            return
        known = known_symbols(np.zeros((len(real), 0), np.complex64), HEAD_SYMBOLS)
        result = demodulate(windows[real], cfo[real], known, PREAMBLE_SYMBOLS)
        decoded = self._code.decode(soft_bits(data_of(result.symbols)), HEADER_BYTES)
        for row, index in enumerate(real):
            position, level = ready[index], levels[index]
            try:
                header = parse_header(decoded[row].tobytes())
            except UnknownVersion:
                yield _measured(result, row, position, level, is_other_version=True)
                continue
            head = _measured(result, row, position, level, header=header)
            if header is not None and self._wants(header):
                yield from self._announce(_Announced(position, header, head))
            else:
                yield head

    def _announce(self, new: _Announced) -> Iterator[Burst]:
        """Give up on the oldest of too many bursts that would all be on the air at once."""
        head_end = new.position + window_samples(HEAD_SYMBOLS)
        overlapped = [burst for burst in self._announced if burst.end > head_end]
        self._announced.append(new)
        if len(overlapped) >= _MOST_OVERLAPPING:
            self._announced.remove(overlapped[0])
            yield overlapped[0].head

    def _floors(self, positions: list[int]) -> Values:
        starts = [position - self._first for position in positions]
        silences = np.stack([self._samples[s - _SILENCE_FROM : s - _SILENCE_TO] for s in starts])
        matched = roughly_matched(silences - silences.mean(axis=1, keepdims=True))[:, 3:-3]
        return energy(matched) / (RECEIVER_SPS**2 * matched.shape[1])

    def _read_bodies(self) -> Iterator[Burst]:
        batches: dict[int, list[_Announced]] = defaultdict(list)
        waiting: list[_Announced] = []
        for burst in self._announced:
            symbols = layout_of(burst.header).symbols
            has_arrived = self._has_arrived(burst.position, symbols)
            (batches[symbols] if has_arrived else waiting).append(burst)
        self._announced = waiting
        for symbols, batch in batches.items():
            yield from self._read_batch(batch, symbols)

    def _read_batch(self, batch: list[_Announced], symbols: int) -> Iterator[Burst]:
        windows, levels = self._windows([burst.position for burst in batch], symbols)
        # A header that has been read is as good as a longer preamble.
        packed = np.array([list(burst.header.pack()) for burst in batch], np.uint8)
        headers = modulate(self._code.encode(packed, 2 * HEADER_SYMBOLS), "qpsk")
        cfo = np.array([burst.head.cfo for burst in batch])
        result = demodulate(windows, cfo, known_symbols(headers, symbols), HEAD_SYMBOLS)
        bodies = data_of(result.symbols)[:, HEADER_SYMBOLS:]
        floors = self._floors([burst.position for burst in batch]).tolist()
        for row, burst in enumerate(batch):
            read = {"header": burst.header, "body": bodies[row], "floor": floors[row]}
            yield _measured(result, row, burst.position, levels[row], **read)
