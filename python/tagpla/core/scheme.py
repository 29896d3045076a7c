"""What blocks and simulations need from a scheme, in either profile."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from ..arrays import Frames, Gains, Nonces, Values
from ..params import Conditions, Settings
from ..theory.laws import Law
from .keys import Key
from .keystream import Keystream, MixedKeystream
from .nonces import remembering
from .pilots import PILOT_BITS
from .tags import gaussian_tags, superimpose


@dataclass(frozen=True)
class Observation:
    """What Bob tests: for SCA the folded tag estimate, otherwise the equalised frame.

    `messages` are SUP's: what Bob decoded, encoded and modulated again.
    """

    frames: Frames
    nonces: Nonces
    challenges: Frames | None = None
    gains: Gains | None = None
    messages: Frames | None = None


class Scheme(ABC):
    """One scheme in one profile, under one key.

    The paper's tag and interleaver are the same in every frame, so one key gives one tag.
    `average_over_keys` draws them anew for each nonce instead, as a new key would.
    """

    name: ClassVar[str]
    profile: ClassVar[str]
    #: Symbols on the air for each of the L symbols of a frame.
    spread: ClassVar[int] = 1
    #: The fields of `Observation` that the statistic needs, beyond frames and nonces.
    side_inputs: ClassVar[tuple[str, ...]] = ()
    _stream_uses: ClassVar[tuple[str, ...]] = ("tag",)

    def __init__(self, key: Key, settings: Settings, average_over_keys: bool = False) -> None:
        self.key = key
        self.settings = settings
        self._is_fresh = self.profile != "paper" or average_over_keys
        prefix = f"{self.name} {self.profile} alice-to-bob"
        self._draw_from({use: Keystream(key, f"{prefix} {use}") for use in self._stream_uses})

    def _draw_from(self, streams: dict[str, Keystream]) -> None:
        """All that depends on the key is set here, from a stream for each of `_stream_uses`."""
        self._streams, self._tag_stream = streams, streams["tag"]
        self._gaussian_tags = remembering(
            partial(gaussian_tags, self._tag_stream, length=self.settings.length)
        )

    def _seeds(self, nonces: Nonces) -> Nonces:
        return nonces if self._is_fresh else PILOT_BITS

    @property
    def frame_length(self) -> int:
        """The symbols in a tagged frame."""
        return self.spread * self.settings.length

    def embed(self, frames: Frames, nonces: Nonces) -> Frames:
        """Add the tag to frames of unit power, which keep that power."""
        settings = self.settings
        return superimpose(
            frames, settings.signal_amplitude(), self.tags(nonces), settings.tag_amplitude
        )

    @abstractmethod
    def tags(self, nonces: Nonces) -> Frames:
        """The tags as they go on the air; a single row where all frames share one."""

    def statistic(self, seen: Observation, conditions: Conditions) -> Values:
        """One value a frame, large where the tag is there. `paper` has its own."""
        return self.angle(seen)

    @abstractmethod
    def angle(self, seen: Observation) -> Values:
        """The angle test's Student's t for this scheme's tags. It is `hardened`'s statistic."""

    @abstractmethod
    def untagged_law(self, conditions: Conditions) -> Law:
        """The statistic's distribution with no tag, which gives thresholds and p-values."""


def mixed_scheme(schemes: Sequence[Scheme]) -> Scheme:
    """One scheme for one batch, whose frame i is under the key of `schemes[i]`.

    The `schemes` must differ only in their keys. The result has no `key` if they differ at all.
    """
    if len(set(schemes)) == 1:
        return schemes[0]
    mixed = copy.copy(schemes[0])
    del mixed.key
    mixed._draw_from(
        {use: MixedKeystream([s._streams[use] for s in schemes]) for use in mixed._stream_uses}
    )
    return mixed
