"""Takes one channel from a stream, at any instants: a mixer, then a windowed-sinc filter."""

import functools
import math
import statistics
from collections import deque

import numpy as np
from scipy.special import i0

from ...arrays import Frames, Values
from ...kernels import kernel
from ...link.sync.history import History
from ...link.sync.tones import shift

# For a stop band of 55 dB.
_KAISER_BETA = 5.0
# Each output's instant is rounded to one part in this many of a cycle at the cut-off frequency.
_PHASES_PER_CYCLE = 256
# Far above the full scale of 32-bit integers. The squares of larger samples could overflow.
_MAX_AMPLITUDE = 1e12


@functools.lru_cache(maxsize=8)
def _filter_bank(cutoff: float, reach: int) -> Values:
    """A row for each fraction of a sample from 0 to 1."""
    phases = math.ceil(_PHASES_PER_CYCLE * cutoff)
    times = np.arange(1 - reach, reach + 1) - np.arange(phases + 1)[:, None] / phases
    window = i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (times / reach) ** 2, 0)))
    taps = np.sinc(2 * cutoff * times) * window
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


@kernel("float32[n]", "float32[n]", "float32[phases, taps]", "float64[outputs]")
def _interpolated(real: Values, imaginary: Values, bank: Values, places: Values) -> Frames:
    """Each output's taps begin at the whole part of its place."""
    outputs, size = np.zeros(len(places), np.complex64), bank.shape[1]
    for index in range(len(places)):
        if not 0 <= places[index] <= len(real) - size:
            raise ValueError("a filter's taps lie outside the samples")
        first = int(places[index])
        taps = bank[int((places[index] - first) * (len(bank) - 1) + 0.5)]
        own_real, own_imaginary = real[first:], imaginary[first:]
        x = y = np.float32(0)
        for i in range(size):
            x += taps[i] * own_real[i]
            y += taps[i] * own_imaginary[i]
        outputs[index] = complex(x, y)
    return outputs


@kernel("complex64[n]")
def _sane(samples: Frames) -> Frames:
    """A copy with zeros for the samples that are not finite, or are absurd."""
    kept = np.empty(len(samples), np.complex64)
    for i in range(len(samples)):
        is_sane = abs(samples[i].real) + abs(samples[i].imag) < _MAX_AMPLITUDE
        kept[i] = samples[i] if is_sane else 0
    return kept


def _padded(samples: Frames, start: int, stop: int) -> Frames:
    """A copy from `start` to `stop`, with zeros for what lies outside the `samples`."""
    window, known = np.zeros(stop - start, np.complex64), samples[max(start, 0) : max(stop, 0)]
    window[max(-start, 0) :][: len(known)] = known
    return window


class Resampler:
    """Passes `cutoff` on each side of a centre, both in cycles a sample.

    Its filter reaches `reach` samples each way.
    """

    def __init__(self, cutoff: float, reach: float) -> None:
        self.reach = math.ceil(reach)
        self._bank = _filter_bank(min(cutoff, 0.5), self.reach)

    def at(self, samples: Frames, places: Values, centre: float, origin: int = 0) -> Frames:
        """The channel around `centre`, at the rising positions `places`.

        `samples` begin at the position `origin`, and are taken to be zeros elsewhere. The mixer's
        phase depends on the position alone, so that the results of several calls join up.
        """
        if not len(places):
            return np.zeros(0, np.complex64)
        first = math.floor(places[0]) + 1 - self.reach
        window = _padded(samples, first - origin, math.floor(places[-1]) + 2 + self.reach - origin)
        mixed = shift(window[None], np.array([-centre]))[0]
        outputs = _interpolated(mixed.real, mixed.imag, self._bank, places - math.floor(places[0]))
        turned: Frames = outputs * np.complex64(np.exp(-2j * np.pi * (centre * first % 1)))
        return turned


class ResampledStream:
    """A stream's recent samples, and the channel around `centre` at one in every `step` of them.

    With a `dc_block`, a radio's DC offset is measured over each so many samples, and taken out.
    """

    def __init__(self, resampler: Resampler, centre: float, step: float, dc_block: int = 0) -> None:
        self._dc_block, self._dc, self._block_sum = dc_block, 0j, 0j
        self._block_means: deque[complex] = deque(maxlen=3)
        self._resampler, self.centre, self.step = resampler, centre, step
        #: The channel's sample k lies at the input's position k × `step`.
        self.input, self.channel = History(0), History(0)
        #: The first of the input's samples that is still kept.
        self.first = 0

    def append(self, samples: Frames) -> None:
        """Add the stream's next `samples`. Any that is not finite, or is absurd, becomes zero."""
        samples = _sane(samples)
        self.input.append(self._without_dc(samples) if self._dc_block else samples)
        self._resample(self.input.end - self._resampler.reach)

    def _without_dc(self, samples: Frames) -> Frames:
        """The offset is the median of the last three blocks' means, so no glitch moves it."""
        first = 0
        while first < len(samples):
            room = self._dc_block - (self.input.end + first) % self._dc_block
            part, first = samples[first : first + room], first + room
            self._block_sum += complex(part.sum(dtype=np.complex128))
            part -= np.complex64(self._dc)
            if len(part) == room:
                self._block_means.append(self._block_sum / self._dc_block)
                parts = zip(*((mean.real, mean.imag) for mean in self._block_means), strict=True)
                self._dc, self._block_sum = complex(*map(statistics.median, parts)), 0j
        return samples

    def drain(self) -> None:
        """Bring the channel up to the input's end, as if silence followed."""
        self._resample(self.input.end)

    def _resample(self, stop: int) -> None:
        places = self.step * np.arange(self.channel.end, math.ceil(stop / self.step))
        self.channel.append(self.at(places, self.centre))

    def at(self, places: Values, centre: float) -> Frames:
        """As `Resampler.at`, on the samples that are kept."""
        return self._resampler.at(self.input.since(self.first), places, centre, self.first)

    def window(self, start: int, stop: int, margin: int, limit: int) -> Frames:
        """The input from `start` to `stop` and a `margin` beyond, but zeros from `limit` on."""
        known = self.input.since(self.first)[: max(limit - self.first, 0)]
        return _padded(known, start - margin - self.first, stop + margin - self.first)

    def forget_before(self, position: int) -> None:
        """No sample of the input before `position` will be asked for again, nor of the channel."""
        position = min(position, int(self.channel.end * self.step)) - self._resampler.reach - 1
        self.first = max(self.first, position)
        self.input.forget_before(self.first)
        self.channel.forget_before(int(self.first / self.step))
