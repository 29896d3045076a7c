"""Finds lead-ins far below the noise, at any carrier offset.

Mixing with the chirp's conjugate turns it into a tone, so one transform tries every offset. A
late chirp looks like a low one, though, so the tone gives only a line in time and frequency. The
sync word then picks the point on that line. Times are in symbols.
"""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from ...arrays import Frames, Values
from ...core.vectors import powers_of
from ...kernels import kernel
from ..frame.lead_in import SWEEP, LeadIn, chirp_at
from ..frame.pulse import ROLL_OFF, pulse_at
from .history import History, cut_windows, normalized
from .interference import SEGMENT, cancel_tones
from .tones import shift

#: The chirp is looked for this often in its own length, which loses 1.2 dB at most.
_HOPS = 4
_LEAST_SAMPLES_PER_SYMBOL = 3
# Times the median bin. It takes the power out of strong neighbours, and little out of noise.
_HIGHEST_BIN = 6
# Powers over the noise. Noise passes the first some 20 times a second at 500 kBd, and one of
# those in 400 then passes the second.
_CHIRP_THRESHOLD, _SYNC_MARGIN = 13, 6
# Noise does not reach this with both.
_CERTAIN = 22
_MOST_SAMPLES_AT_ONCE = 1 << 17


class SyncWord(NamedTuple):
    start: float
    #: In cycles a symbol.
    offset: float
    is_certain: bool


def _shaped(symbols: Frames, times: Values) -> Frames:
    near = np.rint(times).astype(int)[:, None] + np.arange(-6, 7)
    weights = pulse_at(times[:, None] - near) * ((near >= 0) & (near < len(symbols)))
    shaped: Frames = (symbols.take(near, mode="clip") * weights).sum(axis=1).astype(np.complex64)
    return shaped


@kernel("complex64[rows, n]", "int64")
def _highest_tones(spectra: Frames, reach: int) -> tuple[Values, Values]:
    """Each row's highest power within ±`reach` bins, over their mean; and its bin.

    A tone between two bins shows in their difference, which spares a transform twice as long.
    """
    if not 0 < reach < spectra.shape[1]:
        raise ValueError("the search reaches beyond the spectrum")
    scores, bins = np.zeros(len(spectra)), np.zeros(len(spectra))
    for row in range(len(spectra)):
        spectrum, total, highest, best = spectra[row], np.float32(0), np.float32(0), 0
        for index in range(-reach, reach):
            own, step = spectrum[index], spectrum[index + 1] - spectrum[index]
            power = own.real * own.real + own.imag * own.imag
            between = np.float32(0.5) * (step.real * step.real + step.imag * step.imag)
            total += power
            if max(power, between) > highest:
                highest, best = max(power, between), index
        if highest > 0:
            # The ratio of a bin's neighbours to it gives the fraction (Jacobsen's estimator).
            best += abs(spectrum[best + 1]) > abs(spectrum[best]) and best + 1 < reach
            left, middle, right = spectrum[best - 1], spectrum[best], spectrum[best + 1]
            slope, curve = left - right, 2 * middle - left - right
            fraction = (slope * curve.conjugate()).real / (abs(curve) ** 2 + 1e-30)
            scores[row] = 2 * reach * highest / total
            bins[row] = best + min(max(fraction, -1.0), 1.0)
    return scores, bins


