"""Series cancellation authentication: the message and its negative, which Bob folds away."""

from functools import partial

from ..arrays import Frames, Nonces, Permutations, Values
from ..params import Conditions
from ..theory import sca as theory
from ..theory.laws import Law
from .detection import angle_statistic
from .keystream import Keystream
from .nonces import remembering, without_digests
from .scheme import Observation, Scheme
from .series import fold, generate_series, interleave, keyed_orders
from .tags import bpsk_tags
from .vectors import real_dot


class Sca(Scheme):
    name = "sca"
    spread = 2
    _stream_uses = ("tag", "interleaver")

    def _draw_from(self, streams: dict[str, Keystream]) -> None:
        super()._draw_from(streams)
        self._orders = remembering(
            partial(keyed_orders, streams["interleaver"], size=self.frame_length)
        )

    def orders(self, nonces: Nonces) -> Permutations:
        # Bob must undo the interleaver before he can read the data that a digest covers.
        return self._orders(self._seeds(without_digests(nonces)))

    def series(self, messages: Frames, nonces: Nonces) -> Frames:
        """SSG, before the tag is added."""
        return generate_series(messages, self.orders(nonces))

    def cancel(self, series: Frames, nonces: Nonces) -> tuple[Frames, Frames]:
        """SSC on equalised frames: the estimates of the folded tag T and of the message."""
        gains = 1 / self.settings.tag_amplitude, 0.5 / self.settings.signal_amplitude()
        return fold(series, self.orders(nonces), gains)

    def folded_tags(self, nonces: Nonces) -> Frames:
        """T. Under `paper` its symbols are 0 or ±2."""
        return fold(self.tags(nonces), self.orders(nonces))[0]

    def untagged_law(self, conditions: Conditions) -> Law:
        return theory.untagged_law(self.settings, conditions)


class PaperSca(Sca):
    """A BPSK tag of 2L symbols, and δ = ½·Re(rᴴT)."""

    profile = "paper"

    def tags(self, nonces: Nonces) -> Frames:
        return bpsk_tags(self._tag_stream, self._seeds(nonces), self.frame_length)

    def statistic(self, seen: Observation, conditions: Conditions) -> Values:
        return real_dot(seen.frames, self.folded_tags(seen.nonces)) / 2

    def angle(self, seen: Observation) -> Values:
        dimensions = theory.dimensions(self.settings)
        return angle_statistic(seen.frames, self.folded_tags(seen.nonces), dimensions)


class HardenedSca(Sca):
    """A Gaussian tag sent as ℓ([t, t]), so that folding keeps all of it, and the angle test."""

    profile = "hardened"

    def tags(self, nonces: Nonces) -> Frames:
        return interleave(self._gaussian_tags(nonces), 1, self.orders(nonces))

    def folded_tags(self, nonces: Nonces) -> Frames:
        return 2 * self._gaussian_tags(nonces)

    def angle(self, seen: Observation) -> Values:
        dimensions = theory.dimensions(self.settings)
        return angle_statistic(seen.frames, self._gaussian_tags(seen.nonces), dimensions)
