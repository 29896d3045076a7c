"""OFDM: the tag is a small complex gain on each cyclic prefix.

Receivers discard the prefix, and subtracting the symbol's tail from it cancels the message. A
gain, unlike an added sequence, passes through the channel with the signal that it rides on. So
Bob needs no equaliser and no carrier phase, and the tag keeps to the signal's own band.
Training that repeats, as 802.11's does, only looks like a prefix, and the tag begins after it.
"""

import functools
import math
from typing import Any

import numpy as np
from scipy import fft, ndimage

from ... import limits
from ...arrays import Frames, Values
from ...core.vectors import energy
from ...errors import ParameterError
from ...kernels import kernel, subroutine
from .host import Draw, Host, HostBurst, Option, Residuals, is_binary

# The gain is a sum of this many sine arches over the prefix. More would widen the spectrum.
_ARCHES = 4
_VALUES_PER_SYMBOL = 2 * _ARCHES
# The tag's energy, in samples of the signal, for 12 symbols of QPSK. A longer burst can afford
# somewhat more, and BPSK needs more, since it decodes at a lower SNR.
_ENERGY, _SYMBOLS, _GROWTH = 15, 12, 0.25
_FOR_BPSK, _MOST_POWER = 1.9, 0.25
# A shorter burst gets the power that one of this length does, since more would harm its receiver.
_AMPLE_SYMBOLS = 11
# Of a prefix's mean power. It keeps a near-silent prefix from being raised without limit.
_LOAD = 0.02
# Of the signal's own spectral density, which thus rises by 0.5 dB at most.
_MOST_OF_SKIRT = 0.12
# Times the median symbol's, and the median place's.
_MOST_SYMBOL_ENERGY, _MOST_ERROR = 4, 1.5
_LEAST_SIMILARITY = 0.6
# Training is looked for among this many symbols. It repeats nearly as well as a prefix does.
_MAX_TRAINING_SYMBOLS = 6
_MIN_TRAINING_SHARE = 0.75
# Of a tag that begins at the first symbol although there is training, as older ones do.
_OVER_TRAINING_PRIOR = 0.2
# Bob allows for the loss of this share of a burst's start, and of at most this many symbols.
_MAX_LOST_SHARE = 0.06
_MAX_LOST_SYMBOLS = 30
_LOST_PRIOR = 0.1


@kernel("complex64[n]", "int64", "int64", "int64", "int64")
def _symbol_timing(samples: Frames, first: int, count: int, size: int, prefix: int) -> Any:
    """The start, within a period from `first`, at which `count` prefixes best match their tails.

    Also the turn that the carrier offset gives a tail, and how alike the two are, from 0 to 1.
    """
    period = size + prefix
    products, powers = np.zeros(period, np.complex64), np.zeros(period, np.float32)
    for symbol in range(count + 1):
        early = samples[first + symbol * period :]
        late = early[size:]
        for i in range(min(period if symbol < count else prefix, len(late))):
            a, b = early[i], late[i]
            products[i] += a * b.conjugate()
            powers[i] += a.real * a.real + a.imag * a.imag + b.real * b.real + b.imag * b.imag
    best, highest, turn = 0, np.float64(0), np.complex128(1)
    product, power = np.complex128(products[:prefix].sum()), np.float64(powers[:prefix].sum())
    for start in range(period):
        similarity = 2 * abs(product) / (power + 1e-9)
        if similarity > highest:
            best, highest, turn = start, similarity, product / abs(product)
        product += products[(start + prefix) % period] - products[start]
        power += powers[(start + prefix) % period] - powers[start]
    return first + best, turn, highest


@kernel("complex64[n]", "int64[symbols]", "int64", "float64", is_brief=True)
def _training_symbols(samples: Frames, starts: Values, size: int, least: float) -> int:
    """How many symbols there are up to the last that repeats the one before, without a prefix."""
    count = 0
    for symbol in range(1, len(starts)):
        start = starts[symbol]
        if start < size or start + size > len(samples):
            continue
        early, late = samples[start - size :], samples[start:]
        product, power = np.complex64(0), np.float32(0)
        for i in range(size):
            a, b = early[i], late[i]
            product += a * b.conjugate()
            power += a.real * a.real + a.imag * a.imag + b.real * b.real + b.imag * b.imag
        if 2 * abs(product) > least * power:
            count = symbol + 1
    return count


@subroutine
def _orthonormalize(shapes: Values, arches: Values, weights: Values) -> None:
    """Gram-Schmidt, so that the arches times the signal are orthonormal."""
    for k in range(len(arches)):
        for i in range(len(weights)):
            shapes[k, i] = arches[k, i]
        for j in range(k + 1):
            product = np.float32(0)
            for i in range(len(weights)):
                product += shapes[k, i] * shapes[j, i] * weights[i]
            for i in range(len(weights)):
                shapes[k, i] = (
                    shapes[k, i] - product * shapes[j, i]
                    if j < k
                    else shapes[k, i] / np.sqrt(product)
                )


