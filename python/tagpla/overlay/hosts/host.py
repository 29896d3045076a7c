"""What the overlay needs to know of a waveform."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np

from ...arrays import Frames, Values
from ..settings import OverlaySettings

#: Given a count and the host's own choice of tag power: that many values, at the power to use.
Draw = Callable[[int, float], Values]


class HostBurst(NamedTuple):
    """`samples` has `margin` more at each end, and is scaled so that the burst has unit power."""

    samples: Frames
    margin: int
    #: Of the burst's first sample, in the stream.
    position: int = 0
    #: The amplitude that it had there.
    level: float = 1.0
    #: Over the noise before it, in the whole sampled band; NaN if nothing came before it.
    snr: float = np.nan

    @property
    def length(self) -> int:
        return len(self.samples) - 2 * self.margin


def is_binary(symbols: Frames) -> bool:
    """Whether each step along the first axis is by no turn or half a turn, as in BPSK."""
    steps = (symbols[1:] * symbols[:-1].conj()) ** 2
    return bool(abs(steps.sum()) > 0.7 * np.abs(steps).sum())


class Host(ABC):
    """It sees no key. A tag is a row of real values to it, which begins with the burst."""

    name: ClassVar[str]
    #: The payload's share of the tag's energy. The rest shows the sender.
    payload_share: ClassVar[float] = 0.6
    #: A burst begins and ends where its power passes this share of the level.
    edge_share: ClassVar[float] = 0.4
    #: How alike two clean copies of the preamble are at least, wherever they are sampled.
    preamble_likeness: ClassVar[float] = 0.75
    #: The samples over which a burst's power is about steady. Four of these make a gap.
    cell: int
    #: The samples with which every burst begins alike, or fewer.
    preamble: int

    @abstractmethod
    def __init__(self, settings: OverlaySettings) -> None:
        """Check the host's own options."""

    @abstractmethod
    def tag_waveform(self, burst: HostBurst, draw: Draw) -> Frames:
        """What to add to `burst.samples`."""

    @abstractmethod
    def residuals(self, burst: HostBurst) -> Values:
        """The values again, with the message cancelled; a row for each timing worth trying."""

    @abstractmethod
    def mismatch(self, burst: HostBurst) -> str | None:
        """Why this is not the host's waveform under these options, if it plainly is not."""
