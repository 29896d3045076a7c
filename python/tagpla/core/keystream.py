"""Secret bytes for a whole batch of frames, from a key and one nonce a frame."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from numpy.typing import NDArray

from ..arrays import Nonces
from ..kernels import kernel
from .keys import Key, derive

_BLOCK_BYTES = 16
#: Rows of AES blocks, each as two 64-bit words.
Words = NDArray[np.uint64]


@kernel("uint64[rows, n]", "uint64[rows, n]", is_brief=True)
def _second_blocks(encrypted: Words, nonces: Words) -> Words:
    """Each nonce's encrypted first half, exclusive-or its second half."""
    blocks = np.empty((len(nonces), 2), np.uint64)
    for row in range(len(nonces)):
        for word in range(2):
            blocks[row, word] = encrypted[row, word] ^ nonces[row, word - 2]
    return blocks


@kernel("uint64[rows, two]", "uint64[n]", is_brief=True)
def _third_blocks(chain: Words, indices: Words) -> Words:
    """Each frame's chaining value, exclusive-or each index."""
    blocks = np.empty((len(chain), 2 * len(indices)), np.uint64)
    for row in range(len(chain)):
        high, low = chain[row, 0], chain[row, 1]
        for i in range(len(indices)):
            blocks[row, 2 * i], blocks[row, 2 * i + 1] = high, low ^ indices[i]
    return blocks


class Keystream:
    """Block i of a frame's stream is the AES-256 CBC-MAC of its nonce followed by i.

    The index is 128 bits, big-endian. Every input is three blocks long, and CBC-MAC over inputs
    of one length is a pseudorandom function (ISO/IEC 9797-1, algorithm 1). Its chain is spelt
    out here so that three AES calls serve all frames. One thread may use an instance.
    """

    def __init__(self, key: Key, label: str) -> None:
        self._key, self._label = key, label

    @cached_property
    def _encryptor(self) -> Any:
        """Made on first use: most blocks need only some of a key's streams."""
        return Cipher(algorithms.AES(derive(self._key, self._label)), modes.ECB()).encryptor()

    def words(self, nonces: Nonces, count: int, dtype: str) -> NDArray[Any]:
        """The start of each frame's stream, as (frames, count) integers of type `dtype`."""
        block_count = -(-count * np.dtype(dtype).itemsize // _BLOCK_BYTES)
        indices = np.arange(block_count, dtype=">u8").view(np.uint64)
        halves = np.ascontiguousarray(nonces).view(np.uint64).reshape(len(nonces), 4)
        chain = self._encrypt(_second_blocks(self._encrypt(halves), halves))
        return self._encrypt(_third_blocks(chain, indices)).view(dtype)[:, :count]

    def _encrypt(self, blocks: Words) -> Words:
        # The library asks for a block of room to spare.
        data = np.empty(blocks.nbytes + _BLOCK_BYTES, np.uint8)
        self._encrypt_into(blocks.ravel().view(np.uint8).data, data.data)
        return data[: blocks.nbytes].view(np.uint64).reshape(blocks.shape)

    def _encrypt_into(self, source: memoryview, target: memoryview) -> None:
        self._encryptor.update_into(source, target)


class MixedKeystream(Keystream):
    """For one batch, whose frame i draws from `streams[i]`. A single nonce serves every frame.

    Only the AES calls are made key by key, so many keys cost little more than one.
    """

    def __init__(self, streams: Sequence[Keystream]) -> None:
        self._count = len(streams)
        self._rows: dict[Keystream, list[int]] = defaultdict(list)
        for row, stream in enumerate(streams):
            self._rows[stream].append(row)

    def words(self, nonces: Nonces, count: int, dtype: str) -> NDArray[Any]:
        by_key = np.array([row for rows in self._rows.values() for row in rows])
        nonces = np.broadcast_to(nonces, (self._count, nonces.shape[1]))
        return super().words(nonces[by_key], count, dtype)[by_key.argsort()]

    def _encrypt_into(self, source: memoryview, target: memoryview) -> None:
        start, row_bytes = 0, len(source) // self._count
        for stream, rows in self._rows.items():
            end = start + row_bytes * len(rows)
            stream._encryptor.update_into(source[start:end], target[start:])
            start = end
