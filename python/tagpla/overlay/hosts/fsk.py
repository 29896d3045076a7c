"""FSK, MSK, GMSK and GFSK: the tag is on the amplitude, which an FM detector ignores.

The envelope cancels the message. The tag keeps time from the burst's start, not from its symbols.
"""

import numpy as np
from scipy import fft, ndimage

from ...arrays import Frames
from .envelope import (
    MOST_SCATTER,
    SYMBOL_RATE,
    rate_mismatch,
    relative_to_level,
    samples_per_symbol,
    scatter,
)
from .host import Draw, Host, HostBurst, Residuals

# Slower than the symbols, so that it hardly widens the spectrum and needs no clock recovery.
_SYMBOLS_A_VALUE = 3
#: The tag is worked on at this many points a value, and Bob tries this many points each way.
_POINTS, _SLACK = 4, 3
# The tag's energy, in symbols of the signal.
_ENERGY, _MOST_POWER = 3.6, 0.03
# Half a cycle of a cosine in frequency: a root-raised-cosine pulse with a roll-off of 1.
_TIMES = np.arange(-2 * _POINTS, 2 * _POINTS + 1) / _POINTS + 1e-6
_PULSE = np.cos(2 * np.pi * _TIMES) / (1 - 16 * _TIMES**2) * 4 / np.pi
# With fewer samples a symbol, the noise outside the signal's band does little harm.
_LEAST_FILTERED_SPS = 4.5


class Fsk(Host):
    name = "fsk"
    options = (SYMBOL_RATE,)

    def __init__(self, sample_rate_hz: float, symbol_rate_hz: float | None) -> None:
        self._sps = samples_per_symbol(sample_rate_hz, symbol_rate_hz, 2)
        self._rate_hz = sample_rate_hz
        self._step = _SYMBOLS_A_VALUE * self._sps / _POINTS
        self.cell, self.preamble = max(round(2 * self._sps), 8), round(64 * self._sps)

    def _count(self, burst: HostBurst) -> int:
        """The first value is two values into the burst, and the last as far from its end."""
        return max(int(burst.length / self._step) // _POINTS - 3, 0)

    def tag_waveform(self, burst: HostBurst, draw: Draw) -> Frames:
        count = self._count(burst)
        points = np.zeros(_POINTS * (count + 4))
        power = min(_ENERGY * self._sps / burst.length, _MOST_POWER)
        points[_POINTS * (2 + np.arange(count))] = draw(count, power)
        places = (np.arange(len(burst.samples)) - burst.margin) / self._step
        gains = ndimage.map_coordinates(ndimage.convolve1d(points, _PULSE), [places])
        tag: Frames = (burst.samples * gains).astype(np.complex64)
        return tag

    def _in_band(self, burst: HostBurst) -> Frames:
        """Without the noise that is over a symbol rate from the signal, wherever that lies."""
        if self._sps < _LEAST_FILTERED_SPS:
            return burst.samples
        size = fft.next_fast_len(len(burst.samples))
        spectrum, bins = fft.fft(burst.samples, size), max(int(size / self._sps), 2)
        powers = ndimage.uniform_filter1d(np.abs(spectrum) ** 2, bins // 2, mode="wrap")
        floor = np.percentile(powers, 25)
        is_signal = powers > floor + (powers.max() - floor) / 8
        kept = ndimage.maximum_filter1d(is_signal.astype(np.float32), 2 * bins + 1, mode="wrap")
        response = ndimage.uniform_filter1d(kept, bins, mode="wrap")
        filtered: Frames = fft.ifft(spectrum * response)[: len(burst.samples)]
        return filtered

    def residuals(self, burst: HostBurst) -> list[Residuals]:
        count, envelope = self._count(burst), np.abs(self._in_band(burst))
        edges = burst.margin + self._step * (np.arange(_POINTS * (count + 4) + 1) - 0.5) + 0.5
        sums = np.interp(edges, np.arange(len(envelope) + 1), np.append(0.0, envelope).cumsum())
        matched = ndimage.convolve1d(np.diff(sums), _PULSE, mode="nearest")
        points = _POINTS * (2 + np.arange(count)) + np.arange(-_SLACK, _SLACK + 1)[:, None]
        return [
            Residuals(relative_to_level(matched[points]), np.full(len(points), 1 / len(points)))
        ]

    def mismatch(self, burst: HostBurst) -> str | None:
        signal = self._in_band(burst)[burst.margin : -burst.margin]
        if scatter(np.abs(signal)) > MOST_SCATTER:
            return "its envelope is not constant"
        smooth = max(int(self._sps / 3), 1)
        turns = ndimage.uniform_filter1d(signal[1:] * signal[:-1].conj(), smooth)
        changes = np.abs(np.angle(turns[smooth:] * turns[:-smooth].conj()))
        return rate_mismatch(changes, self._sps, self._rate_hz)
