"""The stages in order: from windows of samples to symbols at the sender's scale."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Frames, Values
from ...core.vectors import energy, fit_gains, scale
from ..frame.pulse import RECEIVER_SPS
from .carrier import PreambleFit, follow_phase, residual_cfo
from .equalizer import equalize
from .search import rough_symbols
from .timing import MARGIN, clock_errors, matched_spectra, preamble_delays, sample_symbols
from .tones import shift
from .tracking import is_moving, pilot_errors, track

_LEAST_NOISE = 1e-9
# Of the fixed channel's error, so that chance alone does not choose the tracked one.
_MOST_TRACKED_ERROR = 0.8


@dataclass(frozen=True)
class Demodulated:
    symbols: Frames
    cfo: Values
    delays: Values
    #: The error power on the known symbols: noise, and whatever the equaliser left.
    noise: Values
    #: The received amplitude of a unit symbol, in the units of the windows.
    amplitudes: Values


def _finished(
    symbols: Frames, known: Frames, cfo: Values, delays: Values, amplitudes: Values
) -> Demodulated:
    symbols, places = follow_phase(symbols, known), np.flatnonzero(known[0])
    heard, sent = symbols.take(places, axis=1), known.take(places, axis=1)
    to_unit_gain = 1 / fit_gains(heard, sent)
    noise = energy(scale(heard, to_unit_gain) - sent) / heard.shape[1]
    return Demodulated(scale(symbols, to_unit_gain), cfo, delays, noise + _LEAST_NOISE, amplitudes)


def demodulate(
    windows: Frames, cfo: Values, retuned_by: Values, known: Frames, training: int
) -> Demodulated:
    """`known` is each burst with zeros for its unknown symbols; its first `training` are known."""
    count = known.shape[1]
    spectra = matched_spectra(windows, cfo)
    delays = preamble_delays(spectra)
    symbols = sample_symbols(spectra, delays, clock_errors(spectra), count)

    residual = residual_cfo(symbols, known)
    symbols, trained = shift(symbols, -residual), np.ascontiguousarray(known[:, :training])
    amplitudes = np.abs(fit_gains(symbols[:, :training], trained))
    dc_tones = shift(np.ones((1, count), np.complex64), -(retuned_by + cfo + residual))
    result = _finished(
        equalize(symbols, trained, dc_tones), known, cfo + residual, delays, amplitudes
    )
    if len(rows := np.flatnonzero(is_moving(result.symbols, known, training))):
        known = np.broadcast_to(known, symbols.shape)[rows]
        # Echoes that move look like a clock's drift, so none is assumed here.
        no_drift = np.zeros(len(rows))
        phases = [
            shift(
                sample_symbols(spectra[rows], delays[rows] + late, no_drift, count), -residual[rows]
            )
            for late in (0, 0.5)
        ]
        tracked, errors = track(
            symbols[rows], np.stack(phases, axis=1), known, training, dc_tones[rows]
        )
        is_better = errors < _MOST_TRACKED_ERROR * pilot_errors(
            result.symbols[rows], known, training
        )
        result.symbols[rows[is_better]] = tracked[is_better]
        result.noise[rows[is_better]] = errors[is_better] + _LEAST_NOISE
    return result


def demodulate_roughly(windows: Frames, fit: PreambleFit, known: Frames) -> Demodulated:
    """At the nearest sample, with no equaliser: far less work, and enough for most headers."""
    starts = RECEIVER_SPS * MARGIN + fit.samples_late
    symbols = shift(rough_symbols(windows, starts[:, None], known.shape[1])[:, 0], -fit.cfo)
    amplitudes = np.abs(fit_gains(symbols, known))
    return _finished(symbols, known, fit.cfo, fit.samples_late / RECEIVER_SPS, amplitudes)
