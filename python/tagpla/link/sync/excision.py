"""Cuts narrow interference out of spectra.

It acts on what is too weak or too brief for `interference`, and on narrow modulated signals.
"""

from typing import Any

import numpy as np

from ...arrays import Frames, Values
from ...kernels import kernel, subroutine

# A clean signal's own bins pass this ratio only rarely.
_TONE_BINS, _TONE_RATIO = 5, 5


@subroutine
def _count_below(values: Values, level: Any) -> Any:
    count = np.int32(0)
    for i in range(len(values)):
        count = np.int32(count + (values[i] < level))
    return count


@subroutine
def _highest(powers: Values) -> Any:
    # Positive floats are in the order of their bits, and whole numbers compare in vectors.
    bits, highest = powers.view(np.int32), np.int32(0)
    for i in range(len(bits)):
        highest = max(highest, bits[i])
    return np.int32(highest).view(np.float32)


@subroutine
def _median(values: Values) -> Any:
    """Of an odd number of values: the largest that has at most half of them below it."""
    median = np.float32(0)
    for value in values:
        if value > median and _count_below(values, value) <= len(values) // 2:
            median = value
    return median


@kernel("complex64[rows, bins]", "float32[bins]", "uint16[flat]")
def filter_and_excise(spectra: Frames, response: Values, flat_bins: Values) -> Frames:
    """Apply `response`, and turn down bins that then stand far above the usual of `flat_bins`."""
    size, reach = spectra.shape[1], _TONE_BINS // 2
    filtered = np.empty(spectra.shape, np.complex64)
    powers, smoothed = np.empty(size + 2 * reach, np.float32), np.empty(size, np.float32)
    flat, ratio = np.empty(len(flat_bins), np.float32), np.float32(_TONE_RATIO)
    for row in range(len(spectra)):
        for i in range(size):
            x, y = spectra[row, i].real * response[i], spectra[row, i].imag * response[i]
            filtered[row, i], powers[reach + i] = complex(x, y), x * x + y * y
        for i in range(reach):
            powers[i], powers[reach + size + i] = powers[size + i], powers[reach + i]
        for i in range(size):
            total = np.float32(0)
            for neighbour in range(_TONE_BINS):
                total += powers[i + neighbour]
            smoothed[i] = total
        for i in range(len(flat)):
            flat[i] = smoothed[min(flat_bins[i], size - 1)]
        # Most blocks have no tone, and one count shows that without the median.
        if _count_below(flat, _highest(smoothed) / ratio) > len(flat) // 2:
            usual = _median(flat)
            for i in range(size):
                gain = usual / smoothed[i] if smoothed[i] > ratio * usual else np.float32(1)
                filtered[row, i] = complex(
                    gain * filtered[row, i].real, gain * filtered[row, i].imag
                )
    return filtered
