"""Finds a known run of samples in a stream, whatever its level and phase."""

import numpy as np

from ..arrays import Frames, Values
from ..kernels import kernel

_TILE = 256


@kernel("complex64[n]", "complex64[taps]", "int64")
def likenesses(samples: Frames, template: Frames, stride: int) -> Values:
    """The squared correlation coefficient with `template`, whose samples are `stride` apart."""
    span = stride * (len(template) - 1)
    results = np.zeros(max(len(samples) - span, 0), np.float32)
    planes, sums = np.zeros((3, _TILE + span), np.float32), np.empty((3, _TILE), np.float32)
    own = np.float32((np.abs(template) ** 2).sum())
    for first in range(0, len(results), _TILE):
        part = samples[first : first + _TILE + span]
        for i in range(len(part)):
            planes[0, i], planes[1, i] = part[i].real, part[i].imag
            planes[2, i] = part[i].real ** 2 + part[i].imag ** 2
        sums[:] = 0
        real, imaginary, power = sums[0], sums[1], sums[2]
        for tap in range(len(template)):
            x, y, at = template[tap].real, template[tap].imag, stride * tap
            a, b, c = planes[0, at:], planes[1, at:], planes[2, at:]
            for i in range(_TILE):
                real[i] += a[i] * x + b[i] * y
                imaginary[i] += b[i] * x - a[i] * y
                power[i] += c[i]
        tile = results[first : first + _TILE]
        for i in range(len(tile)):
            tile[i] = (real[i] ** 2 + imaginary[i] ** 2) / (own * power[i] + np.float32(1e-20))
    return results
