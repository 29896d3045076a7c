"""Root-raised-cosine pulses, and the rates at which they are sent and received."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from ... import limits
from ...arrays import Frames, Values
from ...errors import ParameterError
from ...kernels import kernel
from ...params import BURST_RMS, DEFAULT_RATE_HZ, DEFAULT_SYMBOL_RATE_HZ, store
from .resampling import Polyphase

ROLL_OFF = 0.35
#: The receiver works at this many samples a symbol, whatever the radio's rate.
RECEIVER_SPS = 2
#: Symbols from a burst's first sample to its first symbol, and from its last symbol to its end.
GUARD_SYMBOLS = 48

_PULSE_SYMBOLS = 8
_PEAK = 0.99
_LEAST_SPS: float = limits.SAMPLES_PER_SYMBOL.low
MOST_SAMPLES_PER_SYMBOL: int = limits.SAMPLES_PER_SYMBOL.high
# The receiver follows ten times this as clock error.
_RATIO_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Rates:
    """The radio's sample rate and the link's symbol rate. Their ratio need not be whole."""

    sample_rate_hz: float = DEFAULT_RATE_HZ
    symbol_rate_hz: float = DEFAULT_SYMBOL_RATE_HZ

    def __post_init__(self) -> None:
        samples = limits.SAMPLE_RATE_HZ.check("sample_rate_hz", self.sample_rate_hz)
        symbols = limits.SYMBOL_RATE_HZ.check("symbol_rate_hz", self.symbol_rate_hz)
        store(self, sample_rate_hz=samples, symbol_rate_hz=symbols)
        if not _LEAST_SPS <= samples / symbols <= MOST_SAMPLES_PER_SYMBOL:
            most = MOST_SAMPLES_PER_SYMBOL * symbols
            raise ParameterError(
                "sample_rate_hz",
                f"must be from {_LEAST_SPS * symbols:.10g} to {most:.10g} Hz to "
                f"carry {symbols:.10g} symbols a second, not {samples:.10g}. "
                "Correct it, or the symbol rate.",
            )

    @cached_property
    def samples_per_symbol(self) -> Fraction:
        """The simplest fraction near enough to the ratio, which keeps resamplers small."""
        exact, limit = Fraction(self.sample_rate_hz / self.symbol_rate_hz), 1
        while abs(exact.limit_denominator(limit) / exact - 1) > _RATIO_TOLERANCE:
            limit *= 2
        return exact.limit_denominator(limit)


def pulse_at(times: Values) -> Values:
    """The unit-energy pulse at `times`, in symbols."""
    # The formula is 0/0 at three instants. Its value just beside them is as good.
    t = np.abs(times) + 1e-7
    top = np.sin(np.pi * t * (1 - ROLL_OFF)) + 4 * ROLL_OFF * t * np.cos(np.pi * t * (1 + ROLL_OFF))
    pulse: Values = top / (np.pi * t * (1 - (4 * ROLL_OFF * t) ** 2))
    return pulse


def pulse_response(frequencies: Values, roll_off: float = ROLL_OFF) -> Values:
    """The pulse's spectrum at `frequencies`, in cycles a symbol."""
    into_edge = np.clip((np.abs(frequencies) - (1 - roll_off) / 2) / roll_off, 0, 1)
    return np.cos(np.pi / 2 * into_edge).astype(np.float32)


@kernel("complex64[rows, n]")
def _peaks(samples: Frames) -> Values:
    """Each row's largest magnitude, if that is above `_PEAK`; otherwise `_PEAK`."""
    peaks = np.empty(len(samples), np.float32)
    powers = np.empty(samples.shape[1], np.float32)
    for row in range(len(samples)):
        is_over = False
        for i in range(len(powers)):
            powers[i] = samples[row, i].real ** 2 + samples[row, i].imag ** 2
            is_over |= powers[i] > np.float32(_PEAK**2)
        peaks[row] = _PEAK
        if is_over:
            for sample in samples[row]:
                peaks[row] = max(peaks[row], abs(sample))
    return peaks


def pulse_taps(samples_per_symbol: int) -> Values:
    """The pulse that is sent."""
    reach = _PULSE_SYMBOLS * samples_per_symbol
    return BURST_RMS * pulse_at(np.arange(-reach, reach + 1) / samples_per_symbol)


class Shaper:
    """Turns symbols into samples at the radio's rate, with silence at both ends."""

    def __init__(self, rates: Rates) -> None:
        self._ratio = rates.samples_per_symbol
        self._filter = Polyphase(pulse_taps(self._ratio.numerator), self._ratio)

    def shape(self, symbols: Frames) -> Frames:
        """(bursts, symbols) to (bursts, samples). A burst that would clip is turned down whole."""
        silence, count = GUARD_SYMBOLS + self._filter.reach, symbols.shape[1]
        padded = np.zeros((len(symbols), count + 2 * silence), np.complex64)
        padded[:, silence:-silence] = symbols
        samples = self._filter.apply(padded)
        peaks = _peaks(samples)
        loud = np.flatnonzero(peaks > np.float32(_PEAK))
        samples[loud] *= (_PEAK / peaks[loud])[:, None]
        return samples[:, : int((count + 2 * GUARD_SYMBOLS - 1) * self._ratio) + 1]


def receive_filter(rates: Rates) -> Polyphase:
    """To the receiver's rate, flat over the signal at any offset.

    Matching waits until the offset is known.
    """
    sps = rates.samples_per_symbol
    ratio = RECEIVER_SPS / sps
    taps_per_symbol = float(sps * ratio.numerator)
    cutoff = min(RECEIVER_SPS, float(sps)) / 2
    reach = math.ceil(5 * taps_per_symbol)
    times = np.arange(-reach, reach + 1) / taps_per_symbol
    taps = np.sinc(2 * cutoff * times) * np.kaiser(len(times), 6.5)
    return Polyphase(taps * ratio.numerator / taps.sum(), ratio)