@kernel("complex64[n]", "int64[symbols]", "float32[arches, width]", "complex64[symbols, arches]")
def _tag_waveform(samples: Frames, starts: Values, arches: Values, values: Frames) -> Frames:
    tag, shapes = np.zeros(len(samples), np.complex64), np.empty(arches.shape, np.float32)
    for symbol in range(len(starts)):
        signal = samples[starts[symbol] : starts[symbol] + arches.shape[1]]
        if starts[symbol] < 0 or len(signal) != arches.shape[1]:
            raise ValueError("a prefix lies outside the samples")
        _orthonormalize(shapes, arches, np.abs(signal) ** 2 + np.float32(_LOAD))
        for k in range(len(arches)):
            for i in range(len(signal)):
                tag[starts[symbol] + i] += values[symbol, k] * shapes[k, i] * signal[i]
    return tag


@subroutine
def _trusts(samples: Frames, starts: Values, width: int, size: int, turn: complex) -> Any:
    """A weight for each place in the prefix. Multipath spoils the first, in every symbol."""
    errors = np.full(width, 1e-9, np.float32)
    for start in starts:
        for i in range(width * (start >= 0 and start + size + width <= len(samples))):
            error = samples[start + i] - np.complex64(turn) * samples[start + size + i]
            errors[i] += error.real * error.real + error.imag * error.imag
    return np.minimum(np.float32(_MOST_ERROR * np.median(errors)) / errors, np.float32(1))


@subroutine
def _limit_outliers(symbols: Frames) -> None:
    """So that one symbol under an impulse, or cut short, does not outweigh the rest."""
    energies = (np.abs(symbols) ** 2).sum(axis=1)
    limit = _MOST_SYMBOL_ENERGY * np.median(energies) if len(energies) else 0.0
    for symbol in np.flatnonzero(energies > limit):
        symbols[symbol] *= limit / energies[symbol]


@kernel("complex64[n]", "int64[trials, symbols]", "float32[arches, width]", "int64", "complex128")
def _residuals(samples: Frames, starts: Values, arches: Values, size: int, turn: complex) -> Frames:
    width = arches.shape[1]
    values = np.zeros((len(starts), starts.shape[1] * len(arches)), np.complex64)
    shapes, weights = np.empty(arches.shape, np.float32), np.empty(width, np.float32)
    products = np.empty(width, np.complex64)
    for trial in range(len(starts)):
        trusts = _trusts(samples, starts[trial], width, size, turn)
        for symbol in range(starts.shape[1]):
            start = starts[trial, symbol]
            if start < 0 or start + size + width > len(samples):
                continue
            for i in range(width):
                early, late = samples[start + i], np.complex64(turn) * samples[start + size + i]
                mean = np.float32(0.5) * (early + late)
                products[i] = trusts[i] * (early - late) * mean.conjugate()
                weights[i] = mean.real * mean.real + mean.imag * mean.imag + np.float32(_LOAD)
            _orthonormalize(shapes, arches, weights)
            for k in range(len(arches)):
                for i in range(width):
                    values[trial, symbol * len(arches) + k] += shapes[k, i] * products[i]
        _limit_outliers(values[trial].reshape(starts.shape[1], len(arches)))
    return values


@functools.lru_cache(maxsize=256)
def _priors(timings: int, lost: int, total: float) -> Values:
    """For `timings` rows with the start whole, then one for each number of symbols `lost`."""
    whole = np.full(timings, (1 - _LOST_PRIOR) / timings)
    return total * np.append(whole, np.full(lost, _LOST_PRIOR / max(lost, 1)))


