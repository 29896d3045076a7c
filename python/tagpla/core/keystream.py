"""Secret bytes for a whole batch of frames, from a key and one nonce a frame."""

from typing import Any

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from numpy.typing import NDArray

from ..arrays import Nonces
from .keys import Key, derive

_BLOCK_BYTES = 16


class Keystream:
    """Block i of a frame's stream is the AES-256 CBC-MAC of its nonce followed by i.

    The index is 128 bits, big-endian. Every input is three blocks long, and CBC-MAC over inputs
    of one length is a pseudorandom function (ISO/IEC 9797-1, algorithm 1). Its chain is spelt
    out here so that three AES calls serve all frames.
    """

    def __init__(self, key: Key, label: str) -> None:
        self._cipher = Cipher(algorithms.AES(derive(key, label)), modes.ECB())

    def words(self, nonces: Nonces, count: int, dtype: str) -> NDArray[Any]:
        """The start of each frame's stream, as (frames, count) integers of type `dtype`."""
        encryptor = self._cipher.encryptor()

        def encrypt(blocks: NDArray[Any]) -> NDArray[Any]:
            data = encryptor.update(blocks.tobytes())
            return np.frombuffer(data, np.uint64).reshape(blocks.shape)

        block_count = -(-count * np.dtype(dtype).itemsize // _BLOCK_BYTES)
        halves = np.ascontiguousarray(nonces).view(np.uint64)
        chain = encrypt(encrypt(halves[:, :2]) ^ halves[:, 2:])
        blocks = np.empty((len(nonces), block_count, 2), np.uint64)
        blocks[:, :, 0] = chain[:, :1]
        blocks[:, :, 1] = chain[:, 1:] ^ np.arange(block_count, dtype=">u8").view(np.uint64)
        return encrypt(blocks).reshape(len(nonces), 2 * block_count).view(dtype)[:, :count]
