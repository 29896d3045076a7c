"""The times that a burst's tag may be for, and those that a sender's last burst suggests."""

from collections.abc import Iterable
from typing import NamedTuple

from ..settings import OverlaySettings
from ..tagging.used_times import LANES

_ROUNDING_MS = 2
# How much a computer's own delays vary.
_JITTER_MS = 16
# How far two sample clocks may differ.
_DRIFT = 2e-4


class Moment(NamedTuple):
    """When a burst began, in milliseconds."""

    #: By Bob's samples, and by his clock.
    stream_ms: float
    start_ms: int
    #: The times that lie within the tolerance.
    allowed: range
    #: Whether the clock is the computer's, so that it need not keep step with the samples.
    is_live: bool

    @classmethod
    def of(cls, settings: OverlaySettings, position: int, end: int) -> "Moment":
        """For the burst at the sample `position`, when `end` samples have come."""
        ms_per_sample, is_live = 1000 / settings.sample_rate_hz, settings.time_s is None
        start_ms = latest_ms = settings.time_ms(position)
        if is_live:
            # The clock is read after the burst has ended, and it may have been a long one.
            start_ms -= round((end - position) * ms_per_sample)
        reach_ms = round(1000 * settings.tolerance_s)
        allowed = range(max(start_ms - reach_ms, 0), latest_ms + reach_ms + 1)
        return cls(position * ms_per_sample, start_ms, allowed, is_live)


class Lock(NamedTuple):
    """The time in a sender's tag, and the moment at which that burst came."""

    time_ms: int
    moment: Moment


def expected_times(locks: Iterable[Lock], moment: Moment) -> list[range]:
    """The allowed times that follow from any of the `locks`, for a burst that came at `moment`."""
    spans = []
    for last_ms, then in locks:
        by_samples = round(moment.stream_ms - then.stream_ms)
        slack = _ROUNDING_MS + int(_DRIFT * abs(by_samples))
        if moment.is_live:
            # A live tagger may use only one millisecond in every few.
            slack += len(LANES) - 1
        spans.append((last_ms + by_samples - slack, last_ms + by_samples + slack))
        if moment.is_live:
            by_clock = last_ms + moment.start_ms - then.start_ms
            spans.append((by_clock - _JITTER_MS, by_clock + _JITTER_MS))
            # Bursts that were tagged together have nonces in a row.
            spans.append((last_ms + 1, last_ms + len(LANES)))
    merged: list[range] = []
    for first, last in sorted(spans):
        first, stop = max(first, moment.allowed.start), min(last + 1, moment.allowed.stop)
        if merged and first <= merged[-1].stop:
            merged[-1] = range(merged[-1].start, max(stop, merged[-1].stop))
        elif first < stop:
            merged.append(range(first, stop))
    return merged
