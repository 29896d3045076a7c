"""A frame's nonce: what makes its tag and its interleaver fresh."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Bytes, Nonces
from ..kernels import kernel

COUNTER_BYTES = 8
DIGEST_BYTES = 24
KEY_ID_BYTES = 4
NONCE_BYTES = COUNTER_BYTES + DIGEST_BYTES


def make_nonces(counters: ArrayLike, digests: Bytes | None = None) -> Nonces:
    """One nonce for each counter. `digests`, (frames, 24), ties each tag to the frame's data."""
    big_endian = np.array(counters, dtype=">u8").reshape(-1, 1)
    nonces = np.zeros((len(big_endian), NONCE_BYTES), np.uint8)
    nonces[:, :COUNTER_BYTES] = big_endian.view(np.uint8)
    if digests is not None:
        nonces[:, COUNTER_BYTES:] = digests
    return nonces


@kernel("uint64", "int64", is_brief=True)
def numbered(first: int, count: int) -> Nonces:
    """Nonces whose counters run on from `first`."""
    nonces = np.zeros((count, NONCE_BYTES), np.uint8)
    for row in range(count):
        counter = first + np.uint64(row)
        for byte in range(COUNTER_BYTES):
            nonces[row, byte] = counter >> np.uint64(8 * (COUNTER_BYTES - 1 - byte))
    return nonces


def counters_of(nonces: Nonces) -> NDArray[np.uint64]:
    return nonces[:, :COUNTER_BYTES].copy().view(">u8")[:, 0].astype(np.uint64)


def key_ids_of(nonces: Nonces) -> NDArray[np.uint32]:
    """Under a key ring, a digest begins with the id of the frame's key."""
    ids = nonces[:, COUNTER_BYTES : COUNTER_BYTES + KEY_ID_BYTES].copy().view(">u4")
    return ids[:, 0].astype(np.uint32)


@kernel("uint8[rows, n]", is_brief=True)
def without_digests(nonces: Nonces) -> Nonces:
    bare = np.zeros(nonces.shape, np.uint8)
    for row in range(len(nonces)):
        for byte in range(min(COUNTER_BYTES, nonces.shape[1])):
            bare[row, byte] = nonces[row, byte]
    return bare


def remembering(draw: Callable[[Nonces], NDArray[Any]]) -> Callable[[Nonces], NDArray[Any]]:
    """`draw`, with its last result kept: one batch often needs its tags or its orders twice."""
    latest: tuple[bytes, NDArray[Any]] | None = None

    def draw_or_recall(nonces: Nonces) -> NDArray[Any]:
        nonlocal latest
        known, wanted = latest, nonces.tobytes()
        if known is None or known[0] != wanted:
            latest = known = wanted, draw(nonces)
            known[1].flags.writeable = False
        return known[1]

    return draw_or_recall
