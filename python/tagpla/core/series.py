"""SCA's series: its generation (SSG), its cancellation (SSC) and the keyed interleaver ℓ."""

import numpy as np

from ..arrays import Frames, Nonces, Permutations
from .keystream import Keystream

_POSITION_BITS = np.uint64(32)


def keyed_orders(stream: Keystream, nonces: Nonces, size: int) -> Permutations:
    """The positions 0 to size − 1, sorted by one little-endian 32-bit word of the stream each."""
    ranked = stream.words(nonces, size, "<u4").astype(np.uint64) << _POSITION_BITS
    # With the position in the low bits no two values tie, so every sort gives the same order.
    ranked |= np.arange(size, dtype=np.uint64)
    ranked.sort(axis=1)
    return ranked.astype(np.uint32).astype(np.intp)


def _flat_positions(order: Permutations, frames: Frames) -> Permutations:
    return order + frames.shape[1] * np.arange(len(frames))[:, None]


def interleave(first: Frames, second: Frames, order: Permutations) -> Frames:
    """ℓ([first, second]): symbol i of the result is symbol order[i] of the two, end to end."""
    joined = np.concatenate([first, second], axis=1)
    return joined.ravel().take(_flat_positions(order, joined))


def generate_series(message: Frames, order: Permutations) -> Frames:
    """ℓ([m, −m]): (frames, L) to (frames, 2L)."""
    return interleave(message, -message, order)


def fold(series: Frames, order: Permutations) -> tuple[Frames, Frames]:
    """Undo the interleaver; return the halves' sum (the tag) and difference (the message).

    `series` is (frames, 2L); both results are (frames, L).
    """
    joined = np.empty(series.shape, series.dtype)
    joined.ravel()[_flat_positions(order, series)] = series
    first, second = np.split(joined, 2, axis=1)
    return first + second, first - second
