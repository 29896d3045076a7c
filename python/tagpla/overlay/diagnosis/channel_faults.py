"""What a stretch of samples shows of the channel: clipping, mistuning and interference."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft

from ...arrays import Frames
from ...errors import InputError
from ...link.sync.loudest import Stretch
from ...link.sync.spectrum import Signal, Spectrum, is_clipped, is_silent, to_db
from ..finding.reception import BurstReceiver
from ..hosts import HOSTS
from ..hosts.envelope import SYMBOL_RATE
from ..hosts.host import HostBurst
from ..settings import OverlaySettings
from .tag_hunt import Specimen

#: Below this SNR in its own band, a burst seldom shows its tag, or even its modulation.
MIN_SNR_DB = 7.0
# A signal is taken to be about this many symbol rates wide.
_USUAL_WIDTH = 2.0
# A host with no symbol rate fills the band, which is then looked at in this many parts.
_PARTS_OF_BAND = 16
# A clipped sample lies outside the largest circle that fits within the converter's range.
_MIN_CORNER = 1.03
_MAX_BINS = 512
_MIN_AVERAGED = 12
# A signal's width leaves out this share of its power on each side.
_OUTER_SHARE = 0.02
# It also leaves out this many times the noise, which a filter may have heaped up.
_NOISE_MARGIN = 3
# Anything narrower than this, in symbol rates, carries no data at that rate.
_MAX_TONE_WIDTH = 0.25
_MAX_SPECIMENS = 2
_MIN_PULSES = 2
# Averaged over this many cells, an undisturbed burst's power never rises by this factor.
_STEADY_CELLS = 4
_MIN_JUMP = 2.0


class Sighting(NamedTuple):
    """Bursts like the host's that the channel misses or cuts, and the cause to name for that."""

    specimens: list[Specimen]
    cause: str


def _symbol_rate_hz(settings: OverlaySettings) -> float | None:
    if SYMBOL_RATE not in HOSTS[settings.host].options:
        return None
    return float(settings.host_options[SYMBOL_RATE.name])


def snr_db(burst: HostBurst, settings: OverlaySettings) -> float:
    """About the SNR of `burst` within the signal's own band. Infinite if the noise is unknown."""
    if np.isnan(burst.snr):
        return np.inf
    band_hz = settings.sample_rate_hz * burst.band_share
    own_hz = band_hz
    if symbol_rate_hz := _symbol_rate_hz(settings):
        width_hz = _occupied_band_hz(burst, settings.sample_rate_hz)[1]
        own_hz = max(_USUAL_WIDTH * symbol_rate_hz, width_hz)
    return to_db(burst.snr * max(band_hz / own_hz, 1))


def _khz(frequency_hz: float, style: str = "+.4g") -> str:
    return f"{round(frequency_hz, -2) / 1e3 + 0.0:{style}}"


