"""Finding a tone's frequency, and making one."""

import numpy as np
from scipy import fft

from ...arrays import Frames, Values

_STRIDE = 64


def strongest_tone(rows: Frames, most_cycles: float) -> tuple[Values, Values]:
    """Each row's strongest frequency within ±`most_cycles` an item, and |Σ|² there."""
    size = fft.next_fast_len(4 * rows.shape[1])
    reach = int(most_cycles * size) + 2
    bins = np.arange(-reach, reach + 1)
    magnitudes = np.abs(fft.fft(rows, size)[:, bins])
    best = magnitudes[:, 1:-1].argmax(axis=1)[:, None] + 1
    left, peak, right = np.take_along_axis(magnitudes, best + np.arange(-1, 2), axis=1).T
    between = np.clip(np.nan_to_num((right - left) / (2 * (2 * peak - left - right))), -1, 1)
    return (bins[best[:, 0]] + between) / size, peak**2


def tones(cycles: Values, count: int) -> Frames:
    """exp(2πj·f·n) for each f in `cycles` and n below `count`; (len(cycles), count)."""
    # A product of two short tones, since one complex exponential costs ten multiplications.
    turns = 2j * np.pi * cycles[:, None]
    coarse = np.exp(turns * np.arange(0, count, _STRIDE)).astype(np.complex64)
    fine = np.exp(turns * np.arange(_STRIDE)).astype(np.complex64)
    return (coarse[:, :, None] * fine[:, None, :]).reshape(len(cycles), -1)[:, :count]
