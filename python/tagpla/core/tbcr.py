"""Tag-based challenge-response: Alice forwards what she heard of Bob's challenge, with her tag."""

from abc import abstractmethod

import numpy as np

from ..arrays import Frames, Nonces, Values
from ..params import Conditions
from ..theory import tbcr as theory
from ..theory.laws import Law
from .averages import MeanPower
from .detection import angle_statistic
from .scheme import Observation, Scheme
from .tags import bpsk_tags, superimpose
from .vectors import energy, fit_gains, project_out, real_dot, scale

#: The limiter holds a forwarded frame to this many times the average power.
LIMITER_RATIO = 4.0


class PowerMeter:
    """Alice's average received power, over her last 256 frames. Bad frames do not count."""

    def __init__(self) -> None:
        self._mean = MeanPower()

    def measure(self, heard: Frames) -> Values:
        """The average as of each frame, that frame included."""
        powers = energy(heard) / heard.shape[1]
        return self._mean.add(powers, np.isfinite(powers))


class Tbcr(Scheme):
    name = "tbcr"

    def respond(self, heard: Frames, nonces: Nonces, average_power: Values | float) -> Frames:
        """ρs·y_A + ρt·t, with ρs²·average_power + ρt² = 1. A bad frame gets silence."""
        powers = energy(heard) / heard.shape[1]
        reference = self._reference_power(powers, average_power)
        amplitudes = self.settings.signal_amplitude() / np.sqrt(np.where(powers, reference, 1))
        response = superimpose(heard, amplitudes, self.tags(nonces), self.settings.tag_amplitude)
        response[~np.isfinite(energy(response))] = 0
        return response

    @abstractmethod
    def _reference_power(self, powers: Values, average: Values | float) -> Values | float:
        """The power that each frame is taken to have."""

    def angle(self, seen: Observation) -> Values:
        assert seen.challenges is not None
        return angle_statistic(
            project_out(seen.frames, seen.challenges),
            project_out(self.tags(seen.nonces), seen.challenges),
            theory.dimensions(self.settings),
        )

    def untagged_law(self, conditions: Conditions) -> Law:
        return theory.untagged_law(self.settings, conditions)


class PaperTbcr(Tbcr):
    """A BPSK tag, and δ = Re(tᴴr) with r = (y/ĥ − ρs·conj(ĥ)·x_c)/ρt.

    Where Bob has no ĥ, or the channel is not reciprocal, he fits ρs·conj(ĥ) from the response.
    """

    profile = "paper"
    side_inputs = ("challenges", "gains")

    def tags(self, nonces: Nonces) -> Frames:
        return bpsk_tags(self._tag_stream, self._seeds(nonces), self.frame_length)

    def _reference_power(self, powers: Values, average: Values | float) -> Values | float:
        return average

    def statistic(self, seen: Observation, conditions: Conditions) -> Values:
        assert seen.challenges is not None
        if seen.gains is None:
            outward = fit_gains(seen.frames, seen.challenges)
        else:
            # The paper prints ĥ here, but the challenge went out through conj(h).
            outward = self.settings.signal_amplitude(conditions.heard_power) * seen.gains.conj()
        residuals = seen.frames - scale(seen.challenges, outward)
        return real_dot(self.tags(seen.nonces), residuals) / self.settings.tag_amplitude


class HardenedTbcr(Tbcr):
    """A Gaussian tag, and the angle test with the challenge projected out: no reciprocity."""

    profile = "hardened"
    side_inputs = ("challenges",)

    def tags(self, nonces: Nonces) -> Frames:
        return self._gaussian_tags(nonces)

    def _reference_power(self, powers: Values, average: Values | float) -> Values | float:
        # Scaling the whole frame, where clipping would bend it out of the challenge's span.
        return np.maximum(average, powers / LIMITER_RATIO)
