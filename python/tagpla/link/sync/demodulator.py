"""The stages in order: from windows of samples to symbols at the sender's scale."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Frames, Values
from ...core.vectors import energy, fit_gains, scale
from ...kernels import kernel
from ..pulse import RECEIVER_SPS
from .carrier import PreambleFit, follow_phase, residual_cfo
from .equalizer import equalize
from .search import rough_symbols
from .timing import MARGIN, clock_errors, matched_spectra, preamble_delays, sample_symbols
from .tones import shift

_LEAST_NOISE = 1e-9


@dataclass(frozen=True)
class Demodulated:
    symbols: Frames
    cfo: Values
    delays: Values
    #: The error power on the known symbols: noise, and whatever the equaliser left.
    noise: Values
    #: The received amplitude of a unit symbol, in the units of the windows.
    amplitudes: Values


@kernel("complex64[n]", "int64[rows]", "int64")
def cut_windows(samples: Frames, starts: Values, size: int) -> tuple[Frames, Values]:
    """Windows with no mean and unit power, and the level that each had.

    One that holds NaN or infinity becomes silence, from which nothing decodes.
    """
    windows, levels = np.zeros((len(starts), size), np.complex64), np.zeros(len(starts))
    for row in range(len(starts)):
        window = samples[starts[row] : starts[row] + size]
        if starts[row] < 0 or len(window) != size:
            raise ValueError("a window lies outside the samples")
        real = imaginary = power = 0.0
        for i in range(size):
            real, imaginary = real + window[i].real, imaginary + window[i].imag
        real, imaginary = real / size, imaginary / size
        for i in range(size):
            power += (window[i].real - real) ** 2 + (window[i].imag - imaginary) ** 2
        if 0 < power < np.inf:
            levels[row] = np.sqrt(power / size)
            gain = 1 / levels[row]
            for i in range(size):
                x, y = window[i].real - real, window[i].imag - imaginary
                windows[row, i] = complex(gain * x, gain * y)
    return windows, levels


def _finished(
    symbols: Frames, known: Frames, cfo: Values, delays: Values, amplitudes: Values
) -> Demodulated:
    symbols, places = follow_phase(symbols, known), np.flatnonzero(known[0])
    heard, sent = symbols.take(places, axis=1), known.take(places, axis=1)
    to_unit_gain = 1 / fit_gains(heard, sent)
    noise = energy(scale(heard, to_unit_gain) - sent) / heard.shape[1]
    return Demodulated(scale(symbols, to_unit_gain), cfo, delays, noise + _LEAST_NOISE, amplitudes)


def demodulate(windows: Frames, cfo: Values, known: Frames, training: int) -> Demodulated:
    """`known` is each burst with zeros for its unknown symbols; its first `training` are known."""
    count = known.shape[1]
    spectra = matched_spectra(windows, cfo)
    delays = preamble_delays(spectra)
    symbols = sample_symbols(spectra, delays, clock_errors(spectra), count)

    residual = residual_cfo(symbols, known)
    symbols, trained = shift(symbols, -residual), np.ascontiguousarray(known[:, :training])
    amplitudes = np.abs(fit_gains(symbols[:, :training], trained))
    dc_tones = shift(np.ones((1, count), np.complex64), -(cfo + residual))
    symbols = equalize(symbols, trained, dc_tones)
    return _finished(symbols, known, cfo + residual, delays, amplitudes)


def demodulate_roughly(windows: Frames, fit: PreambleFit, known: Frames) -> Demodulated:
    """At the nearest sample, with no equaliser: far less work, and enough for most headers."""
    starts = RECEIVER_SPS * MARGIN + fit.samples_late
    symbols = shift(rough_symbols(windows, starts[:, None], known.shape[1])[:, 0], -fit.cfo)
    amplitudes = np.abs(fit_gains(symbols, known))
    return _finished(symbols, known, fit.cfo, fit.samples_late / RECEIVER_SPS, amplitudes)
