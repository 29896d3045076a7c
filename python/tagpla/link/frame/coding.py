"""The channel code: GNU Radio's rate-½, K = 7 convolutional code, spread and repeated to fit."""

import ctypes
import functools
import hashlib
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bits, Bytes, Values
from ...kernels import kernel

_CONSTRAINT_LENGTH = 7
_POLYNOMIALS = [109, 79]
#: The two coded bits for each content of the encoder's shift register.
_OUTPUTS = np.array(
    [
        [(state & taps).bit_count() % 2 for taps in _POLYNOMIALS]
        for state in range(1 << _CONSTRAINT_LENGTH)
    ],
    np.uint8,
)
_MOST_BYTES = 2048
_MOST_CHANNEL_BITS = 1 << 15
# The decoder takes bytes around 128. Wider soft values saturate its 8-bit path metrics.
_SOFT_MEAN = 48

_new_capsule = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p
)(("PyCapsule_New", ctypes.pythonapi))


def public_bits(label: str, count: int) -> Bits:
    """The first `count` bits of SHAKE-128 over "tagpla v1 LABEL"."""
    data = hashlib.shake_128(f"tagpla v1 {label}".encode()).digest(-(-count // 8))
    return np.unpackbits(np.frombuffer(data, np.uint8), count=count)


_SCRAMBLER = public_bits("scrambler", _MOST_CHANNEL_BITS)
_SCRAMBLER_SIGNS = 1 - 2 * _SCRAMBLER.astype(np.float32)


def codeword_bits(byte_count: int) -> int:
    return 2 * (8 * byte_count + _CONSTRAINT_LENGTH - 1)


@functools.lru_cache(maxsize=64)
def _places(size: int) -> NDArray[np.intp]:
    """Where each codeword bit goes. A stride near the golden section keeps neighbours apart."""
    stride = size * 382 // 1000
    while math.gcd(stride, size) != 1:
        stride += 1
    return np.arange(size) * stride % size


@functools.lru_cache(maxsize=64)
def _sources(size: int, channel_bits: int) -> NDArray[np.intp]:
    """The codeword bit that each channel bit carries."""
    return np.resize(np.argsort(_places(size)), channel_bits)


@kernel("float32[rows, n]", "float32[n]", "int64[size]")
def _quantized(soft: Values, signs: Values, places: Values) -> Bytes:
    """Descramble, add up the repeats, and put the codeword's bits in order, for the decoder."""
    size = len(places)
    quantized, combined = np.empty((len(soft), size), np.uint8), np.empty(size, np.float32)
    spread = np.empty(size, np.uint8)
    for row in range(len(soft)):
        for i in range(size):
            combined[i] = 0
        for first in range(0, len(signs), size):
            repeat, its_signs = soft[row, first : first + size], signs[first:]
            for i in range(len(repeat)):
                combined[i] += repeat[i] * its_signs[i]
        total = np.float32(1e-30)
        for i in range(size):
            total += abs(combined[i])
        gain = np.float32(_SOFT_MEAN * size) / total
        for i in range(size):
            level = np.float32(128) - gain * combined[i]
            spread[i] = np.int32(min(level, np.float32(255)) if level > 0 else np.float32(0))
        for i in range(size):
            quantized[row, i] = spread[places[i]]
    return quantized


@kernel("uint8[rows, n]", "int64[bits]", "uint8[bits]")
def _encoded(data: Bytes, sources: Values, scrambler: Bits) -> Bits:
    """What gr-fec's terminated encoder gives, which takes a call and the GIL for each frame."""
    size = data.shape[1]
    coded, codeword = (
        np.empty((len(data), len(sources)), np.uint8),
        np.empty(16 * size + 16, np.uint8),
    )
    if len(sources) and not 0 <= sources.min() <= sources.max() < len(codeword):
        raise ValueError("the codeword has no such bit")
    for row in range(len(data)):
        state = 0
        # A byte of zeros at the end brings the encoder back to its first state.
        for bit in range(8 * (size + 1)):
            byte = data[row, bit // 8] if bit < 8 * size else 0
            state = (2 * state + ((byte >> (7 - bit % 8)) & 1)) % len(_OUTPUTS)
            codeword[2 * bit], codeword[2 * bit + 1] = _OUTPUTS[state, 0], _OUTPUTS[state, 1]
        for i in range(len(sources)):
            coded[row, i] = codeword[np.uint64(sources[i])] ^ scrambler[i]
    return coded


def encode(data: Bytes, channel_bits: int) -> Bits:
    """(frames, bytes) to (frames, channel_bits), repeating the codeword as often as fits."""
    sources = _sources(codeword_bits(data.shape[1]), channel_bits)
    return _encoded(data, sources, _SCRAMBLER[:channel_bits])


def run_coder(coder: Any, inputs: NDArray[Any], output_size: int) -> Bits:
    """gr-fec's coders work outside a flowgraph too, but take bare pointers."""
    inputs = np.ascontiguousarray(inputs)
    outputs = np.empty((len(inputs), output_size), np.uint8)
    source, target = inputs.ctypes.data, outputs.ctypes.data
    for row in range(len(inputs)):
        coder.generic_work(
            _new_capsule(source + row * inputs.shape[1] * inputs.itemsize, None, None),
            _new_capsule(target + row * output_size, None, None),
        )
    return outputs


class Code:
    """Decodes batches of equal-length byte strings. One thread may use an instance."""

    def __init__(self) -> None:
        from gnuradio import fec  # `plan` needs the layout, and must work without GNU Radio.

        shape = (8 * _MOST_BYTES, _CONSTRAINT_LENGTH, 2, _POLYNOMIALS)
        # Without the end state, the decoder damages the last bits.
        self._decoder = fec.cc_decoder.make(*shape, 0, 0, fec.CC_TERMINATED)

    def decode(self, soft: Values, byte_count: int) -> Bytes:
        """The inverse of `encode`. `soft` is positive for bit 0, and larger where it is surer."""
        size = codeword_bits(byte_count)
        # The decoder writes through bare pointers, so a size that it refuses must not go on.
        if byte_count < 1 or not self._decoder.set_frame_size(8 * byte_count):
            raise ValueError(f"the code takes 1 to {_MOST_BYTES} bytes, not {byte_count}")
        quantized = _quantized(soft, _SCRAMBLER_SIGNS[: soft.shape[1]], _places(size))
        return np.packbits(run_coder(self._decoder, quantized, 8 * byte_count), axis=1)