def _with_lost_starts(rows: Values, total_prior: float) -> Residuals:
    """Add the middle one of `rows` again, as it would lie had whole symbols gone before it."""
    timings, size = rows.shape
    lost = min(math.ceil(_MAX_LOST_SHARE * size / _VALUES_PER_SYMBOL), _MAX_LOST_SYMBOLS)
    values = np.zeros((timings + lost, size), np.float32)
    values[:timings] = rows
    for index in range(lost):
        shift = _VALUES_PER_SYMBOL * (index + 1)
        values[timings + index, shift:] = rows[timings // 2, :-shift]
    return Residuals(values, _priors(timings, lost, total_prior))


class Ofdm(Host):
    name = "ofdm"
    options = (
        Option("fft_length", "--fft-length N", "for ofdm, in samples of IN", 64, limits.FFT_LENGTH),
        Option(
            "prefix_length",
            "--prefix-length N",
            "for ofdm, in samples too",
            16,
            limits.PREFIX_LENGTH,
        ),
    )
    # Most of the tag shows the sender, which must work far below where the payload decodes.
    payload_share = 0.28
    # A preamble may be much weaker than the data, as GNU Radio's is by 6 dB.
    edge_share = 0.05
    preamble_likeness = 0.42

    def __init__(self, sample_rate_hz: float, fft_length: int, prefix_length: int) -> None:
        self._size, self._prefix = fft_length, prefix_length
        if self._prefix > self._size:
            raise ParameterError("prefix_length", f"must be at most the FFT's {self._size} samples")
        self.preamble = self._period = self._size + self._prefix
        self.cell = max(-(-self._period // 5), 16)
        width = self._prefix
        phases = np.outer(np.arange(1, _ARCHES + 1), np.arange(1, width + 1)) / (width + 1)
        self._arches = np.sin(np.pi * phases).astype(np.float32)
        self._trials = max(round(self._prefix / 16), 1) * np.arange(-1, 2)[:, None]

    def _symbols(self, burst: HostBurst) -> tuple[Values, complex, float]:
        period = self._period
        first, turn, similarity = _symbol_timing(
            burst.samples,
            burst.margin - period // 2,
            max(round(burst.length / period), 1),
            self._size,
            self._prefix,
        )
        count = int((burst.margin + burst.length - first) / period + 0.7)
        return first + period * np.arange(count), turn, similarity

    def _training(self, burst: HostBurst, starts: Values, similarity: float) -> int:
        """How many of the symbols at `starts` are left alone, given their prefixes' similarity."""
        least = _MIN_TRAINING_SHARE * similarity
        return _training_symbols(burst.samples, starts[:_MAX_TRAINING_SYMBOLS], self._size, least)

    def _tagged_starts(self, burst: HostBurst) -> Values:
        starts, _, similarity = self._symbols(burst)
        return starts[self._training(burst, starts, similarity) :]

    def _oversampling(self, burst: HostBurst) -> float:
        """The sampled band over the occupied one, against that of 52 carriers in 64."""
        rows = burst.samples[: len(burst.samples) // 32 * 32].reshape(-1, 32)
        spectrum = (np.abs(fft.fft(rows)) ** 2).mean(axis=0)
        occupied = np.mean(spectrum > 0.4 * spectrum.mean())
        return max(0.8 / float(occupied), 1) if occupied else 1

    def is_tag_weak(self, burst: HostBurst) -> bool:
        return round(burst.length / self._period) < _AMPLE_SYMBOLS

    def tag_waveform(self, burst: HostBurst, draw: Draw) -> Frames:
        starts = self._tagged_starts(burst)
        count = max(len(starts), _AMPLE_SYMBOLS)
        needed = _ENERGY * (count / _SYMBOLS) ** _GROWTH * self._oversampling(burst)
        symbols = burst.samples.take(starts[:, None] + np.arange(self._period), mode="clip")
        needed *= _FOR_BPSK if is_binary(fft.fft(symbols[:, self._prefix :])) else 1
        power = min(needed / (count * self._prefix), _MOST_POWER)
        values = draw(_VALUES_PER_SYMBOL * len(starts), power)
        if not len(starts):
            return np.zeros(len(burst.samples), np.complex64)
        # The tag's power is relative to the prefixes.
        values = values * (self._prefix / _VALUES_PER_SYMBOL) ** 0.5
        levels = np.sqrt(energy(symbols) / self._period)[:, None]
        gains = levels * values.astype(np.float32).view(np.complex64).reshape(-1, _ARCHES)
        return self._in_band(_tag_waveform(burst.samples, starts, self._arches, gains), burst)

    def _in_band(self, tag: Frames, burst: HostBurst) -> Frames:
        """Turned down wherever it would stand out from the skirts of the signal's spectrum."""
        size = fft.next_fast_len(len(tag))
        spectra = fft.fft(np.stack([tag, burst.samples]), size)
        own, signals = ndimage.uniform_filter1d(
            np.abs(spectra) ** 2, 2 * size // self._size + 1, mode="wrap"
        )
        gains = np.sqrt(np.clip(_MOST_OF_SKIRT * signals / (own + 1e-30), 0, 1))
        limited: Frames = fft.ifft(spectra[0] * gains)[: len(tag)]
        return limited

    def residuals(self, burst: HostBurst) -> list[Residuals]:
        starts, turn, similarity = self._symbols(burst)
        values = _residuals(burst.samples, starts + self._trials, self._arches, self._size, turn)
        rows = values.view(np.float32)
        training = self._training(burst, starts, similarity)
        if not training:
            return [_with_lost_starts(rows, 1.0)]
        priors = np.full(len(rows), (1 - _OVER_TRAINING_PRIOR) / len(rows))
        after = Residuals(rows[:, _VALUES_PER_SYMBOL * training :], priors)
        return [after, _with_lost_starts(rows, _OVER_TRAINING_PRIOR)]

    def mismatch(self, burst: HostBurst) -> str | None:
        expected = burst.snr / (1 + burst.snr) if 0 < burst.snr < np.inf else 1
        if self._symbols(burst)[2] > _LEAST_SIMILARITY * expected:
            return None
        return f"it has no cyclic prefix of {self._prefix} samples before every {self._size}"
