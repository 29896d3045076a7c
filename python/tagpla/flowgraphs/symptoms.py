"""What a stretch of a radio's samples holds: the link's bursts, and what spoils them."""

from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from ..arrays import Frames, Values
from ..link.frame.header import Kind
from ..link.frame.layout import HEAD_SYMBOLS, layout_of
from ..link.frame.pulse import GUARD_SYMBOLS, RECEIVER_SPS
from ..link.frame.settings import LinkSettings
from ..link.sync.burst import Burst
from ..link.sync.receiver import Receiver
from ..link.sync.spectrum import Spectrum, is_clipped, is_silent, to_db
from ..link.sync.tones import shift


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
        self._rates = rates
        if own_kind is not None:
            samples = self._without(own_kind, samples)
        self.is_silent = is_silent(samples)
        self.is_clipped = not self.is_silent and is_clipped(samples)
        self._samples = samples if self.is_silent else samples - samples.mean()
        self.spectrum = Spectrum(
            self._samples, rates.sample_rate_hz, rates.symbol_rate_hz, bandwidth_hz
        )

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
        for signal in self.spectrum.signals:
            cycles = np.array([-signal.centre_hz / rates.sample_rate_hz])
            for burst in self._bursts_in(shift(self._samples[None], cycles)[0]):
                if burst.header:
                    return signal.centre_hz + burst.cfo * rates.symbol_rate_hz
        return None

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
        return to_db(levels[0] / levels[1] - 1) if levels else None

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
