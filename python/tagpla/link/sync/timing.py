"""Matched filtering and symbol timing, block by block in the frequency domain.

A window is a burst's samples, with `MARGIN` symbols more at each end.
"""

from typing import Any

import numpy as np
from scipy import fft

from ...arrays import Frames, Values
from ...kernels import kernel, subroutine
from ..frame.layout import PREAMBLE
from ..frame.pulse import RECEIVER_SPS, pulse_response
from .excision import filter_and_excise
from .tones import shift, strongest_tone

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


@kernel("complex64[rows, n]", "int64", "int64", "int64")
def _overlapping_blocks(windows: Frames, count: int, size: int, hop: int) -> Frames:
    # Zeros at the end, not the samples that follow: those may belong to a far stronger burst.
    blocks = np.zeros((len(windows), count, size), np.complex64)
    for row in range(len(windows)):
        for block in range(count):
            samples = windows[row, hop * block : hop * block + size]
            for i in range(len(samples)):
                blocks[row, block, i] = samples[i]
    return blocks


def matched_spectra(windows: Frames, cfo: Values) -> Frames:
    """With no carrier offset, matched and rid of narrow interference; (bursts, blocks, bins)."""
    count = -(-(windows.shape[1] // RECEIVER_SPS - 2 * MARGIN) // HOP)
    centred = shift(windows, -cfo / RECEIVER_SPS)
    blocks = _overlapping_blocks(centred, count, RECEIVER_SPS * BLOCK, RECEIVER_SPS * HOP)
    spectra = fft.fft(blocks.reshape(-1, blocks.shape[2]), overwrite_x=True)
    return filter_and_excise(spectra, _MATCHED, _FLAT_BINS).reshape(blocks.shape)


@subroutine
def _dot(first: Values, second: Values) -> Any:
    total = np.float32(0)
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@kernel("float32[rows, n]", "float32[trials, two, n]")
def _best_probes(parts: Values, probes: Values) -> Values:
    best = np.zeros(len(parts), np.int64)
    for row in range(len(parts)):
        highest = np.float32(0)
        for trial in range(len(probes)):
            real, imaginary = _dot(parts[row], probes[trial, 0]), _dot(parts[row], probes[trial, 1])
            if real * real + imaginary * imaginary > highest:
                best[row], highest = trial, real * real + imaginary * imaginary
    return best


def preamble_delays(spectra: Frames) -> Values:
    """How much later than the margin each preamble's strongest path begins."""
    delays: Values = _TRIAL_DELAYS[_best_probes(spectra[:, 0].view(np.float32), _PROBES)]
    return delays


def clock_errors(spectra: Frames) -> Values:
    """The delay gained with each symbol.

    Bins one symbol rate apart carry the same data, so their product's phase shows the timing
    (Godard, 1978). Its slope over the blocks is the drift.
    """
    if spectra.shape[1] < _LEAST_BLOCKS_FOR_DRIFT:
        return np.zeros(len(spectra))
    lines = (spectra[..., :BLOCK].conj() * spectra[..., BLOCK:]).sum(axis=2)
    # Unweighted, or a few blocks under interference would outvote the rest.
    cycles, _ = strongest_tone(np.exp(1j * np.angle(lines)), MOST_CLOCK_ERROR * HOP)
    return np.clip(cycles / HOP, -MOST_CLOCK_ERROR, MOST_CLOCK_ERROR)


@kernel("complex64[rows, n]", "complex64[rows]")
def _folded(spectra: Frames, turns: Frames) -> Frames:
    """At one sample a symbol, the negative frequencies land on the positive ones."""
    half = spectra.shape[1] // 2
    folded = np.empty((len(spectra), half), np.complex64)
    for row in range(len(spectra)):
        positive, negative, turn = spectra[row, :half], spectra[row, half:], turns[row]
        for i in range(half):
            folded[row, i] = (positive[i] + negative[i] * turn) * np.float32(0.5)
    return folded


def sample_symbols(spectra: Frames, delays: Values, drifts: Values, symbols: int) -> Frames:
    """One value a symbol, at the delay that each block has drifted to; (bursts, symbols)."""
    count, blocks, bins = spectra.shape
    since_preamble = HOP * (np.arange(blocks) + 0.5) - len(PREAMBLE) / 2
    block_delays = (delays[:, None] + drifts[:, None] * since_preamble).ravel()
    folded = _folded(spectra.reshape(-1, bins), np.exp(-2j * np.pi * block_delays))
    values = fft.ifft(shift(folded, block_delays / BLOCK), overwrite_x=True)[:, MARGIN:-MARGIN]
    return np.ascontiguousarray(values.reshape(count, -1)[:, :symbols])
