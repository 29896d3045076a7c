"""One batch of simulated frames, from a sender to Bob's statistic, for each scheme."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from ..arrays import Flags, Frames, Gains, Values
from ..checks import check_choice
from ..core.channel import draw_gains, misestimate, propagate
from ..core.detection import Detector
from ..core.keys import KEY_BYTES, Key
from ..core.modulation import random_frames
from ..core.nonces import numbered
from ..core.pilots import equalize
from ..core.sca import Sca
from ..core.scheme import Observation, Scheme
from ..core.schemes import make_scheme
from ..core.tbcr import Tbcr
from ..core.vectors import scale
from ..params import MODULATIONS, Conditions, Settings

LOUD_AMPLITUDE = 10.0

S = TypeVar("S", bound=Scheme)


@dataclass(frozen=True)
class Experiment:
    """One point of a curve. `modulation` is that of SCA's message or TBCR's challenge."""

    scheme: str
    settings: Settings = field(default_factory=Settings)
    conditions: Conditions = field(default_factory=Conditions)
    sender: str = "alice"
    modulation: str = "bpsk"

    def __post_init__(self) -> None:
        check_choice("scheme", self.scheme, TRIALS)
        check_choice("sender", self.sender, SENDERS)
        check_choice("modulation", self.modulation, MODULATIONS)


class Trial(ABC, Generic[S]):
    """`count` frames, each with its own channel, and in effect its own key."""

    def __init__(self, experiment: Experiment, rng: np.random.Generator, count: int) -> None:
        self.experiment, self.rng, self.count = experiment, rng, count
        self.conditions = experiment.conditions
        self.scheme = self.new_scheme()
        self.nonces = numbered(0, count)
        self.gains = draw_gains(rng, count, self.conditions)
        self.symbols = random_frames(
            rng.bytes, count, experiment.settings.length, experiment.modulation
        )

    def new_scheme(self) -> S:
        # A simulated key guards nothing, and must follow from the seed.
        key = Key(self.rng.bytes(KEY_BYTES))
        name, settings = self.experiment.scheme, self.experiment.settings
        return make_scheme(name, key, settings, average_over_keys=True)  # type: ignore[return-value]

    def forged(self, amplitude: float) -> Frames:
        """Random BPSK, from a sender with no key."""
        length = self.scheme.frame_length
        return scale(random_frames(self.rng.bytes, self.count, length, "bpsk"), amplitude)

    def run(self) -> tuple[Flags, Values]:
        """Bob's decision and statistic for each frame of the experiment's sender."""
        sent = SENDERS[self.experiment.sender](self)
        received = propagate(self.rng, sent, self.gains, self.conditions.noise_power)
        estimates = misestimate(self.rng, self.gains, self.conditions.csi_error)
        seen = self.observe(equalize(received, estimates), estimates)
        return Detector(self.scheme, self.conditions).test(seen)

    @abstractmethod
    def tagged(self, sender: S) -> Frames:
        """What an honest sender with this scheme's key transmits."""

    @abstractmethod
    def untagged(self) -> Frames:
        """What Alice transmits under the paper's null hypothesis."""

    @abstractmethod
    def observe(self, equalized: Frames, estimates: Gains) -> Observation:
        """Bob's work before the detector."""


class ScaTrial(Trial[Sca]):
    def tagged(self, sender: Sca) -> Frames:
        return sender.embed(sender.series(self.symbols, self.nonces), self.nonces)

    def untagged(self) -> Frames:
        return self.scheme.series(self.symbols, self.nonces)

    def observe(self, equalized: Frames, estimates: Gains) -> Observation:
        return Observation(self.scheme.cancel(equalized, self.nonces)[0], self.nonces)


class TbcrTrial(Trial[Tbcr]):
    def tagged(self, sender: Tbcr) -> Frames:
        return sender.respond(self.untagged(), self.nonces, self.conditions.heard_power)

    def untagged(self) -> Frames:
        noise_power = self.conditions.alice_noise_power
        return propagate(self.rng, self.symbols, self.gains.conj(), noise_power)

    def observe(self, equalized: Frames, estimates: Gains) -> Observation:
        return Observation(equalized, self.nonces, self.symbols, estimates)


TRIALS: dict[str, type[Trial]] = {"sca": ScaTrial, "tbcr": TbcrTrial}

SENDERS: dict[str, Callable[[Trial], Frames]] = {
    "alice": lambda trial: trial.tagged(trial.scheme),
    "untagged": lambda trial: trial.untagged(),
    "wrong-key": lambda trial: trial.tagged(trial.new_scheme()),
    "random": lambda trial: trial.forged(1.0),
    "loud": lambda trial: trial.forged(LOUD_AMPLITUDE),
}
