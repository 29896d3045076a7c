"""A frame's nonce: what makes its tag and its interleaver fresh."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Bytes, Nonces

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


def numbered(first: int, count: int) -> Nonces:
    """Nonces whose counters run on from `first`."""
    return make_nonces(np.arange(first, first + count, dtype=np.uint64))


def counters_of(nonces: Nonces) -> NDArray[np.uint64]:
    return nonces[:, :COUNTER_BYTES].copy().view(">u8")[:, 0].astype(np.uint64)


def key_ids_of(nonces: Nonces) -> NDArray[np.uint32]:
    """Under a key ring, a digest begins with the id of the frame's key."""
    ids = nonces[:, COUNTER_BYTES : COUNTER_BYTES + KEY_ID_BYTES].copy().view(">u4")
    return ids[:, 0].astype(np.uint32)


def without_digests(nonces: Nonces) -> Nonces:
    return make_nonces(counters_of(nonces))
