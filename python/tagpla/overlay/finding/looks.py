"""One look at the stream: a filter of some width around the channel, and the bursts within it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import fft

from ...arrays import Frames, Values
from ...link.sync.tones import shift
from ..hosts.host import HostBurst
from ..settings import OverlaySettings
from .background import power_swing
from .burst_finder import BurstFinder
from .channel import SKIRT, Channel

_MIN_SAMPLES_PER_SYMBOL = 5
# A burst that the filter has not cut has little power at the rim of the pass band. That is this
# share of it, or so many symbol rates, which is enough to catch one of AFSK's lines.
_RIM_SHARE = 0.4
_MAX_RIM = 2
_MAX_OUTER_POWER = 0.1
# Of the power's variance, over what noise explains. BPSK has 0.35, and one tone of FSK has 1.
_MAX_SWING = 0.5
# A shorter one may be a run of equal symbols, from a signal that is mostly elsewhere.
_MIN_WHOLE_CELLS = 32
# Of the input's power. The filter leaks under the first, and a neighbour's skirts under the second.
_MAX_LEAK = 1e-6
_MAX_SPLATTER = 1e-2
_SPECTRUM_BINS = 256


def signal_share(burst: HostBurst) -> float:
    """The share of a burst's power that is not noise, or 1 if the noise is unknown."""
    return 1 - 1 / (1 + burst.snr) if burst.snr > 0 else 1.0


class Look:
    """Finds the bursts within `width_hz` of the settings' offset, or with `None` in all the band.

    It decimates only if the host has a `symbol_rate_hz`. Its bursts are centred on the
    offset, and their positions count the input's samples. So do `on_skip` and
    `max_samples`, which are as for `BurstFinder`.
    """

    def __init__(
        self,
        settings: OverlaySettings,
        width_hz: float | None,
        symbol_rate_hz: float | None,
        on_skip: Callable[[range, str], None],
        max_samples: float,
    ) -> None:
        rate_hz, self.decimation = settings.sample_rate_hz, 1
        centre, self._channel = (settings.offset_hz or 0) / rate_hz, None
        if width_hz and symbol_rate_hz:
            min_rate_hz = _MIN_SAMPLES_PER_SYMBOL * symbol_rate_hz
            self.decimation = max(int(rate_hz / max(SKIRT * width_hz, min_rate_hz)), 1)
        if width_hz:
            self._channel = Channel(centre, width_hz / rate_hz, self.decimation)
        self._rate_hz, self._centre = rate_hz / self.decimation, centre * self.decimation % 1
        self._width_hz = width_hz or rate_hz
        self._noise_width_hz = self._width_hz * (1 + SKIRT) / 2
        rim_hz = min(_RIM_SHARE * self._width_hz / 2, _MAX_RIM * (symbol_rate_hz or rate_hz))
        self._inner_hz = self._width_hz / 2 - rim_hz
        self.host = host = replace(settings, sample_rate_hz=self._rate_hz).make_host()
        self._finder = BurstFinder(
            host,
            self._width_hz / self._rate_hz,
            lambda span, reason: on_skip(self._in_input(span), reason),
            max_samples / self.decimation,
        )

    def _in_input(self, span: range) -> range:
        return range(span.start * self.decimation, span.stop * self.decimation)

    @property
    def is_in_burst(self) -> bool:
        """Whether `flush` might give a burst."""
        return self._finder.is_in_burst

    @property
    def settled(self) -> int:
        """No burst that is yet to be reported begins before this sample of the input."""
        return self._finder.settled * self.decimation

    def feed(self, samples: Frames) -> list[HostBurst]:
        """The bursts that are known to have ended, given these next, finite, samples."""
        return self._kept(
            self._finder.feed(self._channel.feed(samples) if self._channel else samples)
        )

    def flush(self) -> list[HostBurst]:
        """The stream has ended, or has a break. Returns the bursts that were still open."""
        last = self._finder.feed(self._channel.flush()) if self._channel else []
        return self._kept(last + self._finder.flush())

    def _kept(self, bursts: list[HostBurst]) -> list[HostBurst]:
        if self._centre:
            bursts = [b._replace(samples=self._shifted(b.samples, b.position, -1)) for b in bursts]
        if not self._channel:
            return bursts
        band_share = self._noise_width_hz / (self._rate_hz * self.decimation)
        kept = [
            burst._replace(
                position=burst.position * self.decimation,
                decimation=self.decimation,
                band_share=band_share,
            )
            for burst in bursts
            if not self._has_leaked_in(burst, self._channel)
        ]
        self._channel.forget_before(self._finder.settled)
        return kept

    def _shifted(self, samples: Frames, position: int, sign: int) -> Frames:
        """The phase follows the `position`, so that a part of a burst can be shifted back alone."""
        turn = np.complex64(np.exp(2j * np.pi * sign * (self._centre * position % 1)))
        shifted: Frames = turn * shift(samples[None], np.array([sign * self._centre]))[0]
        return shifted

    def restored(self, waveform: Frames, position: int) -> Frames:
        """A waveform like the `samples` of a burst, at the input's rate and frequency.

        `position` is where that burst begins, in this look's own samples.
        """
        waveform = self._shifted(waveform, position, 1) if self._centre else waveform
        return self._channel.restored(waveform) if self._channel else waveform

    def _has_leaked_in(self, burst: HostBurst, channel: Channel) -> bool:
        share = burst.level**2 / (channel.input_power(burst.position, burst.length) or 1)
        if share > _MAX_SPLATTER:
            return False
        return share < _MAX_LEAK or not (self._is_steady(burst) or not burst.host.mismatch(burst))

    def _is_steady(self, burst: HostBurst) -> bool:
        share = signal_share(burst)
        swing = power_swing(burst.samples[burst.margin : -burst.margin], burst.host.cell)
        return swing - (1 - share**2) < _MAX_SWING * share**2

    def _spectrum(self, burst: HostBurst) -> tuple[Values, Values]:
        """Frequencies in hertz, and the share of the burst's power at each, without the noise's."""
        size = min(max(_SPECTRUM_BINS, 4 * burst.host.cell), burst.length)
        rows = burst.samples[burst.margin :][: burst.length // size * size].reshape(-1, size)
        powers = (np.abs(fft.fft(rows * np.hanning(size).astype(np.float32))) ** 2).sum(axis=0)
        frequencies_hz, share = fft.fftfreq(size, 1 / self._rate_hz), signal_share(burst)
        noise = np.abs(frequencies_hz) <= self._noise_width_hz / 2
        return frequencies_hz, (
            powers / (powers.sum() or 1) - (1 - share) * noise / noise.sum()
        ) / share

    def holds_whole(self, burst: HostBurst) -> bool:
        """Whether this burst of FSK or PSK is surely not the remnant of a wider signal."""
        if burst.length < _MIN_WHOLE_CELLS * burst.host.cell or not self._is_steady(burst):
            return False
        frequencies_hz, shares = self._spectrum(burst)
        is_outer = np.abs(frequencies_hz) > self._inner_hz
        return bool(shares[is_outer].sum() < _MAX_OUTER_POWER)

    def lies_beside(self, burst: HostBurst, width_hz: float) -> bool:
        """Whether nearly all of a burst is above a centred band of `width_hz`, or below it."""
        frequencies_hz, shares = self._spectrum(burst)
        above, below = shares[frequencies_hz > width_hz / 2], shares[frequencies_hz < -width_hz / 2]
        return bool(max(above.sum(), below.sum()) > 1 - _MAX_OUTER_POWER)
