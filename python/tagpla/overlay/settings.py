"""All the settings of one end of an overlay, made once and passed down."""

import time
from dataclasses import dataclass

from .. import limits
from ..checks import check_choice
from ..params import COVERS, DEFAULT_TARGETS, store


@dataclass(frozen=True)
class OverlaySettings:
    """Each host reads only its own options. Lengths are in samples."""

    host: str = "ofdm"
    sample_rate_hz: float = 1e6
    fft_length: int = 64
    prefix_length: int = 16
    symbol_rate_hz: float | None = None
    roll_off: float = 0.35
    covers: str = "payload"
    #: Of the first sample, in Unix seconds. `None` reads this computer's clock for each burst.
    time_s: float | None = None
    #: `None` has it follow the length of each burst.
    tag_power: float | None = None
    false_accept: float = DEFAULT_TARGETS["hardened"]
    #: How far apart the two clocks may be, with the delay between the two ends.
    tolerance_s: float = 2.0

    def __post_init__(self) -> None:
        check_choice("covers", self.covers, COVERS)
        limits.HOST_SAMPLE_RATE_HZ.check("sample_rate_hz", self.sample_rate_hz)
        limits.ROLL_OFF.check("roll_off", self.roll_off)
        limits.FALSE_ACCEPT.check("false_accept", self.false_accept)
        limits.TOLERANCE_S.check("tolerance_s", self.tolerance_s)
        limits.UNIX_TIME_S.check_or_none("time_s", self.time_s)
        limits.OVERLAY_TAG_POWER.check_or_none("tag_power", self.tag_power)
        store(
            self,
            fft_length=limits.FFT_LENGTH.check("fft_length", self.fft_length),
            prefix_length=limits.PREFIX_LENGTH.check("prefix_length", self.prefix_length),
        )

    def time_ms(self, position: int) -> int:
        """Of the burst that begins at this sample, and is being worked on now."""
        if self.time_s is None:
            return time.time_ns() // 1_000_000
        return round(1000 * (self.time_s + position / self.sample_rate_hz))
