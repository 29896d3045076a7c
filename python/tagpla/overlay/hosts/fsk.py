"""FSK, MSK, GMSK and GFSK: the tag is on the amplitude, which an FM detector ignores.

The envelope cancels the message. The tag's values run backwards from the burst's end. Version 1 ran
forwards from the start, and Bob still reads it.
"""

import numpy as np
from scipy import fft, ndimage

from ...arrays import Frames, Values
from ..demodulation import binary_fsk
from .end_layout import POINTS, PULSE, EndLayout, matched, pulse
from .envelope import (
    MAX_SCATTER,
    SYMBOL_RATE,
    rate_mismatch,
    relative_gains,
    samples_per_symbol,
    scatter,
    swing_limit,
    without_outliers,
)
from .framing import FRAMING, split_at_frames
from .host import Draw, Host, HostBurst, Option, Residuals

TAG_ON = Option(
    "tag_on",
    "--tag-on",
    "for fsk; phase passes a saturated amplifier",
    "amplitude",
    choices=("amplitude", "phase"),
)

# Slower than the symbols, so that it hardly widens the spectrum and needs no clock recovery.
_SYMBOLS_PER_VALUE = 1.5
_MAX_VALUES = 384
# With fewer, a harmless tag is too weak to pass wherever the packet decodes.
_AMPLE_VALUES = 128
# The tag's energy, in symbols of the signal, and the power that costs an FM detector 0.4 dB.
_ENERGY = 4.0
_MAX_POWER = 0.01
# A receiver for a wider deviation than this, in symbol rates, admits more noise and so needs a
# higher SNR. It may also gate on level: rtl_433 ends a packet where the amplitude dips by a third.
_WIDE_DEVIATION = 0.4
_MAX_WIDE_POWER = 0.0065
# The largest dip in such a signal, in deviations of the tag.
_MAX_WIDE_DIP = 1.6
# With fewer samples a symbol, the noise outside the signal's band does little harm.
_MIN_FILTERED_SPS = 4.5
# The share of the envelope's variance that the frequency must explain, for a filter to be blamed.
_MIN_FILTER_SHARE = 0.12
# Tones leave the frequency's spectrum weaker than this near zero, where plain data is strongest.
_MAX_SUBCARRIER_BASEBAND = 0.25

_V1_SYMBOLS_PER_VALUE = 3
_V1_PULSE = pulse(1.0)
_V1_SLACK = 3
_V1_LEVEL_WINDOW = 65
_V1_PRIOR = 0.1


def _frequencies(signal: Frames) -> Values:
    """Between each two samples, in cycles a sample from the signal's own centre."""
    turns = signal[1:] * signal[:-1].conj()
    cycles: Values = np.angle(turns * turns.sum().conj()) / (2 * np.pi)
    return cycles


def _without_filter_ripple(gains: Values, features: Values) -> Values:
    """Take out what the columns of `features` explain, if that is more than chance would."""
    features = features - features.mean(axis=0)
    bounded = without_outliers(gains)
    ripple = features @ np.linalg.lstsq(features, bounded, rcond=None)[0]
    if ripple @ ripple > _MIN_FILTER_SHARE * (bounded @ bounded):
        gains = gains - ripple
    return gains


