"""The stages in order: from windows of samples to symbols at the sender's scale."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Flags, Frames, Values
from ...core.vectors import copy_into, fit_gains, scale
from ...kernels import ROWS_IN_CACHE, kernel, subroutine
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


@subroutine
def _starts(bursts: Frames, count: int) -> Frames:
    """A contiguous copy of the first `count` symbols of each."""
    starts = np.empty((len(bursts), min(count, bursts.shape[1])), np.complex64)
    for row in range(len(bursts)):
        copy_into(starts[row], bursts[row, :count])
    return starts


@subroutine
def _finish(finished: Frames, noise: Values, symbols: Frames, known: Frames) -> None:
    """Fill `finished` with `symbols` at the sender's phase and scale, and measure their `noise`."""
    symbols = follow_phase(symbols, known)
    gains = fit_gains(symbols, known)
    # Not 1/gain, since compiled code raises an error when it divides by a complex zero.
    inverses = np.conj(gains) * (1 / np.abs(gains) ** 2)
    copy_into(finished, scale(symbols, inverses.astype(np.complex64)))
    for row in range(len(finished)):
        heard, sent = finished[row].view(np.float32), known[row].view(np.float32)
        total = count = np.float32(0)
        for i in range(finished.shape[1]):
            x, y, a, b = heard[2 * i], heard[2 * i + 1], sent[2 * i], sent[2 * i + 1]
            # A known symbol has unit power, and the others are zero.
            weight = a * a + b * b
            total += weight * ((x - a) * (x - a) + (y - b) * (y - b))
            count += weight
        noise[row] = total / count + _LEAST_NOISE


@kernel("complex64[rows, n]", "float64[rows]", "float64[rows]", "complex64[rows, count]", "int64")
def _on_fixed_channels(
    windows: Frames, cfo: Values, retuned_by: Values, known: Frames, training: int
) -> tuple[Frames, Values, Values, Values, Values, Flags]:
    """The fields of `Demodulated`, and `is_moving`.

    It is all one call, so that other blocks' Python can run meanwhile.
    """
    size, count = known.shape
    finished, moving = np.empty(known.shape, np.complex64), np.empty(size, np.bool_)
    whole_cfo, delays = np.empty(size), np.empty(size)
    noise, amplitudes = np.empty(size), np.empty(size)
    ones = np.ones_like(known[:ROWS_IN_CACHE])
    for first in range(0, size, ROWS_IN_CACHE):
        rows = slice(first, first + ROWS_IN_CACHE)
        spectra = matched_spectra(windows[rows], cfo[rows])
        late = preamble_delays(spectra)
        symbols = sample_symbols(spectra, late, clock_errors(spectra), count)

        residual = residual_cfo(symbols, known[rows])
        symbols, trained = shift(symbols, -residual), _starts(known[rows], training)
        gains = fit_gains(_starts(symbols, training), trained)
        dc_tones = shift(ones[: len(symbols)], -(retuned_by[rows] + cfo[rows] + residual))
        _finish(finished[rows], noise[rows], equalize(symbols, trained, dc_tones), known[rows])
        is_fading = is_moving(finished[rows], known[rows], training)
        for i in range(len(symbols)):
            whole_cfo[first + i], delays[first + i] = cfo[first + i] + residual[i], late[i]
            amplitudes[first + i], moving[first + i] = abs(gains[i]), is_fading[i]
    return finished, whole_cfo, delays, noise, amplitudes, moving


def demodulate(
    windows: Frames, cfo: Values, retuned_by: Values, known: Frames, training: int
) -> Demodulated:
    """`known` is each burst with zeros for its unknown symbols; its first `training` are known."""
    symbols, whole_cfo, delays, noise, amplitudes, moving = _on_fixed_channels(
        windows, cfo, retuned_by, known, training
    )
    if len(rows := np.flatnonzero(moving)):
        known, count = np.broadcast_to(known, symbols.shape)[rows], known.shape[1]
        spectra, residual = matched_spectra(windows[rows], cfo[rows]), (whole_cfo - cfo)[rows]

        def sampled(late: float, drifts: Values) -> Frames:
            return shift(sample_symbols(spectra, delays[rows] + late, drifts, count), -residual)

        # Echoes that move look like a clock's drift, so none is assumed for them.
        phases = np.stack([sampled(late, np.zeros(len(rows))) for late in (0, 0.5)], axis=1)
        dc_tones = shift(np.ones((1, count), np.complex64), -(retuned_by + whole_cfo)[rows])
        heard = sampled(0, clock_errors(spectra))
        tracked, errors = track(heard, phases, known, training, dc_tones)
        is_better = errors < _MOST_TRACKED_ERROR * pilot_errors(symbols[rows], known, training)
        symbols[rows[is_better]] = tracked[is_better]
        noise[rows[is_better]] = errors[is_better] + _LEAST_NOISE
    return Demodulated(symbols, whole_cfo, delays, noise, amplitudes)


@kernel("complex64[rows, n]", "int64[rows, one]", "float64[rows]", "complex64[one, symbols]")
def _roughly(
    windows: Frames, starts: Values, cfo: Values, known: Frames
) -> tuple[Frames, Values, Values]:
    finished = np.empty((len(windows), known.shape[1]), np.complex64)
    noise, amplitudes = np.empty(len(windows)), np.empty(len(windows))
    repeated = np.empty((ROWS_IN_CACHE, known.shape[1]), np.complex64)
    for row in range(ROWS_IN_CACHE):
        copy_into(repeated[row], known[0])
    for first in range(0, len(windows), ROWS_IN_CACHE):
        rows = slice(first, first + ROWS_IN_CACHE)
        bursts = rough_symbols(windows[rows], starts[rows], known.shape[1])
        bursts = shift(bursts.reshape(len(bursts), -1), -cfo[rows])
        amplitudes[rows] = np.abs(fit_gains(bursts, repeated[: len(bursts)]))
        _finish(finished[rows], noise[rows], bursts, repeated[: len(bursts)])
    return finished, noise, amplitudes


def demodulate_roughly(windows: Frames, fit: PreambleFit, known: Frames) -> Demodulated:
    """At the nearest sample, with no equaliser: far less work, and enough for most headers.

    `known` is one row, which is the same for every burst.
    """
    starts = RECEIVER_SPS * MARGIN + fit.samples_late
    symbols, noise, amplitudes = _roughly(windows, starts[:, None], fit.cfo, known)
    return Demodulated(symbols, fit.cfo, fit.samples_late / RECEIVER_SPS, noise, amplitudes)
