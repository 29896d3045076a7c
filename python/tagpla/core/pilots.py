"""The public pilot, and channel estimation from it."""

import hashlib

import numpy as np

from ..arrays import Frames, Gains, Nonces
from .modulation import modulate
from .vectors import fit_gains, scale

#: The pilot's 256 bits. They are also the p of the paper's t = Gen(p, key).
PILOT_BITS: Nonces = np.frombuffer(hashlib.sha256(b"tagpla pilot").digest(), np.uint8)[None]


def pilot(count: int) -> Frames:
    """The first `count` BPSK symbols of the pilot, which repeats; (1, count)."""
    return modulate(np.resize(np.unpackbits(PILOT_BITS), (1, count)), "bpsk")


def prepend_pilots(frames: Frames, count: int) -> Frames:
    return np.concatenate([np.broadcast_to(pilot(count), (len(frames), count)), frames], axis=1)


def split_pilots(received: Frames, count: int) -> tuple[Frames, Gains]:
    """The symbols after the pilots, and ĥ, whose error has variance σ²/count."""
    return received[:, count:], fit_gains(received[:, :count], pilot(count))


def equalize(frames: Frames, gains: Gains) -> Frames:
    """y/ĥ. A gain of zero gives NaN, which every detector rejects."""
    return scale(frames, 1 / gains)