def _occupied_band_hz(burst: HostBurst, rate_hz: float) -> tuple[float, float]:
    """The centre and the width of `burst`, which came from a stream at `rate_hz`."""
    size = max(min(_MAX_BINS, burst.length // _MIN_AVERAGED), 1)
    rows = burst.samples[burst.margin :][: burst.length // size * size].reshape(-1, size)
    powers = fft.fftshift((np.abs(fft.fft(rows * np.hanning(size + 2)[1:-1])) ** 2).sum(axis=0))
    noise = powers.mean() / (1 + burst.snr) if burst.snr > 0 else 0
    shares = np.maximum(powers - _NOISE_MARGIN * noise, powers * 1e-6).cumsum()
    edges = np.searchsorted(shares / shares[-1], [_OUTER_SHARE, 1 - _OUTER_SHARE])
    low, high = (edges - size // 2) * rate_hz / burst.decimation / size
    return float(low + high) / 2, float(high - low)


def _tone_at(centre_hz: float) -> str:
    return (
        f"interference: a tone at {_khz(centre_hz)} kHz from the centre of the samples. Find its "
        "source, or use another frequency"
    )


def tone_in_place_of(burst: HostBurst, settings: OverlaySettings) -> str | None:
    """The cause, if `burst` is a bare carrier. Such a one passes for FSK or PSK."""
    centre_hz, width_hz = _occupied_band_hz(burst, settings.sample_rate_hz)
    if width_hz >= _MAX_TONE_WIDTH * (_symbol_rate_hz(settings) or 0):
        return None
    cause = _tone_at((settings.offset_hz or 0) + centre_hz)
    return f"{cause}; or it is yours, at a far lower symbol rate"


class ChannelFaults:
    """Looks at the `stretch` as the user's `settings` do, and in other ways."""

    def __init__(self, stretch: Stretch, settings: OverlaySettings) -> None:
        self._samples = stretch.samples
        self._time_ms, self._settings = stretch.time_ms, settings
        self._offset_hz, rate_hz = settings.offset_hz or 0.0, settings.sample_rate_hz
        symbol_rate_hz = _symbol_rate_hz(settings)
        self._resolution_hz = symbol_rate_hz or rate_hz / _PARTS_OF_BAND
        usual_hz = _USUAL_WIDTH * symbol_rate_hz if symbol_rate_hz else rate_hz
        self._width_hz = settings.bandwidth_hz or usual_hz
        self.is_silent = is_silent(self._samples)

    def is_clipped(self) -> bool:
        """A clean constant envelope touches its edge all the time too, but never a corner."""
        if self.is_silent or not is_clipped(self._samples):
            return False
        edge = np.abs(self._samples.view(np.float32)).max()
        return bool(np.abs(self._samples).max() > _MIN_CORNER * edge)

    def _spectrum_of(self, samples: Frames) -> Spectrum:
        centred = samples - samples.mean()
        return Spectrum(centred, self._settings.sample_rate_hz, self._resolution_hz)

    @cached_property
    def _spectrum(self) -> Spectrum:
        return self._spectrum_of(self._samples)

    def _bursts(self, offset_hz: float | None, bandwidth_hz: float | None) -> list[HostBurst]:
        settings = replace(self._settings, offset_hz=offset_hz, bandwidth_hz=bandwidth_hz)
        try:
            receiver = BurstReceiver(settings, is_quiet=True)
        except InputError:
            # That channel would reach beyond the sampled band.
            return []
        return receiver.feed(self._samples) + receiver.flush()

    def sightings(self) -> Iterator[Sighting]:
        """What would be heard with the filter opened, or at the frequency of each signal."""
        if self.is_silent:
            return
        rate_hz = self._settings.sample_rate_hz
        for tuned_hz in None, *(signal.centre_hz for signal in self._spectrum.signals):
            bursts = [b for b in self._bursts(tuned_hz, None) if not b.host.mismatch(b)]
            bursts.sort(key=lambda burst: -burst.sample_count)
            if not bursts:
                continue
            centre_hz, width_hz = _occupied_band_hz(bursts[0], rate_hz)
            if cause := self._mistuning((tuned_hz or 0) + centre_hz, width_hz):
                specimens = [
                    Specimen(burst, self._time_ms + round(1000 * burst.position / rate_hz))
                    for burst in bursts[:_MAX_SPECIMENS]
                ]
                yield Sighting(specimens, cause)

    def _mistuning(self, centre_hz: float, width_hz: float) -> str | None:
        given_hz = self._settings.bandwidth_hz
        if abs(centre_hz - self._offset_hz) > max(self._width_hz, width_hz) / 4:
            return (
                f"off frequency: the bursts are at {_khz(centre_hz)} kHz from the centre of the "
                f"samples, and the channel at {_khz(self._offset_hz)}. Move --freq by "
                f"{_khz(centre_hz - self._offset_hz)} kHz, or for a recording or pipe give "
                f"--offset {int(round(centre_hz, -2))}"
            )
        if given_hz and width_hz > given_hz:
            return (
                f"the channel's filter is too narrow: the bursts are about {_khz(width_hz, '.3g')} "
                "kHz wide. Raise --bandwidth, or leave it out"
            )
        return None

    def _is_in_channel(self, signal: Signal) -> bool:
        return abs(signal.centre_hz - self._offset_hz) < (self._width_hz + signal.width_hz) / 2

    @cached_property
    def _own_bursts(self) -> list[HostBurst]:
        return self._bursts(self._settings.offset_hz, self._settings.bandwidth_hz)

    @cached_property
    def _between_bursts(self) -> Spectrum | None:
        bursts, is_between = self._own_bursts, np.ones(len(self._samples), bool)
        for burst in bursts:
            margin = burst.margin * burst.decimation
            stop = burst.position + burst.sample_count + margin
            is_between[max(burst.position - margin, 0) : stop] = False
        if len(bursts) > 1:
            # Either end may hold part of one more.
            is_between[: bursts[0].position] = is_between[bursts[-1].position :] = False
        rest = self._samples[is_between]
        return None if is_silent(rest) else self._spectrum_of(rest)

    def tone(self) -> str | None:
        """The cause, if a tone is on the channel between the bursts."""
        tone = self._between_bursts.tone if self._between_bursts else None
        return _tone_at(tone.centre_hz) if tone and self._is_in_channel(tone) else None

    def foreign_signal(self) -> str | None:
        """The cause, if a wider signal is on the channel between the bursts, or in their place."""
        for signal in self._between_bursts.signals if self._between_bursts else []:
            is_wide = signal.width_hz > _MAX_TONE_WIDTH * self._resolution_hz or not self.tone()
            if is_wide and self._is_in_channel(signal) and signal.snr_db > MIN_SNR_DB:
                return (
                    f"interference: a signal {_khz(signal.width_hz, '.3g')} kHz wide is on the "
                    "channel, and is no burst of this host. Use another frequency; or it is "
                    "yours, with no gaps or under other options than these"
                )
        return None

    def is_hit_by_pulses(self, burst: HostBurst) -> bool:
        """Whether the level jumps within `burst`, and short, strong signals come outside it too."""
        pulses = [
            other
            for other in self._own_bursts
            if 2 * other.sample_count < burst.sample_count and 2 * other.level > burst.level
        ]
        size = _STEADY_CELLS * burst.host.cell
        if len(pulses) < _MIN_PULSES or burst.length < size:
            return False
        rows = burst.samples[burst.margin :][: burst.length // size * size].reshape(-1, size)
        low, high = np.percentile((np.abs(rows) ** 2).mean(axis=1), [25, 95])
        return bool(high > _MIN_JUMP * low)

    def has_faint_signal(self) -> bool:
        """Whether the spectrum shows anything in the channel."""
        return not self.is_silent and any(map(self._is_in_channel, self._spectrum.signals))
