"""Carrier frequency and phase, from the symbols that everyone knows."""

from typing import NamedTuple

import numpy as np

from ...arrays import Frames, Values
from ...core.vectors import energy, scale
from ...kernels import kernel
from ..frame.layout import PREAMBLE, SLOT
from ..frame.pulse import RECEIVER_SPS
from .search import rough_symbols
from .timing import MARGIN
from .tones import strongest_tone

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


def fit_preambles(windows: Frames) -> PreambleFit:
    starts = np.tile(RECEIVER_SPS * MARGIN + _TRIAL_SAMPLES, (len(windows), 1))
    trials = rough_symbols(windows, starts, len(PREAMBLE)).reshape(-1, len(PREAMBLE))
    cfo, power = strongest_tone(trials * PREAMBLE, MOST_CFO)
    shares = np.nan_to_num(power / (len(PREAMBLE) * energy(trials)))
    choices = shares.reshape(starts.shape).argmax(axis=1)
    best = len(_TRIAL_SAMPLES) * np.arange(len(windows)) + choices
    return PreambleFit(cfo[best], _TRIAL_SAMPLES[choices], shares[best], power[best])


@kernel("complex64[rows, n]", "complex64[rows, n]", "int64")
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


def residual_cfo(symbols: Frames, known: Frames) -> Values:
    """What is left of the offset. `known` is zero wherever the symbol is not."""
    cycles, _ = strongest_tone(_slot_sums(symbols, known, SLOT), _MOST_RESIDUAL_CFO * SLOT)
    return cycles / SLOT


@kernel("complex64[rows, slots]", "float32[n]")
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


def follow_phase(symbols: Frames, known: Frames) -> Frames:
    """Turn each slot back by the phase of the known symbols around it."""
    turns = _turns_back(_slot_sums(symbols, known, SLOT), _PHASE_WINDOW)
    return scale(symbols.reshape(-1, SLOT), turns.ravel()).reshape(symbols.shape)
