"""The paper's Gen(), in both of its forms, and the tag embedder."""

import functools
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..arrays import Frames, Nonces, Values
from ..kernels import kernel
from .keystream import Keystream
from .modulation import modulate

_LEVELS = 1 << 16


def bpsk_tags(stream: Keystream, nonces: Nonces, length: int) -> Frames:
    """±1 for each bit of the stream, the most significant first; (frames, length)."""
    drawn = stream.words(nonces, -(-length // 8), "u1")
    return modulate(np.unpackbits(drawn, axis=1, count=length), "bpsk")


@functools.cache
def normal_quantiles() -> Values:
    """The Gaussian value that each 16-bit word of a keystream stands for."""
    quantiles: Values = ndtri((np.arange(_LEVELS) + 0.5) / _LEVELS).astype(np.float32)
    return quantiles


@kernel("uint16[rows, n]", "float32[levels]")
def _scaled_quantiles(words: Values, quantiles: Values) -> Frames:
    parts = np.empty(words.shape, np.float32)
    for row in range(len(words)):
        energy = np.float64(0)
        for i in range(words.shape[1]):
            parts[row, i] = quantiles[words[row, i]]
        for i in range(words.shape[1]):
            energy += np.float64(parts[row, i]) ** 2
        gain = np.float32(np.sqrt(words.shape[1] / 2 / energy))
        for i in range(words.shape[1]):
            parts[row, i] *= gain
    return parts.view(np.complex64)


def gaussian_tags(stream: Keystream, nonces: Nonces, length: int) -> Frames:
    """Complex Gaussian tags, each of energy `length`; (frames, length).

    Each little-endian 16-bit word of the stream picks one quantile, the real part's first.
    """
    return _scaled_quantiles(stream.words(nonces, 2 * length, "<u2"), normal_quantiles())


@kernel("complex64[rows, n]", "float32[rows]", "complex64[rows, n]", "float32")
def superimpose(
    signal: Frames, signal_amplitudes: Any, tags: Frames, tag_amplitude: float
) -> Frames:
    """x = ρs·s + ρt·t, with one ρs for each frame or one for all."""
    s, t = signal.view(np.float32), tags.view(np.float32)
    x = np.empty(s.shape, np.float32)
    for row in range(len(s)):
        amplitude = signal_amplitudes[row]
        for i in range(s.shape[1]):
            x[row, i] = amplitude * s[row, i] + tag_amplitude * t[row, i]
    return x.view(np.complex64)