class Fsk(Host):
    name = "fsk"
    options = (SYMBOL_RATE, TAG_ON, FRAMING)

    def __init__(
        self,
        sample_rate_hz: float,
        symbol_rate_hz: float | None,
        framing: str | None = None,
        **_chosen_by: str,
    ) -> None:
        self._sps = samples_per_symbol(sample_rate_hz, symbol_rate_hz, 2)
        self._rate_hz, self.reads_frames = sample_rate_hz, framing is not None
        self._layout = self._make_layout()
        self.cell, self.preamble = max(round(2 * self._sps), 8), round(64 * self._sps)

    def _make_layout(self) -> EndLayout:
        return EndLayout(_SYMBOLS_PER_VALUE * self._sps, _MAX_VALUES)

    def is_tag_weak(self, burst: HostBurst) -> bool:
        return self._layout.count(burst.length) < _AMPLE_VALUES

    def frames(self, burst: HostBurst) -> list[HostBurst]:
        if not self.reads_frames or burst.length < binary_fsk.MIN_SYMBOLS * self._sps:
            return [burst]
        # The closing flag may be the very last thing in the burst, whose end is not exact.
        signal = self._in_band(burst.samples)[burst.margin :][: burst.length + 2 * self.cell]
        symbols = binary_fsk.demodulate(signal, self._sps)
        return split_at_frames(burst, symbols.levels, symbols.edges) or [burst]

    def _is_wide(self, signal: Frames) -> bool:
        weights = np.abs(signal[1:] * signal[:-1])
        deviations = self._sps * _frequencies(signal)
        return bool(weights @ deviations**2 > _WIDE_DEVIATION**2 * weights.sum())

    def tag_waveform(self, burst: HostBurst, draw: Draw) -> Frames:
        count, stop = self._layout.count(burst.length), burst.margin + burst.length
        start = max(stop - self._layout.reach(burst.length), 0)
        is_wide = self._is_wide(self._in_band(burst.samples[start:])[: stop - start])
        most_power = _MAX_WIDE_POWER if is_wide else _MAX_POWER
        values = draw(count, min(_ENERGY / (_SYMBOLS_PER_VALUE * max(count, 1)), most_power))
        peak = swing_limit(values, _MAX_POWER)
        dip = _MAX_WIDE_DIP * values.std() if is_wide and count else peak
        # The values are bounded first, since clipping the waveform much would widen the spectrum.
        gains = self._layout.waveform(values.clip(-dip, peak / PULSE.max()), stop - start)
        tag = np.zeros(len(burst.samples), np.complex64)
        tag[start:stop] = burst.samples[start:stop] * gains.clip(-peak, peak)
        return tag

    def _in_band(self, samples: Frames) -> Frames:
        """Without the noise that is over a symbol rate from the signal, wherever that lies."""
        if self._sps < _MIN_FILTERED_SPS:
            return samples
        size = fft.next_fast_len(len(samples))
        spectrum, bins = fft.fft(samples, size), max(int(size / self._sps), 2)
        powers = ndimage.uniform_filter1d(np.abs(spectrum) ** 2, bins // 2, mode="wrap")
        floor = np.percentile(powers, 25)
        is_signal = powers > floor + (powers.max() - floor) / 8
        kept = ndimage.maximum_filter1d(is_signal.astype(np.float32), 2 * bins + 1, mode="wrap")
        response = ndimage.uniform_filter1d(kept, bins, mode="wrap")
        filtered: Frames = fft.ifft(spectrum * response)[: len(samples)]
        return filtered

    def residuals(self, burst: HostBurst) -> list[Residuals]:
        signal = self._in_band(burst.samples)
        return [self._version_2(burst, signal), self._version_1(burst, signal)]

    def _version_2(self, burst: HostBurst, signal: Frames) -> Residuals:
        layout, length = self._layout, burst.length
        if not layout.count(length):
            return layout.residuals(None, length)
        backwards = signal[burst.margin :][:length][::-1][: layout.read_length(length)]
        # A channel filter turns frequency into amplitude, by its slope and its curvature.
        cycles = _frequencies(backwards)
        powers, *features = (
            layout.points(each, length, lag)
            for each, lag in ((np.abs(backwards) ** 2, 0), (cycles, 0.5), (cycles**2, 0.5))
        )
        gains = relative_gains(powers, self._rate_hz / (POINTS * layout.step), POINTS)
        return layout.residuals(_without_filter_ripple(gains, np.transpose(features)), length)

    def _version_1(self, burst: HostBurst, signal: Frames) -> Residuals:
        """Its first value is two values into the burst, and its last as far from the end."""
        step = _V1_SYMBOLS_PER_VALUE * self._sps / POINTS
        count = max(int(burst.length / step) // POINTS - 3, 0)
        size = POINTS * (count + 4)
        points = matched(np.abs(signal), _V1_PULSE, burst.margin + 0.5, step, size)
        slack = np.arange(-_V1_SLACK, _V1_SLACK + 1)[:, None]
        rows = points[POINTS * (2 + np.arange(count)) + slack]
        errors = without_outliers(rows - ndimage.uniform_filter1d(rows, _V1_LEVEL_WINDOW))
        return Residuals(errors, np.full(len(rows), _V1_PRIOR / len(rows)))

    def _has_subcarrier(self, signal: Frames) -> bool:
        """Whether the data is on audio tones, as in APRS. Their lines are no symbol rate."""
        bins = int(len(signal) / self._sps / 2)
        if bins < 2:
            return False
        powers = np.abs(fft.rfft(_frequencies(signal))[1:]) ** 2
        strongest = ndimage.uniform_filter1d(powers, 2 * bins).max()
        return bool(powers[:bins].mean() < _MAX_SUBCARRIER_BASEBAND * strongest)

    def mismatch(self, burst: HostBurst) -> str | None:
        signal = self._in_band(burst.samples)[burst.margin : -burst.margin]
        stride = max(int(self._sps / 2), 1)
        if scatter(np.abs(signal[::stride]) ** 2, self._rate_hz / self._sps, 2) > MAX_SCATTER:
            return "its envelope is not constant"
        if self._has_subcarrier(signal):
            return None
        smooth = max(int(self._sps / 3), 1)
        turns = ndimage.uniform_filter1d(signal[1:] * signal[:-1].conj(), smooth)
        changes = np.abs(np.angle(turns[smooth:] * turns[:-smooth].conj()))
        return rate_mismatch(changes, self._sps, self._rate_hz)
