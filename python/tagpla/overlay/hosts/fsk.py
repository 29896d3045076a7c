"""FSK, MSK, GMSK and GFSK: the tag is on the amplitude, which an FM detector ignores.

The envelope cancels the message. The tag keeps time from the burst's end, not from its symbols,
and its values run backwards from there. So a start that an amplifier or a squelch has eaten costs
no search. Version 1 ran forwards from the start, and Bob still reads it.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ...arrays import Frames, Values
from ...link.frame.pulse import pulse_response
from .envelope import (
    MAX_SCATTER,
    SYMBOL_RATE,
    rate_mismatch,
    relative_gains,
    samples_per_symbol,
    scatter,
    swing_limit,
    weighted,
    without_outliers,
)
from .host import Draw, Host, HostBurst, Residuals

# Slower than the symbols, so that it hardly widens the spectrum and needs no clock recovery.
_SYMBOLS_PER_VALUE = 1.5
_ROLL_OFF = 0.5
# A long burst is tagged near its end only, so that two sample clocks have little time to part.
_MAX_VALUES = 384
# With fewer, a harmless tag is too weak to pass wherever the packet decodes.
_AMPLE_VALUES = 128
# The tag is worked on at this many points a value.
_POINTS = 4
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

# The priors of the burst's true end, by how many points it lies after the one that was found.
_NEAR_ENDS = {-2: 0.03, -1: 0.12, 0: 0.3, 1: 0.12, 2: 0.03}
# Noise may pass for more of the burst, and a fade may hide its end.
_FAR_ENDS = (-10, -8, -6, -4, *range(4, 41, 2))
_FAR_PRIOR = 0.14
_MAX_CLOCK_ERROR = 0.005
_CLOCK_PRIOR = 0.16
# One step in the search for a clock error moves the furthest value by at most this many values.
_MAX_CLOCK_STEP = 1.0

_V1_SYMBOLS_PER_VALUE = 3
_V1_ROLL_OFF = 1.0
_V1_SLACK = 3
_V1_LEVEL_WINDOW = 65
_V1_PRIOR = 0.1


def _pulse(roll_off: float) -> Values:
    """A root-raised-cosine pulse over six values, with the energy of one."""
    size = 64 * _POINTS
    taps: Values = _POINTS * fft.irfft(pulse_response(fft.rfftfreq(size, 1 / _POINTS), roll_off))
    return taps[np.arange(-3 * _POINTS, 3 * _POINTS + 1)]


_PULSE = _pulse(_ROLL_OFF)
_V1_PULSE = _pulse(_V1_ROLL_OFF)


class _Timing(NamedTuple):
    #: How many points the burst's true end lies after the one that was found.
    end: int
    clock_error: float
    prior: float


def _timings(count: int) -> list[_Timing]:
    """Those that are worth trying for a tag of `count` values."""
    timings = [_Timing(end, 0, prior) for end, prior in _NEAR_ENDS.items()]
    timings += [_Timing(end, 0, _FAR_PRIOR / len(_FAR_ENDS)) for end in _FAR_ENDS]
    steps = 1 + int(count * _MAX_CLOCK_ERROR / _MAX_CLOCK_STEP)
    errors = [_MAX_CLOCK_ERROR * step / steps for step in range(-steps, steps + 1) if step]
    pairs = [(end, error) for error in errors for end in (-1, 0, 1)]
    return timings + [_Timing(end, error, _CLOCK_PRIOR / len(pairs)) for end, error in pairs]


def _matched(samples: Values, pulse: Values, first: float, step: float, count: int) -> Values:
    """The matched filter's output at `count` points, `step` samples apart from `first` on."""
    edges = first + step * (np.arange(count + 1) - 0.5)
    sums = np.interp(edges, np.arange(len(samples) + 1), np.append(0.0, samples).cumsum())
    matched: Values = ndimage.convolve1d(np.diff(sums), pulse)
    return matched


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
    options = (SYMBOL_RATE,)

    def __init__(self, sample_rate_hz: float, symbol_rate_hz: float | None) -> None:
        self._sps = samples_per_symbol(sample_rate_hz, symbol_rate_hz, 2)
        self._rate_hz = sample_rate_hz
        # The samples from one point to the next.
        self._step = _SYMBOLS_PER_VALUE * self._sps / _POINTS
        self.cell, self.preamble = max(round(2 * self._sps), 8), round(64 * self._sps)

    def _count(self, burst: HostBurst) -> int:
        """The first value is one value from the burst's end, and the last as far from its start."""
        return min(max(int(burst.length / self._step) // _POINTS - 1, 0), _MAX_VALUES)

    def is_tag_weak(self, burst: HostBurst) -> bool:
        return self._count(burst) < _AMPLE_VALUES

    def _is_wide(self, signal: Frames) -> bool:
        weights = np.abs(signal[1:] * signal[:-1])
        deviations = self._sps * _frequencies(signal)
        return bool(weights @ deviations**2 > _WIDE_DEVIATION**2 * weights.sum())

    def tag_waveform(self, burst: HostBurst, draw: Draw) -> Frames:
        count, stop = self._count(burst), burst.margin + burst.length
        points = np.zeros(_POINTS * (count + 4))
        start = max(stop - int(len(points) * self._step), 0)
        is_wide = self._is_wide(self._in_band(burst.samples[start:])[: stop - start])
        most_power = _MAX_WIDE_POWER if is_wide else _MAX_POWER
        values = draw(count, min(_ENERGY / (_SYMBOLS_PER_VALUE * max(count, 1)), most_power))
        peak = swing_limit(values, _MAX_POWER)
        dip = _MAX_WIDE_DIP * values.std() if is_wide and count else peak
        # The values are bounded first, since clipping the waveform much would widen the spectrum.
        points[_POINTS * (1 + np.arange(count))] = values.clip(-dip, peak / _PULSE.max())
        places = (stop - 0.5 - np.arange(start, stop)) / self._step
        gains = ndimage.map_coordinates(
            ndimage.convolve1d(points, _PULSE, mode="constant"), [places]
        )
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
        count = self._count(burst)
        ends, clock_errors, priors = np.array(_timings(count)).T
        if not count:
            return Residuals(np.zeros((len(priors), 0)), priors)
        # In points from the end. The burst's very edges say nothing of the tag.
        first = _POINTS // 2
        size = min(int(burst.length / self._step), _POINTS * (count + 6)) - 2 * first
        backwards = signal[burst.margin : burst.margin + burst.length][::-1]
        backwards = backwards[: int((size + 2 * first) * self._step)]
        # A channel filter turns frequency into amplitude, by its slope and its curvature.
        cycles = _frequencies(backwards)
        powers, *features = (
            _matched(each, _PULSE, first * self._step - lag, self._step, size)
            for each, lag in ((np.abs(backwards) ** 2, 0), (cycles, 0.5), (cycles**2, 0.5))
        )
        gains = relative_gains(powers, self._rate_hz / (_POINTS * self._step), _POINTS)
        gains = weighted(_without_filter_ripple(gains, np.transpose(features)), _POINTS)
        places = np.outer(1 + clock_errors, _POINTS * (1 + np.arange(count))) - ends[:, None]
        return Residuals(np.interp(places, first + np.arange(size), gains, 0, 0), priors)

    def _version_1(self, burst: HostBurst, signal: Frames) -> Residuals:
        """Its first value is two values into the burst, and its last as far from the end."""
        step = _V1_SYMBOLS_PER_VALUE * self._sps / _POINTS
        count = max(int(burst.length / step) // _POINTS - 3, 0)
        size = _POINTS * (count + 4)
        matched = _matched(np.abs(signal), _V1_PULSE, burst.margin + 0.5, step, size)
        slack = np.arange(-_V1_SLACK, _V1_SLACK + 1)[:, None]
        rows = matched[_POINTS * (2 + np.arange(count)) + slack]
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
