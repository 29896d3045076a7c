"""What the overlay needs to know of a waveform."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...arrays import Frames, Values
from ...checks import Range

#: Given a count and the host's own choice of tag power: that many values, at the power to use.
Draw = Callable[[int, float], Values]


class Option(NamedTuple):
    """One of a host's settings, which the blocks take as a keyword and the commands as a flag."""

    name: str
    #: The flag and its value, such as "--fft-length N".
    usage: str
    help: str
    #: `None` if the host needs it to be given.
    default: Any = None
    limits: Range | None = None

    def checked(self, value: Any) -> Any:
        """Return `value`, if it lies within the limits."""
        return self.limits.check(self.name, value) if self.limits else value


class Residuals(NamedTuple):
    """What a burst holds where one layout of the tag would be, with the message cancelled."""

    #: (trials, values), with a row for each timing that is worth trying.
    values: Values
    #: Each row's share of the false-accept probability. Likely timings should have the most.
    priors: Values


class HostBurst(NamedTuple):
    """`samples` has `margin` more at each end, and is scaled so that the burst has unit power."""

    samples: Frames
    margin: int
    #: The host that reads these samples, at their own rate.
    host: "Host"
    #: Of the burst's first sample, in the stream.
    position: int = 0
    #: The amplitude that it had there.
    level: float = 1.0
    #: Over the noise before it, in the filter that it came through; NaN if nothing came before it.
    snr: float = np.nan
    #: How many of the stream's samples each of these stands for.
    decimation: int = 1
    #: That filter's noise bandwidth, over the stream's sample rate.
    band_share: float = 1.0

    @property
    def length(self) -> int:
        """Of the burst itself, in its own samples."""
        return len(self.samples) - 2 * self.margin

    @property
    def sample_count(self) -> int:
        """Its length in the stream's samples."""
        return self.length * self.decimation


def is_binary(symbols: Frames) -> bool:
    """Whether each step along the first axis is by no turn or half a turn, as in BPSK."""
    steps = (symbols[1:] * symbols[:-1].conj()) ** 2
    return bool(abs(steps.sum()) > 0.7 * np.abs(steps).sum())


class Host(ABC):
    """It sees no key. A tag is a row of real values to it, and it lays them out."""

    name: ClassVar[str]
    #: The keywords that it is made with, after the sample rate.
    options: ClassVar[tuple[Option, ...]]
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
    def __init__(self, sample_rate_hz: float, **options: Any) -> None:
        """Check that the host's own `options` fit each other and the sample rate."""

    @abstractmethod
    def tag_waveform(self, burst: HostBurst, draw: Draw) -> Frames:
        """What to add to `burst.samples`."""

    def is_tag_weak(self, burst: HostBurst) -> bool:
        """Whether `burst` is so short that a harmless tag needs more SNR than its packet does."""
        return False

    @abstractmethod
    def residuals(self, burst: HostBurst) -> list[Residuals]:
        """The values again, for each layout that a tag may have. The priors add up to 1 at most."""

    @abstractmethod
    def mismatch(self, burst: HostBurst) -> str | None:
        """Why this is not the host's waveform under these options, if it plainly is not."""
