"""How far to trust each received QPSK bit."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..arrays import Frames, Values

_SMOOTHING_SYMBOLS = 24
# Below this the code corrects everything anyway, and ratios between weights only do harm.
_LEAST_NOISE = 0.1


def soft_bits(symbols: Frames) -> Values:
    """Two values a symbol, positive for bit 0: the symbol over the noise around it.

    Interference comes and goes within a burst, so the noise is measured locally, as the
    distance to the nearest constellation point.
    """
    parts = np.nan_to_num(np.ascontiguousarray(symbols).view(np.float32), posinf=0, neginf=0)
    parts = np.clip(parts, -1e3, 1e3)
    errors = 2 * (np.abs(parts) - np.float32(np.sqrt(0.5))) ** 2
    local = uniform_filter1d(errors, 2 * _SMOOTHING_SYMBOLS, axis=1)
    floor = np.maximum(np.median(local[:, ::16], axis=1, keepdims=True), _LEAST_NOISE)
    soft: Values = parts / np.maximum(local, floor)
    return soft
