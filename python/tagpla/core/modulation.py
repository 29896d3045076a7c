"""Unit-power BPSK and QPSK. Bit 0 is positive; QPSK takes the real part's bit first."""

import functools
from collections.abc import Callable

import numpy as np

from ..arrays import Bits, Frames

BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2}


def modulate(bits: Bits, modulation: str) -> Frames:
    levels = 1 - 2 * bits.astype(np.float32, order="C")
    if modulation == "bpsk":
        return levels.astype(np.complex64)
    return (levels * np.float32(np.sqrt(0.5))).view(np.complex64)


@functools.cache
def _symbols_of_bytes(modulation: str) -> Frames:
    return modulate(np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1), modulation)


def random_frames(
    random_bytes: Callable[[int], bytes], count: int, length: int, modulation: str
) -> Frames:
    """`count` frames of `length` random symbols."""
    bit_count = length * BITS_PER_SYMBOL[modulation]
    # NumPy draws whole 32-bit words, so only this width makes frames independent of batching.
    width = 4 * -(-bit_count // 32)
    drawn = np.frombuffer(random_bytes(count * width), np.uint8).reshape(count, width)
    return (
        _symbols_of_bytes(modulation)
        .take(drawn, axis=0)
        .reshape(count, width * 8 // BITS_PER_SYMBOL[modulation])[:, :length]
    )
