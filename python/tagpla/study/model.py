"""The description of a scheme that simulations, predictions and figures work from."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ..arrays import Frames, Gains, Values
from ..core.channel import draw_gains, misestimate
from ..core.keys import KEY_BYTES, Key
from ..core.keystream import Keystream
from ..core.modulation import random_frames
from ..core.nonces import numbered
from ..core.schemes import make_scheme
from ..core.tags import bpsk_tags
from ..errors import InputError, ParameterError
from ..params import LOUD_AMPLITUDE, Conditions, Settings
from ..theory.costs import Overhead

#: The amplitude of each sender who has no key and does not play along.
FORGERS = {"random": 1.0, "loud": LOUD_AMPLITUDE}


@dataclass(frozen=True)
class Scenario:
    """`modulation` is that of the message or challenge. `timing_error` is Bob's, in symbols."""

    scheme: "str | Model"
    settings: Settings = field(default_factory=Settings)
    conditions: Conditions = field(default_factory=Conditions)
    sender: str = "alice"
    modulation: str = "bpsk"
    timing_error: float = 0.0
    pulse: str = "root-raised-cosine"


class Trial:
    """A batch of `count` frames, each with its own channel, and in effect its own key.

    Public: `settings`, `conditions`, `count`, `rng`, `key`, `symbols`, `estimates` and `tags`.
    """

    def __init__(
        self, model: "Model", experiment: Scenario, rng: np.random.Generator, count: int
    ) -> None:
        self.settings, self.conditions = experiment.settings, experiment.conditions
        self.modulation, self.rng, self.count = experiment.modulation, rng, count
        self._schemes: dict[tuple[str, Key], Any] = {}
        #: Bob's.
        self.key = self.new_key()
        self.nonces = numbered(0, count)
        self.gains = draw_gains(rng, count, self.conditions)
        #: The message or the challenge, (count, L).
        self.symbols = model.draw_symbols(self)

    def new_key(self) -> Key:
        # A simulated key guards nothing, and must follow from the seed.
        return Key(self.rng.bytes(KEY_BYTES))

    @cached_property
    def estimates(self) -> Gains:
        """Bob's ĥ, one a frame."""
        return misestimate(self.rng, self.gains, self.conditions.csi_error)

    def tags(self, key: Key) -> Frames:
        """A tag of ±1 for each frame, (count, L), that depends on `key` alone."""
        return bpsk_tags(Keystream(key, "study tag"), self.nonces, self.settings.length)

    def scheme(self, name: str, key: Key) -> Any:
        """The object that the blocks run."""
        if (name, key) not in self._schemes:
            self._schemes[name, key] = make_scheme(name, key, self.settings, average_over_keys=True)
        return self._schemes[name, key]


class Model(ABC):
    """All that a study knows of one scheme.

    Public: `name`, `send`, `statistic`, `threshold` and `detection`.
    """

    name: ClassVar[str]
    #: The first is the default.
    profiles: ClassVar[tuple[str, ...]] = ("hardened", "paper")
    #: Symbols on the air for each of the L symbols of a frame.
    spread: ClassVar[int] = 1
    #: Whether Alice answers a challenge, so that her SNR matters.
    is_two_way: ClassVar[bool] = False
    #: Whether its threshold is in doubt, so that a detection rate needs its false alarms beside it.
    needs_control: ClassVar[bool] = True
    #: Where we had no full description to follow.
    provenance: ClassVar[str] = ""
    overhead: ClassVar[Overhead | None] = None

    @abstractmethod
    def send(self, trial: Trial, key: Key | None) -> Frames:
        """What Alice transmits, at unit mean power: with the tag of `key`, or with no tag."""

    @abstractmethod
    def statistic(self, trial: Trial, received: Frames) -> Values:
        """One real value for each frame of y = h·x + w, large where `trial.key` made the tag."""

    @abstractmethod
    def threshold(self, settings: Settings, conditions: Conditions) -> float:
        """The value that the statistic must exceed, for the target `settings.target`."""

    def detection(self, settings: Settings, conditions: Conditions) -> float | None:
        """The share of Alice's frames accepted, if a closed form gives it."""
        return None

    @property
    def label(self) -> str:
        return self.name

    @property
    def full_label(self) -> str:
        return f"{self.label} ({self.provenance})" if self.provenance else self.label

    def check(self, experiment: Scenario) -> None:
        """Refuse an experiment that makes no sense for this scheme."""
        if experiment.settings.profile not in self.profiles:
            raise ParameterError("profile", f"must be {self.profiles[0]} for {self.name}")

    def draw_symbols(self, trial: Trial) -> Frames:
        return random_frames(trial.rng.bytes, trial.count, trial.settings.length, trial.modulation)

    def derive_keys(self, trial: Trial) -> None:  # noqa: B027
        """A chance to call `trial.scheme` ahead of the frames."""

    def forge(self, trial: Trial) -> Frames:
        """What a sender with no key transmits, at unit power."""
        length = self.spread * trial.settings.length
        return random_frames(trial.rng.bytes, trial.count, length, "bpsk")

    def path_gains(self, trial: Trial) -> Gains:
        """From the sender to whoever tests the frame."""
        return trial.gains

    def expected(self, experiment: Scenario, **known: float) -> float | None:
        """The share accepted from any sender. `known` is what `key_facts` gives."""
        is_alice = experiment.sender == "alice"
        return self.detection(experiment.settings, experiment.conditions) if is_alice else None

    def key_facts(self, settings: Settings, key: Key, senders_key: Key | None) -> dict[str, float]:
        """What Bob's key, and a wrong sender's, fix of the paper's constant tag."""
        return {}

    def details(self, experiment: Scenario) -> dict[str, float]:
        """Further closed forms, by the names of their JSON fields."""
        return {}

    def with_decoder(self, decoder: str) -> "Model":
        raise ParameterError("decoder", f"is for sup and btp; {self.name} decodes nothing")

    def listener(self, near: str) -> "Model":
        """The paper's Eve on this scheme, near `alice` or `bob`."""
        raise InputError(f"the paper defines no Eve for {self.name}. Choose sca or tbcr.")
