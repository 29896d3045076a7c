"""LoRa: the tag is on the phase of the chirps after the preamble.

Each value is a sine of a few whole cycles within one chirp. It leaves the chirp's ends and its mean
phase alone, so Bob takes his phase reference from each chirp itself. No drift of the carrier's
phase from chirp to chirp matters then, however slow the mode.
"""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np

from ... import limits
from ...arrays import Frames, Values
from ...errors import ParameterError
from ..demodulation import phase_error
from ..demodulation.chirps import Chirps, Timing, ramp, spectra
from ..demodulation.resampling import ResampledStream, Resampler
from .chirp_finder import ChirpFinder
from .envelope import without_outliers
from .host import Draw, Host, HostBurst, Option, Residuals, check_channel

SPREADING_FACTOR = Option(
    "spreading_factor",
    "--spreading-factor SF",
    "for lora, which needs --bandwidth too",
    limits=limits.SPREADING_FACTOR,
)

# In cycles a chirp, one for each value. A single cycle would feed the bins beside the peak, with
# which a decoder's errors of timing already confuse it.
_CYCLES = np.arange(2, 6)
_MAX_CHIRPS = 96
_AMPLE_CHIRPS = 24
# The tag's energy, in square radians times chirps, and its highest mean square. A decoder's peak
# falls by 4.3 dB for each square radian.
_ENERGY = 3.5
_MAX_POWER = 0.082
# The tag's phase is worked out at this many points a chirp.
_POINTS = 256
_FILTER_CHIPS = 8
_MIN_DC_CHIPS = 1024
# Another mode whose chirps are as steep is found too, but seems to be at least half noise.
_MIN_CLEAN_SNR = 3.0
_MAX_SAMPLES_PER_CHIP = 1000


def _sines(points: int) -> Values:
    """A row for each of a chirp's values, with unit power between them."""
    phases = 2 * np.pi * np.outer(_CYCLES, np.arange(points) / points)
    sines: Values = np.sqrt(2 / len(_CYCLES)) * np.sin(phases)
    return sines.astype(np.float32)


class Lora(Host):
    name = "lora"
    options = (SPREADING_FACTOR,)
    channel_settings = ("bandwidth_hz", "offset_hz")
    usual_settings: ClassVar[tuple[Mapping[str, Any], ...]] = tuple(
        {"spreading_factor": factor, "bandwidth_hz": bandwidth_hz}
        for bandwidth_hz in (125_000, 250_000, 500_000, 62_500)
        for factor in range(7, 13)
    )
    # The sender's part must still stand out among some thousands of times, with few values.
    payload_share = 0.55

    def __init__(
        self,
        sample_rate_hz: float,
        spreading_factor: int | None,
        bandwidth_hz: float | None,
        offset_hz: float | None,
    ) -> None:
        if spreading_factor is None:
            raise ParameterError("spreading_factor", "must be given for this host, from 7 to 12")
        if bandwidth_hz is None:
            raise ParameterError("bandwidth_hz", "must be given for this host, such as 125e3")
        check_channel(
            sample_rate_hz, offset_hz, bandwidth_hz, sample_rate_hz / _MAX_SAMPLES_PER_CHIP
        )
        self._size, self._bandwidth_hz = 1 << spreading_factor, bandwidth_hz
        self._step = sample_rate_hz / bandwidth_hz
        self._centre = (offset_hz or 0) / sample_rate_hz
        self._resampler = Resampler(0.5 / self._step, _FILTER_CHIPS * self._step)
        self.cell = math.ceil(self._size * self._step / 4)
        self.preamble = 24 * self.cell

    def own_finder(self, is_tagging: bool = False) -> ChirpFinder:
        # A receiver's DC offset may be far stronger than a signal that lies under the noise.
        dc_block = 0 if is_tagging else round(max(self._size, _MIN_DC_CHIPS) * self._step)
        stream = ResampledStream(self._resampler, self._centre, self._step, dc_block)
        return ChirpFinder(self, stream, self._size, self._bandwidth_hz, _MAX_CHIRPS)

    def _tagged_chirps(self, burst: HostBurst) -> int:
        timing: Timing = burst.reading
        samples = burst.margin + burst.length - timing.position(0)
        return min(round(samples / (self._size * self._step)), _MAX_CHIRPS)

    def is_tag_weak(self, burst: HostBurst) -> bool:
        return self._tagged_chirps(burst) < _AMPLE_CHIRPS

    def tag_waveform(self, burst: HostBurst, draw: Draw) -> Frames:
        count = self._tagged_chirps(burst)
        values = draw(count * len(_CYCLES), min(_ENERGY / count, _MAX_POWER))
        phases = np.einsum("ck,kn->cn", values.reshape(count, -1), _sines(_POINTS)).ravel()
        first, last = burst.reading.position(0), burst.reading.position(count)
        places = np.arange(max(math.ceil(first), 0), min(math.ceil(last), len(burst.samples)))
        known = np.linspace(first, last, len(phases) + 1)
        turns = phase_error.unit_phasors(np.interp(places, known, np.append(phases, 0)))
        tag = np.zeros(len(burst.samples), np.complex64)
        tag[places] = burst.samples[places] * (turns - 1)
        return tag

    def _chirp_means(self, rows: Frames) -> Frames:
        means = rows.reshape(*rows.shape[:-1], -1, self._size).mean(axis=-1)
        return np.repeat(means, self._size, axis=-1)

    def residuals(self, burst: HostBurst) -> list[Residuals]:
        count = self._tagged_chirps(burst)
        rows = burst.reading.chips(partial(self._resampler.at, burst.samples), 0, count)
        chirps = Chirps.of(spectra(rows).argmax(axis=1), self._size)
        # What is left of the frequency and the delay, and of their drifts.
        steady = np.stack(np.broadcast_arrays(ramp(self._size), chirps.sweeps))
        times = np.linspace(-1, 1, count, dtype=np.float32)[:, None]
        slopes = np.concatenate([steady, steady * times]).reshape(4, -1)
        samples = rows.ravel()
        expected = phase_error.fit(samples, chirps.reference.ravel(), slopes, self._chirp_means)
        # Each chirp's measured level is noisy, and dividing by it alone would add to the noise.
        errors = (phase_error.phase_errors(samples, expected) * abs(expected)).reshape(rows.shape)
        values = np.einsum("cn,kn->ck", errors, _sines(self._size))
        return [Residuals(without_outliers(values.reshape(1, -1)), np.ones(1))]

    def mismatch(self, burst: HostBurst) -> str | None:
        """A burst is found only if it has this host's preamble."""
        return None

    def objection(self, burst: HostBurst) -> str | None:
        if burst.snr > _MIN_CLEAN_SNR:
            return None
        return "its chirps fit --spreading-factor and --bandwidth only in part"
