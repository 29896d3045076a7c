"""Carrier frequency and phase, from the symbols that everyone knows."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ...arrays import Frames, Values
from ...core.vectors import energy, scale
from ...kernels import kernel, subroutine
from ..frame.layout import PREAMBLE, SLOT
from ..frame.pulse import RECEIVER_SPS
from .search import rough_symbols
from .timing import MARGIN
from .tones import PADDING, strongest_bins, strongest_slow_tone

MOST_CFO = 0.25
_TRIAL_SAMPLES = np.arange(-1, 2)
# Several times the error of the preamble's estimate at the weakest usable signal.
_MOST_RESIDUAL_CFO = 1.2e-3
# About 20 pilots, which holds the phase to 0.1 radian at 3 dB.
_PHASE_WINDOW = np.hanning(33).astype(np.float32)


class PreambleFit(NamedTuple):
    cfo: Values
    #: To the nearest sample: −1, 0 or 1, since the search may be a sample out.
    samples_late: Values
    #: Of the power there, what the preamble explains: from 0 to 1.
    shares: Values
    #: What it explains, in the units of the windows.
    powers: Values


@kernel("complex64[rows, n]")
def _preamble_tones(windows: Frames) -> tuple[Frames, Values]:
    """For each trial sample: the symbols times the preamble, padded for an FFT; their energy."""
    count = len(_TRIAL_SAMPLES)
    tones = np.zeros((count * len(windows), PADDING * len(PREAMBLE)), np.complex64)
    energies = np.empty(count * len(windows))
    starts = (RECEIVER_SPS * MARGIN + _TRIAL_SAMPLES).reshape(1, count)
    for row in range(len(windows)):
        trials = rough_symbols(windows[row : row + 1], starts, len(PREAMBLE))[0]
        energies[count * row : count * (row + 1)] = energy(trials)
        for trial in range(count):
            for i in range(len(PREAMBLE)):
                tones[count * row + trial, i] = trials[trial, i] * PREAMBLE[i]
    return tones, energies


@kernel("complex64[n, bins]", "float64[n]")
def _best_trials(spectra: Frames, energies: Values) -> tuple[Values, Values, Values, Values]:
    """The fields of `PreambleFit`, from the spectra of `_preamble_tones`."""
    cycles, powers = strongest_bins(spectra, MOST_CFO)
    shares, count = powers / (len(PREAMBLE) * energies), len(_TRIAL_SAMPLES)
    best = np.arange(0, len(spectra) // count * count, count)
    for i in range(count * len(best)):
        if np.isnan(shares[i]):
            shares[i] = 0
        if shares[i] > shares[best[i // count]]:
            best[i // count] = i
    return cycles[best], _TRIAL_SAMPLES[best % count], shares[best], powers[best]


def fit_preambles(windows: Frames) -> PreambleFit:
    tones, energies = _preamble_tones(windows)
    return PreambleFit(*_best_trials(fft.fft(tones, overwrite_x=True), energies))


@subroutine
def _slot_sums(symbols: Frames, known: Frames, slot: int) -> Frames:
    sums = np.empty((len(symbols), symbols.shape[1] // slot), np.complex64)
    for row in range(len(symbols)):
        for index in range(sums.shape[1]):
            heard, sent = symbols[row, slot * index :], known[row, slot * index :]
            real = imaginary = np.float32(0)
            for i in range(slot):
                real += heard[i].real * sent[i].real + heard[i].imag * sent[i].imag
                imaginary += heard[i].imag * sent[i].real - heard[i].real * sent[i].imag
            sums[row, index] = complex(real, imaginary)
    return sums


@kernel("complex64[rows, n]", "complex64[rows, n]")
def residual_cfo(symbols: Frames, known: Frames) -> Values:
    """What is left of the offset. `known` is zero wherever the symbol is not."""
    sums = _slot_sums(symbols, known, SLOT)
    return strongest_slow_tone(sums, _MOST_RESIDUAL_CFO * SLOT) / SLOT


@subroutine
def _turns_back(sums: Frames, window: Values) -> Frames:
    """The conjugate phase of the sums around each one, weighted by `window`."""
    count, reach = sums.shape[1], len(window) // 2
    turns, parts = np.empty(sums.shape, np.complex64), sums.view(np.float32)
    padded, smoothed = np.zeros(2 * (count + len(window)), np.float32), np.empty(2 * count)
    for row in range(len(sums)):
        for i in range(2 * count):
            padded[2 * reach + i], smoothed[i] = parts[row, i], 0
        for tap in range(len(window)):
            for i in range(2 * count):
                smoothed[i] += window[tap] * padded[i + 2 * tap]
        for i in range(count):
            real, imaginary = smoothed[2 * i], smoothed[2 * i + 1]
            size = np.sqrt(real * real + imaginary * imaginary)
            turns[row, i] = complex(real / size, -imaginary / size) if size else 1
    return turns


@kernel("complex64[rows, n]", "complex64[rows, n]")
def follow_phase(symbols: Frames, known: Frames) -> Frames:
    """Turn each slot back by the phase of the known symbols around it."""
    turns = _turns_back(_slot_sums(symbols, known, SLOT), _PHASE_WINDOW)
    return scale(symbols.reshape(-1, SLOT), turns.ravel()).reshape(symbols.shape)
