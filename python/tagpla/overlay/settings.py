"""All the settings of one end of an overlay, made once and passed down."""

import bisect
import inspect
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .. import limits
from ..checks import check_choice
from ..params import COVERS, DEFAULT_TARGETS, store
from .hosts import HOSTS, OPTIONS, Host, chosen_host


@dataclass(frozen=True)
class OverlaySettings:
    """Make one with `of`, which takes the host's options as keywords beside these fields."""

    host: str = "ofdm"
    sample_rate_hz: float = 1e6
    #: The values of the options that hosts declare, by name. Each host reads only its own.
    host_options: Mapping[str, Any] = field(default_factory=dict)
    covers: str = "payload"
    #: Of the first sample, in Unix seconds. `None` reads this computer's clock for each burst.
    time_s: float | None = None
    #: Where samples are missing: the next one's number, and its time in seconds after `time_s`.
    breaks: tuple[tuple[int, float], ...] = ()
    #: `None` has it follow the length of each burst.
    tag_power: float | None = None
    false_accept: float = DEFAULT_TARGETS["hardened"]
    #: How far apart the two clocks may be, with the delay between the two ends.
    tolerance_s: float = 2.0
    #: How long a burst waits for the user's receiver to decode its payload.
    patience_s: float = 2.0
    #: How far the channel lies above the centre of the samples. `None` if the user has not said.
    offset_hz: float | None = None
    #: The channel's width. `None` takes what the host's options imply.
    bandwidth_hz: float | None = None

    def __post_init__(self) -> None:
        check_choice("host", self.host, HOSTS)
        check_choice("covers", self.covers, COVERS)
        limits.HOST_SAMPLE_RATE_HZ.check("sample_rate_hz", self.sample_rate_hz)
        limits.FALSE_ACCEPT.check("false_accept", self.false_accept)
        limits.TOLERANCE_S.check("tolerance_s", self.tolerance_s)
        limits.PATIENCE_S.check("patience_s", self.patience_s)
        limits.UNIX_TIME_S.check_or_none("time_s", self.time_s)
        limits.OVERLAY_TAG_POWER.check_or_none("tag_power", self.tag_power)
        limits.CHANNEL_OFFSET_HZ.check_or_none("offset_hz", self.offset_hz)
        limits.CHANNEL_BANDWIDTH_HZ.check_or_none("bandwidth_hz", self.bandwidth_hz)
        checked = {
            name: option.checked(self.host_options.get(name, option.default))
            for name, option in OPTIONS.items()
        }
        store(self, host_options=checked)

    @classmethod
    def keywords(cls) -> dict[str, inspect.Parameter]:
        """The keywords that `of` takes, with their defaults."""
        known = dict(inspect.signature(cls).parameters)
        del known["host_options"], known["breaks"]
        for name, option in OPTIONS.items():
            kind = inspect.Parameter.KEYWORD_ONLY
            known[name] = inspect.Parameter(name, kind, default=option.default)
        return known

    @classmethod
    def of(cls, **keywords: Any) -> "OverlaySettings":
        """Settings from `keywords`, each of which names a field or an option of a host."""
        options = {name: keywords.pop(name) for name in OPTIONS if name in keywords}
        return cls(host_options=options, **keywords)

    def make_host(self) -> Host:
        """The host, for samples at `sample_rate_hz`."""
        kind = chosen_host(self.host, self.host_options)
        own = {option.name: self.host_options[option.name] for option in kind.options}
        own |= {name: getattr(self, name) for name in kind.channel_settings}
        return kind(self.sample_rate_hz, **own)

    def time_ms(self, position: int) -> int:
        """Of the burst that begins at this sample, and is being worked on now."""
        if self.time_s is None:
            return time.time_ns() // 1_000_000
        before = bisect.bisect(self.breaks, (position, math.inf))
        start, start_s = self.breaks[before - 1] if before else (0, 0.0)
        time_s = self.time_s + start_s + (position - start) / self.sample_rate_hz
        return max(round(1000 * time_s), 0)