class ChirpSearch:
    """Works on a fixed grid of the stream, so that its results do not depend on the chunking."""

    def __init__(self, lead_in: LeadIn, samples_per_symbol: float, reach: float) -> None:
        """`reach` is the largest carrier offset, in cycles a symbol."""
        self._length = length = lead_in.length
        # A hop has `_raw_hop` of the radio's samples, and `_hop` once it is cut down to the band.
        self._raw_hop = fft.next_fast_len(math.ceil(length / _HOPS * samples_per_symbol))
        # Tones are cancelled over runs of whole hops.
        self.run_samples = -(-SEGMENT // self._raw_hop) * self._raw_hop
        band = 1 + ROLL_OFF + 2 * reach
        hop_symbols = self._raw_hop / samples_per_symbol
        self._hop = fft.next_fast_len(math.ceil(hop_symbols * max(band, _LEAST_SAMPLES_PER_SYMBOL)))
        self._rate = self._hop / hop_symbols
        half = min(int(hop_symbols * band), self._raw_hop - 1) // 2
        self._band = np.arange(-half, half + 1)

        self._size = size = _HOPS * self._hop
        times = np.arange(3 * size) / self._rate
        self._unchirp = chirp_at(times, length).conj()
        self._window = (self._unchirp * (times < length))[:size]
        # An early or late chirp's tone lies a little beyond the range of offsets.
        self._most_bin = min(int((reach + SWEEP / _HOPS) / self._rate * size), size // 2 - 1)
        word = _shaped(lead_in.sync_word, times - length) * self._unchirp
        self._word_spectrum = fft.fft(word).conj()

        self._waiting: Frames = np.zeros(0, np.complex64)
        self._samples, self._next = History(2 * size), -size // 2
        # The power and the tone in each of the last windows.
        self._peaks = deque([(0.0, 0.0)] * (2 * _HOPS), maxlen=2 * _HOPS + 1)

    @property
    def earliest(self) -> float:
        """No sync word that is yet to be reported starts before this."""
        return (self._next - self._size // 2) / self._rate

    def feed(self, samples: Frames) -> Iterator[SyncWord]:
        waiting = np.concatenate([self._waiting, samples])
        whole = len(waiting) // self.run_samples * self.run_samples
        step = max(_MOST_SAMPLES_AT_ONCE // self.run_samples, 1) * self.run_samples
        self._waiting = waiting[whole:]
        for first in range(0, whole, step):
            self._samples.append(self._whitened(waiting[first : min(first + step, whole)]))
            yield from self._search()
            self._samples.forget_before(self._next - 2 * self._size)

    def _whitened(self, samples: Frames) -> Frames:
        """The band alone, with every hop at one power, so that no impulse outweighs the rest."""
        runs, _ = cut_windows(
            samples, np.arange(0, len(samples), self.run_samples), self.run_samples
        )
        hops = cancel_tones(runs).reshape(-1, self._raw_hop)
        band = fft.fft(hops, overwrite_x=True)[:, self._band]
        powers = powers_of(band)
        limits = _HIGHEST_BIN * np.median(powers[:, ::3], axis=1, keepdims=True) + 1e-12
        spectra = np.zeros((len(hops), self._hop), np.complex64)
        spectra[:, self._band] = band * np.sqrt(limits / np.maximum(powers, limits))
        return normalized(fft.ifft(spectra, overwrite_x=True))[0].ravel()

    def _search(self) -> Iterator[SyncWord]:
        # A window is judged once those after it are known, and by then its sync word has arrived.
        size, hop = self._size, self._hop
        samples = self._samples.since(self._next)
        if (count := (len(samples) - size - size // 2) // hop + 1) < 1:
            return
        windows = np.lib.stride_tricks.sliding_window_view(samples, size)[: count * hop : hop]
        spectra = fft.fft(windows * self._window, overwrite_x=True)
        scores, bins = _highest_tones(spectra, self._most_bin)
        for peak in zip(scores.tolist(), (bins / size).tolist(), strict=True):
            self._peaks.append(peak)
            score, tone = self._peaks[_HOPS]
            if score > _CHIRP_THRESHOLD and self._peaks[_HOPS] == max(self._peaks):
                yield from self._find_word(self._next - size, tone, score)
            self._next += hop

    def _find_word(self, start: int, tone: float, chirp_score: float) -> Iterator[SyncWord]:
        """Under the chirp's conjugate, each point of the line is a plain delay."""
        size, rate = self._size, self._rate
        first = start - size // 2
        samples = self._samples.since(first)[None, : 3 * size]
        # The chirp's own frequency, half its length before `start`.
        tone -= SWEEP / self._length * (size // 2) / rate**2
        mixed = shift(samples, np.array([-tone]))[0] * self._unchirp
        powers = powers_of(fft.ifft(fft.fft(mixed) * self._word_spectrum)[:size])
        late = int(powers.argmax())
        score = powers[late] / powers.mean()
        if score > math.log(size) + _SYNC_MARGIN:
            offset = tone * rate + SWEEP / self._length * late / rate
            is_certain = bool(min(score, chirp_score) > _CERTAIN)
            yield SyncWord((first + late) / rate + self._length, offset, is_certain)
