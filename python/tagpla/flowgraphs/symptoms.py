"""What a stretch of a radio's samples holds: clipping, bursts, tones and other signals."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ..arrays import Frames, Values
from ..link.frame.header import Kind
from ..link.frame.layout import HEAD_SYMBOLS, layout_of
from ..link.frame.pulse import GUARD_SYMBOLS, RECEIVER_SPS
from ..link.frame.settings import LinkSettings
from ..link.sync.burst import Burst
from ..link.sync.receiver import Receiver
from ..link.sync.tones import shift

_LEAST_SAMPLES = 2048
_CLIPPED_SHARE, _CLIPPED_RUN = 0.02, 1024
_LEAST_BINS, _BINS_A_SYMBOL_RATE = 256, 16
#: Half of a short burst. Averaged over this, noise alone stays within about 1.4 of its floor.
_SMOOTHED_SYMBOLS, _BURST_OVER_NOISE = 512, 1.6
_STEADY_OVER_NOISE = 2.0
_CANDIDATES = 3


class Signal(NamedTuple):
    centre_hz: float
    #: At half power.
    width_hz: float
    #: Over the noise in a band as wide as the symbol rate.
    snr_db: float


def is_clipped(samples: Frames) -> bool:
    """Many values at the very edge of their range, wherever a driver has put that edge.

    They are counted run by run, since bursts may be rare.
    """
    parts = np.abs(samples.view(np.float32))
    runs = parts[: len(parts) // _CLIPPED_RUN * _CLIPPED_RUN].reshape(-1, _CLIPPED_RUN)
    # A float recording has no edge, so one must be reached again and again.
    at_edge = (runs > 0.98 * parts.max()).mean(axis=1)
    return bool(parts.max() > 0.9 and np.count_nonzero(at_edge > _CLIPPED_SHARE) >= 2)


def _db(ratio: float) -> float:
    return float(10 * np.log10(max(ratio, 1e-6)))


def _extent(burst: Burst, link: LinkSettings) -> tuple[int, int]:
    """In symbols, with its silence. One with no header is taken to be short."""
    first = round(burst.position / RECEIVER_SPS)
    symbols = layout_of(burst.header).symbols if burst.header else 3 * HEAD_SYMBOLS
    return max(first - GUARD_SYMBOLS - link.lead_in_symbols, 0), first + symbols + GUARD_SYMBOLS


class Symptoms:
    """A full-duplex radio hears its own bursts, which are of `own_kind`. They are cut out."""

    def __init__(
        self, samples: Frames, link: LinkSettings, own_kind: Kind | None, bandwidth_hz: float | None
    ) -> None:
        rates, self._link = link.rates, link
        self._rates, self._bandwidth_hz = rates, bandwidth_hz or rates.sample_rate_hz
        samples = np.nan_to_num(samples, posinf=0, neginf=0)
        if own_kind is not None:
            samples = self._without(own_kind, samples)
        self.is_silent = len(samples) < _LEAST_SAMPLES or not samples.std() > 0
        self.is_clipped = not self.is_silent and is_clipped(samples)
        self._samples = samples if self.is_silent else samples - samples.mean()

    def _without(self, kind: Kind, samples: Frames) -> Frames:
        is_kept, sps = np.ones(len(samples), bool), float(self._rates.samples_per_symbol)
        for burst in self._bursts_in(samples):
            if burst.header and burst.header.kind == kind:
                first, last = (round(symbol * sps) for symbol in _extent(burst, self._link))
                # Either end of the stretch may hold part of another like it, with no header.
                edge = min(last - first, len(samples) // 4)
                is_kept[first:last] = is_kept[:edge] = is_kept[len(samples) - edge :] = False
        return samples[is_kept]

    def _bursts_in(self, samples: Frames) -> list[Burst]:
        link = self._link
        return Receiver(link.rates, lambda header: False, link.search_hz, link.lead_in).feed(
            samples
        )

    @cached_property
    def bursts(self) -> list[Burst]:
        return self._bursts_in(self._samples)

    @property
    def has_header(self) -> bool:
        return any(burst.header for burst in self.bursts)

    def is_inverted(self) -> bool:
        return any(burst.header for burst in self._bursts_in(self._samples.conj()))

    def offset_of_header_hz(self) -> float | None:
        """Where one can be read, out of the receiver's reach."""
        rates = self._rates
        for signal in self.signals:
            cycles = np.array([-signal.centre_hz / rates.sample_rate_hz])
            for burst in self._bursts_in(shift(self._samples[None], cycles)[0]):
                if burst.header:
                    return signal.centre_hz + burst.cfo * rates.symbol_rate_hz
        return None

    @cached_property
    def _spectrogram(self) -> tuple[Values, Values, int]:
        """Power by time and frequency; the frequencies; and the bins in the symbol rate."""
        sps = float(self._rates.samples_per_symbol)
        size = min(
            max(fft.next_fast_len(int(_BINS_A_SYMBOL_RATE * sps)), _LEAST_BINS), len(self._samples)
        )
        rows = self._samples[: len(self._samples) // size * size].reshape(-1, size)
        spectra = fft.fftshift(fft.fft(rows * np.hanning(size).astype(np.float32)), axes=1)
        frequencies = fft.fftshift(fft.fftfreq(size, 1 / self._rates.sample_rate_hz))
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
        return Signal(float(frequencies[peak]), 0, _db(share)) if is_tone else None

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
        noise = np.where(quiet > _STEADY_OVER_NOISE * floor, floor, quiet) + 1e-9 * smooth.max()
        peaks, found = smooth.max(axis=0), list[Signal]()
        excess = np.where(peaks > _BURST_OVER_NOISE * noise, peaks - noise, 0)
        while len(found) < _CANDIDATES and excess.any():
            place = int(np.argmax(excess))
            is_on = smooth[:, place] > (peaks[place] + noise[place]) / 2
            shape = ndimage.median_filter(power[is_on].mean(axis=0) - noise, bins // 8 * 2 + 1)
            near = slice(max(place - bins // 2, 0), place + bins // 2 + 1)
            labels, _ = ndimage.label(shape >= np.percentile(shape[near], 90) / 2)
            inside = np.flatnonzero(labels == labels[near][np.argmax(shape[near])])
            width_hz = len(inside) * (frequencies[1] - frequencies[0])
            snr_db = _db(excess[place] / noise[place])
            found.append(Signal(float(frequencies[inside].mean()), float(width_hz), snr_db))
            excess[max(min(inside[0], place) - bins, 0) : max(inside[-1], place) + bins] = 0
        return found

    @cached_property
    def _channel_powers(self) -> Values:
        """One for each symbol's time, in the band where the bursts are."""
        count = int(len(self._samples) / self._rates.samples_per_symbol)
        centre = round(float(np.median([burst.cfo for burst in self.bursts])) * count)
        band = fft.fft(self._samples).take(np.arange(count) - count // 2 + centre, mode="wrap")
        powers: Values = np.abs(fft.ifft(band)) ** 2
        return powers

    @cached_property
    def _signal_and_floor(self) -> tuple[float, float] | None:
        starts = [round(burst.position / RECEIVER_SPS) for burst in self.bursts]
        if not (starts := [start for start in starts if start >= GUARD_SYMBOLS]):
            return None
        powers = self._channel_powers
        heads = [powers[start : start + HEAD_SYMBOLS].mean() for start in starts]
        silences = [powers[start - 40 : start - 8].mean() for start in starts]
        return float(np.median(heads)), float(np.median(silences)) + 1e-30

    @property
    def snr_over_silence_db(self) -> float | None:
        """Unlike the receiver's own SNR, this does not count distortion as noise."""
        levels = self._signal_and_floor
        return _db(levels[0] / levels[1] - 1) if levels else None

    def has_interference(self) -> bool:
        """Whether something strong is on the channel between the bursts."""
        if not (levels := self._signal_and_floor):
            return False
        powers = ndimage.uniform_filter1d(self._channel_powers, 32)
        is_between = np.zeros(len(powers), bool)
        extents = sorted(_extent(burst, self._link) for burst in self.bursts)
        is_between[extents[0][0] : extents[-1][1]] = True
        for first, last in extents:
            is_between[first:last] = False
        is_loud = powers[is_between] > max(4 * levels[1], levels[0] / 4)
        return bool(is_loud.sum() > 64)
