"""Finding a tone's frequency, and shifting by one."""

import cmath

import numpy as np
from scipy import fft

from ...arrays import Frames, Values
from ...kernels import kernel, subroutine

#: A spectrum in which to look for a tone has at least this many bins for each item.
PADDING = 4
_STRIDE = 64


@subroutine
def _highest_bins(spectra: Frames, reach: int) -> tuple[Values, Values]:
    """Where each spectrum peaks within ±`reach` bins, between bins by a parabola; and its power."""
    if spectra.shape[1] < reach + 2:
        raise ValueError("the search reaches beyond the spectrum")
    places, heights = np.empty(len(spectra)), np.empty(len(spectra))
    for row in range(len(spectra)):
        spectrum, best, highest = spectra[row], 0, np.float32(-1)
        for index in range(-reach, reach + 1):
            value = spectrum[index]
            power = value.real * value.real + value.imag * value.imag
            if power > highest:
                best, highest = index, power
        left, peak, right = abs(spectrum[best - 1]), abs(spectrum[best]), abs(spectrum[best + 1])
        between = (right - left) / (2 * (2 * peak - left - right))
        places[row] = best + (0.0 if np.isnan(between) else min(max(between, -1.0), 1.0))
        heights[row] = peak * peak
    return places, heights


@kernel("complex64[rows, n]", "float64")
def strongest_bins(spectra: Frames, most_cycles: float) -> tuple[Values, Values]:
    """As `strongest_tone`, from the rows' spectra."""
    size = spectra.shape[1]
    places, powers = _highest_bins(spectra, int(most_cycles * size) + 1)
    return places / size, powers


def strongest_tone(rows: Frames, most_cycles: float) -> tuple[Values, Values]:
    """Each row's strongest frequency within ±`most_cycles` an item, and |Σ|² there."""
    return strongest_bins(fft.fft(rows, fft.next_fast_len(PADDING * rows.shape[1])), most_cycles)


@kernel("complex64[rows, n]", "float64[rows]")
def shift(frames: Frames, cycles: Values) -> Frames:
    """Each row times exp(2πj·f·n), for its f in `cycles`."""
    shifted, fine = np.empty(frames.shape, np.complex64), np.empty(_STRIDE, np.complex64)
    for row in range(len(frames)):
        # A product of two short tones, since one complex exponential costs ten multiplications.
        step, stride = cmath.exp(2j * np.pi * cycles[row]), 1 + 0j
        for i in range(_STRIDE):
            fine[i] = stride
            stride *= step
        turn = 1 + 0j
        for first in range(0, frames.shape[1], _STRIDE):
            source, target = frames[row, first : first + _STRIDE], shifted[row, first:]
            coarse = np.complex64(turn)
            for i in range(len(source)):
                target[i] = source[i] * (coarse * fine[i])
            turn *= stride
    return shifted


@kernel("complex64[rows, n]", "float64")
def strongest_slow_tone(rows: Frames, most_cycles: float) -> Values:
    """The frequencies of `strongest_tone`, for a range so narrow that it has only a few bins."""
    size = PADDING * rows.shape[1]
    reach = int(most_cycles * size) + 1
    # As in a whole spectrum, the negative frequencies come last.
    bins = np.concatenate((np.arange(reach + 2), np.arange(-reach - 1, 0)))
    spectra, tone = np.empty((len(rows), len(bins)), np.complex64), np.ones_like(rows[:1])
    for index in range(len(bins) if len(rows) else 0):
        turns = shift(tone, -bins[index : index + 1] / size)[0]
        for row in range(len(rows)):
            total = np.complex64(0)
            for i in range(len(turns)):
                total += rows[row, i] * turns[i]
            spectra[row, index] = total
    cycles: Values = _highest_bins(spectra, reach)[0] / size
    return cycles
