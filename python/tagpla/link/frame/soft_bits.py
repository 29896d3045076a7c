"""How far to trust each received QPSK bit."""

from typing import Any

import numpy as np

from ...arrays import Frames, Values
from ...kernels import kernel, subroutine

_SMOOTHING_SYMBOLS = 24
# Below this the code corrects everything anyway, and ratios between weights only do harm.
_LEAST_NOISE = 0.1
_MEDIAN_STEP = 16


@subroutine
def _local_noise(local: Values, parts: Values, padded: Values) -> None:
    """The parts' mean squared error, over a window that is mirrored at the ends."""
    count, width = len(parts), 2 * _SMOOTHING_SYMBOLS
    errors = padded[width // 2 :]
    for i in range(count):
        errors[i] = np.float32(2 / width) * (abs(parts[i]) - np.float32(0.5**0.5)) ** 2
    for i in range(width // 2):
        padded[width // 2 - 1 - i], errors[count + i] = errors[i], errors[count - 1 - i]
    total = 0.0
    for i in range(width):
        total += padded[i]
    for i in range(count):
        local[i] = total
        total += np.float64(padded[i + width]) - padded[i]


@subroutine
def _floor(local: Values) -> Any:
    """The median noise, or `_LEAST_NOISE` if that is more. One count often shows which."""
    some, least = local[::_MEDIAN_STEP], np.float32(_LEAST_NOISE)
    if 2 * (some > least).sum() < len(some):
        return least
    return max(np.float32(np.median(some)), least)


@kernel("complex64[rows, n]")
def soft_bits(symbols: Frames) -> Values:
    """Two values a symbol, positive for bit 0: the symbol over the noise around it.

    Interference comes and goes within a burst, so the noise is measured locally, as the
    distance to the nearest constellation point.
    """
    if symbols.shape[1] < _SMOOTHING_SYMBOLS:
        raise ValueError("too few symbols to measure the noise")
    parts, limit = symbols.view(np.float32), np.float32(1e3)
    soft, local = np.empty(parts.shape, np.float32), np.empty(parts.shape[1], np.float32)
    padded = np.empty(len(local) + 2 * _SMOOTHING_SYMBOLS, np.float32)
    for row in range(len(parts)):
        for i in range(len(local)):
            part = parts[row, i] if abs(parts[row, i]) < np.float32(np.inf) else np.float32(0)
            soft[row, i] = min(max(part, -limit), limit)
        _local_noise(local, soft[row], padded)
        floor = _floor(local)
        for i in range(len(local)):
            soft[row, i] /= max(local[i], floor)
    return soft
