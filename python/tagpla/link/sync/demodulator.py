"""The stages in order: from windows of samples to symbols at the sender's scale."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Frames, Values
from ...core.vectors import energy, fit_gains, scale
from .carrier import follow_phase, residual_cfo
from .equalizer import equalize
from .timing import clock_errors, excise_tones, matched_spectra, preamble_delays, sample_symbols
from .tones import tones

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


def normalize(windows: Frames) -> tuple[Frames, Values]:
    """Windows with no mean and unit power, and the level that each had.

    One that holds NaN or infinity becomes silence, from which nothing decodes.
    """
    centred = windows - windows.mean(axis=1, keepdims=True, dtype=np.complex128)
    levels = np.sqrt(energy(centred) / windows.shape[1])
    is_usable = np.isfinite(levels) & (levels > 0)
    centred *= 1 / levels[:, None]
    centred[~is_usable] = 0
    return centred.astype(np.complex64), np.where(is_usable, levels, 0)


def demodulate(windows: Frames, cfo: Values, known: Frames, training: int) -> Demodulated:
    """`known` is each burst with zeros for its unknown symbols; its first `training` are known."""
    count = known.shape[1]
    spectra = excise_tones(matched_spectra(windows, cfo))
    delays = preamble_delays(spectra)
    symbols = sample_symbols(spectra, delays, clock_errors(spectra), count)

    residual = residual_cfo(symbols, known)
    symbols = symbols * tones(-residual, count)
    amplitudes = np.abs(fit_gains(symbols[:, :training], known[:, :training]))
    symbols = equalize(symbols, known[:, :training], tones(-(cfo + residual), count))
    symbols = follow_phase(symbols, known)

    is_known = known[0] != 0
    heard, sent = symbols[:, is_known], known[:, is_known]
    to_unit_gain = 1 / fit_gains(heard, sent)
    noise = energy(scale(heard, to_unit_gain) - sent) / heard.shape[1]
    return Demodulated(
        scale(symbols, to_unit_gain), cfo + residual, delays, noise + _LEAST_NOISE, amplitudes
    )
