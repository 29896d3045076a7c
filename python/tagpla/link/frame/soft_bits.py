"""How far to trust each received QPSK bit."""

import numpy as np

from ...arrays import Frames, Values
from ...kernels import kernel

_SMOOTHING_SYMBOLS = 24
# Below this the code corrects everything anyway, and ratios between weights only do harm.
_LEAST_NOISE = 0.1


@kernel("float32[rows, n]")
def _bounded_and_local_noise(parts: Values) -> tuple[Values, Values]:
    """The parts, made finite; and their mean squared error over a window mirrored at the ends."""
    count, width = parts.shape[1], 2 * _SMOOTHING_SYMBOLS
    if count < width:
        raise ValueError("too few symbols to measure the noise")
    bounded, local = np.empty(parts.shape, np.float32), np.empty(parts.shape, np.float32)
    padded, limit = np.empty(count + width, np.float32), np.float32(1e3)
    errors = padded[width // 2 :]
    for row in range(len(parts)):
        for i in range(count):
            part = parts[row, i] if abs(parts[row, i]) < np.float32(np.inf) else np.float32(0)
            bounded[row, i] = part = min(max(part, -limit), limit)
            errors[i] = np.float32(2 / width) * (abs(part) - np.float32(0.5**0.5)) ** 2
        for i in range(width // 2):
            padded[width // 2 - 1 - i], errors[count + i] = errors[i], errors[count - 1 - i]
        total = 0.0
        for i in range(width):
            total += padded[i]
        for i in range(count):
            local[row, i] = total
            total += np.float64(padded[i + width]) - padded[i]
    return bounded, local


def soft_bits(symbols: Frames) -> Values:
    """Two values a symbol, positive for bit 0: the symbol over the noise around it.

    Interference comes and goes within a burst, so the noise is measured locally, as the
    distance to the nearest constellation point.
    """
    parts, local = _bounded_and_local_noise(np.ascontiguousarray(symbols).view(np.float32))
    floor = np.maximum(np.median(local[:, ::16], axis=1, keepdims=True), _LEAST_NOISE)
    parts /= np.maximum(local, floor, out=local)
    return parts
