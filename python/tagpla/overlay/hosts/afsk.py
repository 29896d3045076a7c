"""Audio FSK, as in APRS and packet radio: the tag is on the phase of the audio's tones.

A transmitter's limiter and an FM link keep that phase. The tag takes only the last symbols of a
burst, so the tagger need hold back no more than those, and still knows the whole payload.
"""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from scipy import fft, ndimage

from ... import limits
from ...arrays import Frames
from ...checks import check_number
from ...errors import ParameterError
from ..demodulation import binary_fsk
from ..demodulation.phase_error import explained_share, phase_errors, unit_phasors
from ..demodulation.resampling import ResampledStream, Resampler
from .end_layout import EndLayout
from .envelope import SYMBOL_RATE
from .framing import FRAMING, split_at_frames
from .host import Draw, Host, HostBurst, Option, Residuals
from .tone_finder import ToneFinder

TONES = Option(
    "tones_hz",
    "--tones HZ,HZ",
    "for afsk: mark and space",
    (1200.0, 2200.0),
    limits.TONE_HZ,
    size=2,
)
_USUAL_SYMBOL_RATE_HZ = 1200.0

_SYMBOLS_PER_VALUE = 1.5
# With the pulses' tails these take 180 symbols, or 0.15 s at 1,200 baud.
_MAX_VALUES = 116
_AMPLE_VALUES = 88
# The tag's mean square, in square radians, for tones that lie `_USUAL_INDEX` symbol rates apart.
_POWER = 0.025
_USUAL_INDEX = 1000 / 1200
# With an open squelch and no framing, the end of a burst is as likely to be found late as early.
_EARLIEST_END = 40
# Bob fits his reference to this many symbols, where the burst has them.
_FITTED_SYMBOLS = 400

# All in symbol rates. A lower tone's sidebands would fold over at zero frequency.
_MIN_TONE = 0.75
_MIN_SHIFT = 0.4
_MAX_SHIFT = 20
# The filter passes this much beyond each tone, and reaches so many symbols each way. For Bell 202
# it stops hum and CTCSS, which may be stronger than the data.
_SIDEBAND = 0.6
_FILTER_SYMBOLS = 4
_MIN_SAMPLES_PER_SYMBOL = 8
_MAX_SAMPLES_PER_SYMBOL = 5000
# Decisions on noise explain less of it than this.
_MIN_EXPLAINED = 0.6
_MIN_EXPLAINED_IF_CLEAN = 0.9
_NOT_TONES = "it is not two --tones with a continuous phase, at --symbol-rate"
# Of the tag's power. Dire Wolf changes tone only at a sample, so at a low rate its phase wanders.
_MAX_ROUGHNESS = 0.6
_ROUGH = (
    "its own phase is too rough for a tag to show. It is noisy, or its modem needs a higher "
    "--rate, such as 48k"
)


def _check_tones(tones_hz: tuple[float, float], symbol_rate_hz: float, rate_hz: float) -> None:
    low_hz, high_hz = sorted(tones_hz)
    shown = f"{low_hz:g} and {high_hz:g} Hz"
    if high_hz + symbol_rate_hz / 2 > rate_hz / 2:
        raise ParameterError(
            "sample_rate_hz",
            f"must be at least {2 * high_hz + symbol_rate_hz:g} Hz for tones of {shown} at "
            f"{symbol_rate_hz:g} baud, not {rate_hz:g}",
        )
    if low_hz < _MIN_TONE * symbol_rate_hz:
        raise ParameterError(
            "symbol_rate_hz",
            f"must be at most {low_hz / _MIN_TONE:g} Hz for tones of {shown}, not "
            f"{symbol_rate_hz:g}. Give the tones too; G3RUH and AIS have none, and are host fsk",
        )
    if not _MIN_SHIFT <= (high_hz - low_hz) / symbol_rate_hz <= _MAX_SHIFT:
        raise ParameterError(
            "tones_hz",
            f"must lie {_MIN_SHIFT * symbol_rate_hz:g} to {_MAX_SHIFT * symbol_rate_hz:g} Hz apart "
            f"at {symbol_rate_hz:g} baud, and {shown} do not. Check the symbol rate too",
        )


