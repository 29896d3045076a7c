"""All the settings of one end of an overlay, made once and passed down."""

import time
from dataclasses import dataclass

from ..checks import check_choice, check_number, check_whole
from ..params import COVERS, DEFAULT_TARGETS, store

#: The year 2286. A time in milliseconds, given by mistake, lies beyond it.
LATEST_TIME_S = 1e10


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
        check_number("sample_rate_hz", self.sample_rate_hz, 1, 1e10, "Hz")
        check_number("roll_off", self.roll_off, 0.1, 1)
        check_number("false_accept", self.false_accept, 1e-15, 0.49)
        check_number("tolerance_s", self.tolerance_s, 0.001, 60, "seconds")
        size = check_whole("fft_length", self.fft_length, 8, 1 << 16, "samples")
        prefix = check_whole("prefix_length", self.prefix_length, 4, 1 << 16, "samples")
        store(self, fft_length=size, prefix_length=prefix)
        if self.time_s is not None:
            check_number("time_s", self.time_s, 0, LATEST_TIME_S, "Unix seconds")
        if self.tag_power is not None:
            check_number("tag_power", self.tag_power, 1e-6, 0.5)

    def time_ms(self, position: int) -> int:
        """Of the burst that begins at this sample, and is being worked on now."""
        if self.time_s is None:
            return time.time_ns() // 1_000_000
        return round(1000 * (self.time_s + position / self.sample_rate_hz))
