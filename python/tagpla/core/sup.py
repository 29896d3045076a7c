"""The superimposed tag that the paper sets out to improve on: Bob must decode the message first."""

import hashlib

import numpy as np

from ..arrays import Frames, Nonces, Values
from ..params import Conditions
from ..theory.baselines import sup_law
from ..theory.laws import Law
from .detection import angle_statistic
from .nonces import NONCE_BYTES
from .scheme import Observation, Scheme
from .tags import bpsk_tags
from .vectors import real_dot, scale

# Two modulators may round one point differently, so its parts are hashed in steps of this size.
_STEP = 2.0**-10
# In steps: |I| + j|Q| of BPSK, and of QPSK at ±√½, at ±1 and at GNU Radio's ±√2. Other sizes
# are hashed whole, or a frame of QAM's inner points would have the same tag as one of its corners.
_PSK_SIZES = (1024, 724 + 724j, 1024 + 1024j, 1448 + 1448j)


def _message_bytes(messages: Frames) -> list[bytes]:
    """For BPSK and QPSK the signs of I and Q, which say everything; otherwise their values."""
    parts = np.ascontiguousarray(messages, np.complex64).view(np.float32)
    with np.errstate(all="ignore"):
        # Adding zero takes the sign off −0.
        steps = np.rint(parts / np.float32(_STEP)) + np.float32(0)
    sizes = np.abs(steps).view(np.complex64)
    is_psk = np.isin(sizes[:, 0], _PSK_SIZES) & (sizes == sizes[:, :1]).all(axis=1)
    signs = np.packbits(parts < 0, axis=1)
    return [
        signs[row].tobytes() if is_psk[row] else steps[row].astype(">f4").tobytes()
        for row in range(len(parts))
    ]


class Sup(Scheme):
    """t = Gen(s, key). One wrong symbol in Bob's estimate of s gives him another tag."""

    name = "sup"
    side_inputs = ("messages",)

    def message_nonces(self, messages: Frames, nonces: Nonces) -> Nonces:
        """SHA-256 of each frame's nonce and of its message."""
        seeds = np.broadcast_to(self._seeds(nonces), (len(messages), NONCE_BYTES))
        pairs = zip(seeds, _message_bytes(messages), strict=True)
        digests = b"".join([hashlib.sha256(seed.tobytes() + data).digest() for seed, data in pairs])
        return np.frombuffer(digests, np.uint8).reshape(-1, NONCE_BYTES)

    def embed(self, frames: Frames, nonces: Nonces) -> Frames:
        return super().embed(frames, self.message_nonces(frames, nonces))

    def expected_tags(self, seen: Observation) -> Frames:
        assert seen.messages is not None
        return self.tags(self.message_nonces(seen.messages, seen.nonces))

    def _residuals(self, seen: Observation) -> Frames:
        assert seen.messages is not None
        return seen.frames - scale(seen.messages, self.settings.signal_amplitude())

    def angle(self, seen: Observation) -> Values:
        dimensions = 2 * self.settings.length
        return angle_statistic(self._residuals(seen), self.expected_tags(seen), dimensions)

    def untagged_law(self, conditions: Conditions) -> Law:
        return sup_law(self.settings, conditions)


class PaperSup(Sup):
    """A BPSK tag, and δ = Re(tᴴr) with r = (y/ĥ − ρs·ŝ)/ρt."""

    profile = "paper"

    def tags(self, nonces: Nonces) -> Frames:
        return bpsk_tags(self._tag_stream, nonces, self.frame_length)

    def statistic(self, seen: Observation, conditions: Conditions) -> Values:
        correlation = real_dot(self.expected_tags(seen), self._residuals(seen))
        return correlation / self.settings.tag_amplitude


class HardenedSup(Sup):
    """A fresh Gaussian tag, and the angle test. The decoder never looks at the tag."""

    profile = "hardened"

    def tags(self, nonces: Nonces) -> Frames:
        return self._gaussian_tags(nonces)