class Afsk(Host):
    name = "afsk"
    options = (SYMBOL_RATE, TONES, FRAMING)
    is_audio = True
    # Bell 202, packet radio on HF, and the two modes of V.23 and of FFSK.
    usual_settings: ClassVar[tuple[Mapping[str, Any], ...]] = tuple(
        {"symbol_rate_hz": symbol_rate_hz, "tones_hz": tones_hz}
        for symbol_rate_hz, tones_hz in [
            (1200, (1200, 2200)),
            (300, (1600, 1800)),
            (300, (2110, 2310)),
            (1200, (1300, 2100)),
            (1200, (1200, 1800)),
        ]
    )

    def __init__(
        self,
        sample_rate_hz: float,
        symbol_rate_hz: float | None,
        tones_hz: tuple[float, float],
        framing: str | None,
    ) -> None:
        symbol_rate_hz = check_number(
            "symbol_rate_hz",
            _USUAL_SYMBOL_RATE_HZ if symbol_rate_hz is None else symbol_rate_hz,
            sample_rate_hz / _MAX_SAMPLES_PER_SYMBOL,
            math.inf,
            "Hz",
        )
        _check_tones(tones_hz, symbol_rate_hz, sample_rate_hz)
        self.reads_frames = framing is not None
        audio_sps = sample_rate_hz / symbol_rate_hz
        self._index = abs(tones_hz[1] - tones_hz[0]) / symbol_rate_hz
        self._power = _POWER * min(self._index / _USUAL_INDEX, 1) ** 2
        # The audio is demodulated as complex samples around the middle of its tones.
        self._centre = sum(tones_hz) / 2 / sample_rate_hz
        self._sps = max(_MIN_SAMPLES_PER_SYMBOL, 2 * math.ceil(self._index + 2))
        self._step = audio_sps / self._sps
        self._tones = binary_fsk.Tones(0.0, self._index / 2 / self._sps)
        cutoff = (self._index / 2 + _SIDEBAND) / audio_sps
        self._resampler = Resampler(cutoff, _FILTER_SYMBOLS * audio_sps)
        self._layout = EndLayout(_SYMBOLS_PER_VALUE * audio_sps, _MAX_VALUES)
        self._bobs_layout = EndLayout(_SYMBOLS_PER_VALUE * self._sps, _MAX_VALUES, _EARLIEST_END)
        self.cell, self.preamble = round(2 * audio_sps), round(64 * audio_sps)

    def own_finder(self, is_tagging: bool = False) -> ToneFinder:
        stream = ResampledStream(self._resampler, self._centre, self._step)
        return ToneFinder(self, stream, self._sps, self._tones.deviation, self._layout.max_reach)

    def is_tag_weak(self, burst: HostBurst) -> bool:
        return self._layout.count(burst.length) < _AMPLE_VALUES

    def tag_waveform(self, burst: HostBurst, draw: Draw) -> Frames:
        count, stop = self._layout.count(burst.length), burst.margin + burst.length
        start = max(stop - self._layout.reach(burst.length), burst.margin)
        values = draw(count, self._power)
        audio = burst.samples[start - burst.margin :].real
        size = fft.next_fast_len(2 * len(audio))
        # Twice the positive frequencies are the analytic signal, whose phase can be turned.
        analytic = 2 * fft.ifft(fft.rfft(audio - audio.mean(), size), size)[burst.margin :]
        turns = unit_phasors(self._layout.waveform(values, stop - start))
        tag = np.zeros(len(burst.samples), np.complex64)
        plain, peak = burst.samples[start:stop].real, np.abs(audio).max(initial=0)
        turned = plain + (analytic[: stop - start] * (turns - 1)).real
        # Modems send at full scale, and the peak sets a transmitter's deviation.
        tag[start:stop] = turned.clip(-peak, peak) - plain
        return tag

    def _tail(self, burst: HostBurst) -> Frames | None:
        """The last symbols at baseband, or `None` if there are too few to demodulate."""
        count = min(int(burst.length / self._step), _FITTED_SYMBOLS * self._sps)
        if count < binary_fsk.MIN_SYMBOLS * self._sps:
            return None
        places = burst.margin + burst.length - 0.5 + self._step * (np.arange(-count, 0) + 0.5)
        return self._resampler.at(burst.samples, places, self._centre)

    def frames(self, burst: HostBurst) -> list[HostBurst]:
        count = int(burst.length / self._step)
        if count < binary_fsk.MIN_SYMBOLS * self._sps:
            return []
        places = burst.margin + self._step * np.arange(count)
        signal = self._resampler.at(burst.samples, places, self._centre)
        symbols = binary_fsk.demodulate(signal, self._sps, self._tones)
        return split_at_frames(burst, symbols.levels, self._step * symbols.edges)

    def residuals(self, burst: HostBurst) -> list[Residuals]:
        layout, signal = self._bobs_layout, self._tail(burst)
        if signal is None:
            return [layout.residuals(None, 0)]
        expected = binary_fsk.expected(signal, self._sps, self._tones)
        errors = phase_errors(signal, expected)
        return [layout.residuals(layout.points(errors[::-1], len(signal)), len(signal))]

    def mismatch(self, burst: HostBurst) -> str | None:
        if (signal := self._tail(burst)) is None:
            return "it is too short to demodulate"
        expected = binary_fsk.expected(signal, self._sps, self._tones)
        return _NOT_TONES if explained_share(signal, expected) < _MIN_EXPLAINED else None

    def objection(self, burst: HostBurst) -> str | None:
        if (signal := self._tail(burst)) is None:
            return None
        expected = binary_fsk.expected(signal, self._sps, self._tones)
        if explained_share(signal, expected) < _MIN_EXPLAINED_IF_CLEAN:
            return _NOT_TONES
        errors = ndimage.uniform_filter1d(phase_errors(signal, expected), self._sps)
        return _ROUGH if np.mean(errors**2) > _MAX_ROUGHNESS * self._power else None
