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


class Sup(Scheme):
    """t = Gen(s, key). One wrong symbol in Bob's estimate of s gives him another tag."""

    name = "sup"
    side_inputs = ("messages",)

    def message_nonces(self, messages: Frames, nonces: Nonces) -> Nonces:
        """SHA-256 of each frame's nonce and of the signs of its symbols, the real part's first."""
        reals = np.ascontiguousarray(messages, np.complex64).view(np.float32)
        seeds = np.broadcast_to(self._seeds(nonces), (len(messages), NONCE_BYTES))
        rows = np.concatenate([seeds, np.packbits(reals < 0, axis=1)], axis=1)
        digests = b"".join([hashlib.sha256(row).digest() for row in np.ascontiguousarray(rows)])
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
