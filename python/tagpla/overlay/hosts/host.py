"""What the overlay needs to know of a waveform."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from ...arrays import Frames, Values
from ...checks import Range, check_choice
from ...errors import ParameterError

#: The longest burst that is held for its tag. Only an oversampled one can be found at this length.
MAX_TAGGED_SAMPLES = 1 << 25
#: Given a count and the host's own choice of tag power: that many values, at the power to use.
Draw = Callable[[int, float], Values]


class Option(NamedTuple):
    """One of a host's settings, which the blocks take as a keyword and the commands as a flag."""

    name: str
    #: The flag and its value, such as "--fft-length N".
    usage: str
    help: str
    #: `None` leaves it to the host, which may need it to be given.
    default: Any = None
    limits: Range | None = None
    choices: tuple[str, ...] = ()
    #: For an option of several numbers, how many. Each must lie within the limits.
    size: int = 1

    @property
    def flag(self) -> str:
        """Such as "--fft-length"."""
        return self.usage.partition(" ")[0]

    def checked(self, value: Any) -> Any:
        """Return `value`, if it is one of the choices or lies within the limits."""
        if value is None and self.default is None:
            return None
        if self.choices:
            return check_choice(self.name, value, self.choices)
        if self.limits is None:
            return value
        if self.size == 1:
            return self.limits.check(self.name, value)
        if not isinstance(value, list | tuple | np.ndarray) or np.shape(value) != (self.size,):
            raise ParameterError(self.name, f"must be {self.size} numbers, not {value!r}")
        return tuple(self.limits.check(self.name, each) for each in value)


def as_typed(value: Any) -> str:
    """An option's `value` as it is given on the command line."""
    if isinstance(value, str):
        return value
    return ",".join(f"{number:g}" for number in (value if isinstance(value, tuple) else (value,)))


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
    #: Under a framing, the frame with which it ends, if that could be read.
    frame: bytes | None = None
    #: What the host's own finder has learnt of it, in a form that only the host knows.
    reading: Any = None

    @classmethod
    def of(cls, window: Frames, margin: int, host: "Host") -> "HostBurst":
        """For the finite samples in `window`, at any level, with a `margin` at each end."""
        inside = window[margin : len(window) - margin].view(np.float32)
        level = math.sqrt(2 * np.mean(np.square(inside, dtype=float))) if len(inside) else 0.0
        return cls(window / np.float32(level or 1), margin, host, level=level)

    def part(self, start: int, stop: int) -> "HostBurst":
        """That from its own sample `start` to `stop`, with the margins that it has there."""
        samples = self.samples[start : stop + 2 * self.margin]
        return self._replace(samples=samples, position=self.position + start * self.decimation)

    @property
    def length(self) -> int:
        """Of the burst itself, in its own samples."""
        return len(self.samples) - 2 * self.margin

    @property
    def sample_count(self) -> int:
        """Its length in the stream's samples."""
        return self.length * self.decimation


class Finder(Protocol):
    """Finds the bursts in a stream, in any chunking. It sees no key."""

    @property
    def is_in_burst(self) -> bool:
        """Whether `flush` might give a burst."""

    @property
    def settled(self) -> int:
        """No burst that is yet to be reported needs a sample before this one to be changed."""

    def feed(self, samples: Frames) -> list[HostBurst]:
        """The bursts that are known to have ended, once `samples` follow those that came before."""

    def flush(self) -> list[HostBurst]:
        """The stream has ended, or has a break. Returns the bursts that were still open."""


def check_channel(
    rate_hz: float, offset_hz: float | None, width_hz: float | None, min_width_hz: float
) -> None:
    """Refuse a channel that is narrower than `min_width_hz`, or that the samples do not hold."""
    if width_hz is not None and not min_width_hz <= width_hz <= rate_hz:
        raise ParameterError(
            "bandwidth_hz",
            f"must be from {min_width_hz:g} to {rate_hz:g} Hz for this host and sample rate, not "
            f"{width_hz:g}. Give the signal's whole width",
        )
    max_offset_hz = (rate_hz - (width_hz or min_width_hz)) / 2
    if abs(offset_hz or 0) > max_offset_hz:
        raise ParameterError(
            "offset_hz",
            f"puts the channel outside the sampled band: it must be within ±{max_offset_hz:g} Hz. "
            "Give the distance from the centre, tune nearer, or raise the sample rate",
        )


def is_binary(symbols: Frames) -> bool:
    """Whether each step along the first axis is by no turn or half a turn, as in BPSK."""
    steps = (symbols[1:] * symbols[:-1].conj()) ** 2
    return bool(abs(steps.sum()) > 0.7 * np.abs(steps).sum())


class Host(ABC):
    """It sees no key. A tag is a row of real values to it, and it lays them out."""

    name: ClassVar[str]
    #: The keywords that it is made with, after the sample rate.
    options: ClassVar[tuple[Option, ...]]
    #: Fields of the settings that it is made with too.
    channel_settings: ClassVar[tuple[str, ...]] = ()
    #: Where hosts share a name, the values of the options that choose this one.
    chosen_by: ClassVar[Mapping[str, str]] = {}
    #: Other settings that are in common use, which a diagnosis tries if it finds no burst.
    usual_settings: ClassVar[tuple[Mapping[str, Any], ...]] = ()
    #: Whether its samples are real audio. They are passed on as complex numbers even so.
    is_audio: ClassVar[bool] = False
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
    #: Whether each burst is one frame, which both ends read from the signal itself.
    reads_frames = False

    @abstractmethod
    def __init__(self, sample_rate_hz: float, **options: Any) -> None:
        """Check that the host's own `options` fit each other and the sample rate."""

    def own_finder(self, is_tagging: bool = False) -> Finder | None:
        """A new finder, if this host's bursts cannot be found by their power.

        One that `is_tagging` is given a modulator's output, and any other a receiver's.
        """
        return None

    def frames(self, burst: HostBurst) -> list[HostBurst]:
        """If it `reads_frames`, the parts of a `burst` that was found by its power, one a frame."""
        return [burst]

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

    def objection(self, burst: HostBurst) -> str | None:
        """As `mismatch`, for the clean `burst` of a modulator. It may look harder."""
        return self.mismatch(burst)
