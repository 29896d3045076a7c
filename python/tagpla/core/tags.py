"""The paper's Gen(), in both of its forms, and the tag embedder."""

import functools

import numpy as np
from scipy.special import ndtri

from ..arrays import Frames, Nonces, Values
from .keystream import Keystream
from .modulation import modulate
from .vectors import energy, scale

_LEVELS = 1 << 16


def bpsk_tags(stream: Keystream, nonces: Nonces, length: int) -> Frames:
    """±1 for each bit of the stream, the most significant first; (frames, length)."""
    drawn = stream.words(nonces, -(-length // 8), "u1")
    return modulate(np.unpackbits(drawn, axis=1, count=length), "bpsk")


@functools.cache
def _normal_quantiles() -> Values:
    quantiles: Values = ndtri((np.arange(_LEVELS) + 0.5) / _LEVELS).astype(np.float32)
    return quantiles


def gaussian_tags(stream: Keystream, nonces: Nonces, length: int) -> Frames:
    """Complex Gaussian tags, each of energy `length`; (frames, length).

    Each little-endian 16-bit word of the stream picks one quantile, the real part's first.
    """
    tags = _normal_quantiles().take(stream.words(nonces, 2 * length, "<u2")).view(np.complex64)
    return scale(tags, np.sqrt(length / energy(tags)))


def superimpose(
    signal: Frames, signal_amplitude: Values | float, tags: Frames, tag_amplitude: float
) -> Frames:
    """x = ρs·s + ρt·t."""
    return scale(signal, signal_amplitude) + scale(tags, tag_amplitude)
