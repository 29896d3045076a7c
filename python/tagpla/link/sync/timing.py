"""Matched filtering and symbol timing, block by block in the frequency domain.

A window is a burst's samples, with `MARGIN` symbols more at each end.
"""

from typing import Any

import numpy as np
from scipy import fft

from ...arrays import Frames, Values
from ...core.vectors import copy_into
from ...kernels import kernel, subroutine
from ..frame.layout import PREAMBLE, PREAMBLE_SYMBOLS
from ..frame.pulse import RECEIVER_SPS, pulse_response
from .excision import filter_and_excise
from .fourier import transform
from .tones import shift, strongest_slow_tone

MARGIN = 16
MOST_CLOCK_ERROR = 120e-6

#: In symbols.
BLOCK = 256
HOP = BLOCK - 2 * MARGIN
# Over fewer blocks, the drift of real clocks is smaller than the error in its estimate.
_LEAST_BLOCKS_FOR_DRIFT = 8

_FREQUENCIES = fft.fftfreq(RECEIVER_SPS * BLOCK, 1 / RECEIVER_SPS)
_MATCHED = pulse_response(_FREQUENCIES)
_FLAT_BINS = np.flatnonzero(np.abs(_FREQUENCIES) < 0.4)[::2].astype(np.uint16)
_TRIAL_DELAYS = np.arange(-16, 17) / 16


def _preamble_probes() -> Values:
    """For each trial delay, what correlates a first block with the preamble.

    Against a spectrum's parts, one row gives the sum's real part and the next its imaginary part.
    """
    preamble = np.tile(fft.fft(np.pad(PREAMBLE, (MARGIN, 0)), BLOCK), RECEIVER_SPS)
    delayed = preamble * np.exp(-2j * np.pi * _TRIAL_DELAYS[:, None] * _FREQUENCIES)
    probes: Values = np.stack([delayed, 1j * delayed], axis=1).astype(np.complex64).view(np.float32)
    return probes


_PROBES = _preamble_probes()


def window_samples(symbols: int) -> int:
    return RECEIVER_SPS * (symbols + 2 * MARGIN)


@subroutine
def _centred_blocks(windows: Frames, cfo: Values, count: int) -> Frames:
    """`count` overlapping blocks of each window, with no carrier offset."""
    size, hop = RECEIVER_SPS * BLOCK, RECEIVER_SPS * HOP
    blocks, cycles = np.empty((len(windows), count, size), np.complex64), -cfo / RECEIVER_SPS
    for row in range(len(windows)):
        centred = shift(windows[row : row + 1], cycles[row : row + 1])[0]
        for index in range(count):
            samples, block = centred[hop * index : hop * index + size], blocks[row, index]
            for i in range(len(samples)):
                block[i] = samples[i]
            # Not the samples that follow: those may belong to a far stronger burst.
            block[len(samples) :] = 0
    return blocks


@kernel("complex64[rows, n]", "float64[rows]")
def matched_spectra(windows: Frames, cfo: Values) -> Frames:
    """With no carrier offset, matched and rid of narrow interference; (bursts, blocks, bins)."""
    count = -(-(windows.shape[1] // RECEIVER_SPS - 2 * MARGIN) // HOP)
    blocks = _centred_blocks(windows, cfo, count)
    spectra = transform(blocks.reshape(-1, blocks.shape[2]), False)
    return filter_and_excise(spectra, _MATCHED, _FLAT_BINS).reshape(blocks.shape)


@subroutine
def _matched_power(parts: Values, probe: Values) -> Any:
    real = imaginary = np.float32(0)
    for i in range(len(parts)):
        real, imaginary = real + parts[i] * probe[0, i], imaginary + parts[i] * probe[1, i]
    return real * real + imaginary * imaginary


@kernel("complex64[rows, blocks, bins]")
def preamble_delays(spectra: Frames) -> Values:
    """How much later than the margin each preamble's strongest path begins."""
    parts = spectra.view(np.float32)
    if not parts.shape[1] or parts.shape[2] != _PROBES.shape[2]:
        raise ValueError("these are no matched spectra")
    best, highest = np.zeros(len(parts), np.int64), np.zeros(len(parts), np.float32)
    for trial in range(len(_PROBES)):
        for row in range(len(parts)):
            power = _matched_power(parts[row, 0], _PROBES[trial])
            if power > highest[row]:
                best[row], highest[row] = trial, power
    delays: Values = _TRIAL_DELAYS[best]
    return delays


@kernel("complex64[rows, blocks, bins]")
def clock_errors(spectra: Frames) -> Values:
    """The delay gained with each symbol.

    Bins one symbol rate apart carry the same data, so their product's phase shows the timing
    (Godard, 1978). Its slope over the blocks is the drift.
    """
    if spectra.shape[1] < _LEAST_BLOCKS_FOR_DRIFT:
        return np.zeros(len(spectra))
    phases, half = np.empty(spectra.shape[:2], np.complex64), spectra.shape[2] // 2
    for row in range(len(spectra)):
        for block in range(spectra.shape[1]):
            bins, line = spectra[row, block], np.complex64(0)
            for i in range(half):
                line += bins[i].conjugate() * bins[half + i]
            # Unweighted, or a few blocks under interference would outvote the rest.
            phases[row, block] = np.exp(1j * np.arctan2(line.imag, line.real))
    errors = strongest_slow_tone(phases, MOST_CLOCK_ERROR * HOP) / HOP
    return np.minimum(np.maximum(errors, -MOST_CLOCK_ERROR), MOST_CLOCK_ERROR)


@subroutine
def _folded(spectra: Frames, delays: Values, drifts: Values) -> Frames:
    """Each block at its own delay and at one sample a symbol, where the band's halves overlap."""
    count, blocks, half = len(spectra), spectra.shape[1], spectra.shape[2] // 2
    folded = np.empty((count, blocks, half), np.complex64)
    both, cycles = np.empty((blocks, half), np.complex64), np.empty(blocks)
    for row in range(count):
        for block in range(blocks):
            delay = delays[row] + drifts[row] * (HOP * (block + 0.5) - PREAMBLE_SYMBOLS / 2)
            positive, negative = spectra[row, block, :half], spectra[row, block, half:]
            turn, cycles[block] = np.complex64(np.exp(-2j * np.pi * delay)), delay / BLOCK
            for i in range(half):
                both[block, i] = (positive[i] + negative[i] * turn) * np.float32(0.5)
        copy_into(folded[row], shift(both, cycles))
    return folded


@subroutine
def _joined(blocks: Frames, symbols: int) -> Frames:
    """The first `symbols` of the blocks end to end, without their margins."""
    if blocks.shape[2] != BLOCK or symbols > HOP * blocks.shape[1]:
        raise ValueError("the blocks do not hold so many symbols")
    joined = np.empty((len(blocks), symbols), np.complex64)
    for row in range(len(blocks)):
        for first in range(0, symbols, HOP):
            source, target = blocks[row, first // HOP, MARGIN:], joined[row, first : first + HOP]
            for i in range(len(target)):
                target[i] = source[i]
    return joined


@kernel("complex64[rows, blocks, bins]", "float64[rows]", "float64[rows]", "int64")
def sample_symbols(spectra: Frames, delays: Values, drifts: Values, symbols: int) -> Frames:
    """One value a symbol, at the delay that each block has drifted to; (bursts, symbols)."""
    folded = _folded(spectra, delays, drifts)
    values = transform(folded.reshape(-1, folded.shape[2]), True)
    return _joined(values.reshape(folded.shape), symbols)
