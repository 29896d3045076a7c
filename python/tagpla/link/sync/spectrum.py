"""What a stretch of samples shows whatever the waveform: clipping, tones and other signals."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ...arrays import Frames, Values

#: These causes of failure read the same for the link and for the overlay.
SILENCE = "no signal: the radio gave no samples, or only silence"
CLIPPING = "clipping: the samples reach full scale. Lower --rx-gain, or add attenuation"
DROPPED_SAMPLES = (
    "overflow: this computer fell behind, and the radio dropped samples. Close other programs, or "
    "lower --rate"
)

_MIN_SAMPLES = 2048
_CLIPPED_SHARE = 0.02
_CLIPPED_RUN = 1024
_MIN_BINS = 256
_BINS_PER_SYMBOL_RATE = 16
#: Half of a short burst. Averaged over this, noise alone stays within about 1.4 of its floor.
_SMOOTHED_SYMBOLS = 512
_BURST_OVER_NOISE = 1.6
_STEADY_OVER_NOISE = 2.0
_CANDIDATES = 3
# Of the noise's peak. Squares that are still smaller would be lost in a running sum.
_MIN_NOISE_SHAPE = 1e-6


class Signal(NamedTuple):
    """Something that stands above the noise."""

    centre_hz: float
    #: At half power.
    width_hz: float
    #: Over the noise in a band as wide as the symbol rate.
    snr_db: float


def is_silent(samples: Frames) -> bool:
    """Whether finite `samples` are too few to judge, or all alike."""
    return len(samples) < _MIN_SAMPLES or not samples.std() > 0


def is_clipped(samples: Frames) -> bool:
    """Many values at the very edge of their range, wherever a driver has put that edge.

    They are counted run by run, since bursts may be rare.
    """
    parts = np.abs(samples.view(np.float32))
    runs = parts[: len(parts) // _CLIPPED_RUN * _CLIPPED_RUN].reshape(-1, _CLIPPED_RUN)
    # A float recording has no edge, so one must be reached again and again.
    at_edge = (runs > 0.98 * parts.max()).mean(axis=1)
    return bool(parts.max() > 0.9 and np.count_nonzero(at_edge > _CLIPPED_SHARE) >= 2)


def to_db(ratio: float) -> float:
    """A power `ratio` in decibels, down to -60."""
    return float(10 * np.log10(max(ratio, 1e-6)))


def _noise_spread(power: Values, bins: int) -> Values:
    """How much more the noise varies than white noise would, once averaged over `bins`.

    On the skirt of a radio's filter, a few of those bins hold nearly all of it. `power` is by time
    and frequency, and the result is by frequency.
    """
    shape = ndimage.median_filter(np.percentile(power, 10, axis=0), 11, mode="wrap")
    shape = shape / (shape.max() + 1e-300) + _MIN_NOISE_SHAPE
    mean, mean_square = (ndimage.uniform_filter1d(x, bins, mode="wrap") for x in (shape, shape**2))
    spread: Values = np.sqrt(mean_square) / mean
    return spread


class Spectrum:
    """Of `samples` at `rate_hz` with no DC, as fine as signals of `symbol_rate_hz` need it.

    `bandwidth_hz` is the radio's analog filter, if that is known.
    """

    def __init__(
        self,
        samples: Frames,
        rate_hz: float,
        symbol_rate_hz: float,
        bandwidth_hz: float | None = None,
    ) -> None:
        self._samples, self._rate_hz, self._symbol_rate_hz = samples, rate_hz, symbol_rate_hz
        self._bandwidth_hz = bandwidth_hz or rate_hz

    @cached_property
    def _spectrogram(self) -> tuple[Values, Values, int]:
        """Power by time and frequency; the frequencies; and the bins in the symbol rate."""
        sps = self._rate_hz / self._symbol_rate_hz
        size = min(
            max(fft.next_fast_len(int(_BINS_PER_SYMBOL_RATE * sps)), _MIN_BINS), len(self._samples)
        )
        rows = self._samples[: len(self._samples) // size * size].reshape(-1, size)
        spectra = fft.fftshift(fft.fft(rows * np.hanning(size).astype(np.float32)), axes=1)
        frequencies = fft.fftshift(fft.fftfreq(size, 1 / self._rate_hz))
        return np.abs(spectra).astype(float) ** 2, frequencies, max(round(size / sps), 1)

    @cached_property
    def _without_tones(self) -> Values:
        smooth: Values = ndimage.median_filter(self._spectrogram[0].mean(axis=0), 11, mode="wrap")
        return smooth + 1e-30

    @cached_property
    def tone(self) -> Signal | None:
        """The strongest, if it has at least half the power of all else in a channel around it."""
        power, frequencies, bins = self._spectrogram
        mean, rest = power.mean(axis=0), self._without_tones
        peak = int(np.argmax(mean - rest))
        share = (mean - rest).take(range(peak - 2, peak + 3), mode="wrap").sum() / (
            rest[peak] * bins
        )
        is_tone = mean[peak] > 4 * rest[peak] and share > 0.5
        return Signal(float(frequencies[peak]), 0, to_db(share)) if is_tone else None

    @cached_property
    def signals(self) -> list[Signal]:
        """What stands above the noise, in bursts or steadily, bar tones; the strongest first."""
        (power, frequencies, bins), rest = self._spectrogram, self._without_tones
        power = power * np.minimum(2 * rest / np.maximum(power.mean(axis=0), 1e-30), 1)
        rows = max(_SMOOTHED_SYMBOLS // bins, 1)
        smooth = ndimage.uniform_filter(power, (rows, bins), mode="wrap")
        quiet = np.percentile(smooth, 10, axis=0)
        # The analog filter shapes the noise, so a steady signal is judged only inside it.
        floor = np.percentile(rest[np.abs(frequencies) < 0.4 * self._bandwidth_hz], 20)
        is_steady = quiet > _STEADY_OVER_NOISE * floor
        noise = np.where(is_steady, floor, quiet) + 1e-9 * smooth.max()
        margin = _BURST_OVER_NOISE ** np.where(is_steady, 1, _noise_spread(power, bins))
        peaks, found = smooth.max(axis=0), list[Signal]()
        excess = np.where(peaks > margin * noise, peaks - noise, 0)
        while len(found) < _CANDIDATES and excess.any():
            place = int(np.argmax(excess))
            is_on = smooth[:, place] > (peaks[place] + noise[place]) / 2
            shape = ndimage.median_filter(power[is_on].mean(axis=0) - noise, bins // 8 * 2 + 1)
            near = slice(max(place - bins // 2, 0), place + bins // 2 + 1)
            labels, _ = ndimage.label(shape >= np.percentile(shape[near], 90) / 2)
            inside = np.flatnonzero(labels == labels[near][np.argmax(shape[near])])
            width_hz = len(inside) * (frequencies[1] - frequencies[0])
            snr_db = to_db(excess[place] / noise[place])
            found.append(Signal(float(frequencies[inside].mean()), float(width_hz), snr_db))
            excess[max(min(inside[0], place) - bins, 0) : max(inside[-1], place) + bins] = 0
        return found
