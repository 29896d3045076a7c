"""The front end: from a radio's samples to the bursts in one channel.

FSK's symbol rate does not tell its width: AIS is under two symbol rates wide, and APRS is ten.
So unless the user gives the width, there are several looks, from narrow to the whole band. Each
burst is taken from the narrowest one that holds all of it.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ...arrays import Frames
from ...tally import Tally
from ..hosts import HOSTS
from ..hosts.envelope import SYMBOL_RATE
from ..hosts.host import MAX_TAGGED_SAMPLES, Finder, HostBurst, check_channel
from ..settings import OverlaySettings
from .background import finite
from .burst_finder import NOT_A_BURST
from .channel import SKIRT
from .looks import Look, signal_share

# The looks' widths, in symbol rates: for AIS or PSK, for APRS, and for POCSAG at 512 Bd.
_WIDTHS = (3, 14, 32)
# Without a symbol rate nothing is decimated, so a narrower filter would be too slow.
_MIN_SHARE_OF_BAND = 0.01
# A wider look's burst is the same one if a narrower look's has this share of its power.
_MIN_SHARE_OF_SAME = 0.05
_MAX_REMEMBERED = 256


class _Sighting(NamedTuple):
    #: Of the look that found it, from the narrowest.
    rank: int
    burst: HostBurst
    #: Whether that look surely holds all of the signal.
    is_whole: bool

    @property
    def span(self) -> range:
        return range(self.burst.position, self.burst.position + self.burst.sample_count)


def _overlap(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))


def _signal_power(burst: HostBurst, span: range) -> float:
    first = burst.margin + (span.start - burst.position) // burst.decimation
    samples = burst.samples[first:][: max(len(span) // burst.decimation, 1)]
    return burst.level**2 * (float(np.mean(np.abs(samples) ** 2)) - 1 + signal_share(burst))


def _is_same(narrow: _Sighting, wide: _Sighting) -> bool:
    if narrow.rank >= wide.rank or not (shared := _overlap(narrow.span, wide.span)):
        return False
    own, whole = _signal_power(narrow.burst, shared), _signal_power(wide.burst, shared)
    return 4 * len(shared) > min(len(narrow.span), len(wide.span)) and (
        own > _MIN_SHARE_OF_SAME * whole
    )


class BurstReceiver:
    """Finds the bursts in the channel that `settings` name, in any chunking. It sees no key.

    With neither an offset nor a bandwidth, it also finds those anywhere else in the band. It warns
    of the signals that it skips, unless it `is_quiet`. A caller that must hold each burst's input
    gives the longest that it can, as `max_samples`.
    """

    def __init__(
        self, settings: OverlaySettings, is_quiet: bool = False, max_samples: float = math.inf
    ) -> None:
        self._is_quiet = is_quiet
        # The host checks its options against the input's rate, which is the one that users know.
        settings.make_host()
        rate_hz, symbol_rate_hz = settings.sample_rate_hz, None
        if SYMBOL_RATE in HOSTS[settings.host].options:
            symbol_rate_hz = settings.host_options[SYMBOL_RATE.name]
        min_width_hz = symbol_rate_hz or _MIN_SHARE_OF_BAND * rate_hz
        check_channel(rate_hz, settings.offset_hz, settings.bandwidth_hz, min_width_hz)
        widths_hz: list[float | None] = [None]
        # A burst that lies beside this band is a neighbour's.
        self._own_width_hz = None
        if settings.bandwidth_hz:
            if SKIRT * settings.bandwidth_hz < rate_hz:
                widths_hz = [settings.bandwidth_hz]
        elif symbol_rate_hz:
            implied_hz = [width * symbol_rate_hz for width in _WIDTHS]
            widths_hz = [*(hz for hz in implied_hz if 2 * SKIRT * hz <= rate_hz), None]
            if settings.offset_hz is not None:
                self._own_width_hz, widths_hz = implied_hz[0], widths_hz[: len(_WIDTHS)]
        self._looks = [
            Look(settings, width_hz, symbol_rate_hz, partial(self._on_skip, rank), max_samples)
            for rank, width_hz in enumerate(widths_hz)
        ]
        self._tally, self._end = Tally(), 0
        self._waiting: list[_Sighting] = []
        self._reported: list[_Sighting] = []
        self._skips: list[tuple[int, range, str]] = []

    @property
    def is_in_burst(self) -> bool:
        """Whether `flush` might give a burst."""
        return bool(self._waiting) or any(look.is_in_burst for look in self._looks)

    @property
    def settled(self) -> int:
        """No burst that is yet to be reported begins before this sample."""
        starts = [sighting.burst.position for sighting in self._waiting]
        return min(self._end, *starts, *(look.settled for look in self._looks))

    def feed(self, samples: Frames) -> list[HostBurst]:
        """The bursts that are known to have ended, once `samples` follow those that came before."""
        self._end += len(samples)
        samples = finite(samples)
        return self._chosen([look.feed(samples) for look in self._looks])

    def flush(self) -> list[HostBurst]:
        """The stream has ended, or has a break. Returns the bursts that were still open."""
        return self._chosen([look.flush() for look in self._looks])

    def _on_skip(self, rank: int, span: range, reason: str) -> None:
        # Every look sees a step in the noise.
        if not self._is_quiet and (rank == 0 or reason != NOT_A_BURST):
            self._skips.append((rank, span, reason))

    def _chosen(self, found: list[list[HostBurst]]) -> list[HostBurst]:
        bursts = found[0] if len(found) == 1 and not self._own_width_hz else self._sorted_out(found)
        self._warn_of_skips()
        with np.errstate(all="ignore"):
            return [part for burst in bursts for part in burst.host.frames(burst)]

    def _sorted_out(self, found: list[list[HostBurst]]) -> list[HostBurst]:
        for rank, (look, bursts) in enumerate(zip(self._looks, found, strict=True)):
            for burst in bursts:
                if not (self._own_width_hz and look.lies_beside(burst, self._own_width_hz)):
                    is_whole = look is self._looks[-1] or look.holds_whole(burst)
                    self._waiting.append(_Sighting(rank, burst, is_whole))
        # Whole bursts go first, from the narrowest look. The others fill in, from the widest.
        self._waiting.sort(key=self._precedence)
        waiting, self._waiting, chosen = self._waiting, [], []
        for sighting in waiting:
            if any(self._gives_way(sighting, other) for other in self._reported):
                continue
            if self._must_wait(sighting):
                self._waiting.append(sighting)
            else:
                self._reported.append(sighting)
                chosen.append(sighting.burst)
        settled = self.settled
        self._reported = [each for each in self._reported if each.span.stop > settled]
        del self._reported[:-_MAX_REMEMBERED]
        return sorted(chosen, key=lambda burst: burst.position)

    def _precedence(self, sighting: _Sighting) -> int:
        return sighting.rank if sighting.is_whole else 2 * len(self._looks) - sighting.rank

    def _gives_way(self, sighting: _Sighting, other: _Sighting) -> bool:
        if other.rank < sighting.rank:
            return other.is_whole and _is_same(other, sighting)
        is_covered = 2 * len(_overlap(sighting.span, other.span)) > len(sighting.span)
        return other.rank > sighting.rank and is_covered and not sighting.is_whole

    def _must_wait(self, sighting: _Sighting) -> bool:
        """Whether a burst that it would give way to may yet be reported."""
        rivals = self._looks[: sighting.rank] if sighting.is_whole else self._looks
        own = self._looks[sighting.rank]
        return any(look is not own and look.settled < sighting.span.stop for look in rivals) or any(
            self._gives_way(sighting, other) for other in self._waiting
        )

    def _warn_of_skips(self) -> None:
        """A burst that is too long for a wide look may still fit a narrower one."""
        skips, self._skips = self._skips, []
        for rank, span, reason in skips:
            is_open = any(look.settled < span.start + len(span) // 2 for look in self._looks[:rank])
            if not is_open and not any(_overlap(span, each.span) for each in self._reported):
                self._tally.add(reason)

    def restored(self, burst: HostBurst, waveform: Frames) -> Frames:
        """`waveform`, which lines up with `burst.samples`, as it would be in the input.

        The result has the input's rate and frequency, and runs from `burst.position` for
        `burst.sample_count` samples. It is not scaled by `burst.level`.
        """
        look = next(look for look in self._looks if look.host is burst.host)
        wide = look.restored(waveform, burst.position // burst.decimation)
        return wide[burst.margin * burst.decimation :][: burst.sample_count]


def make_finder(
    settings: OverlaySettings, is_quiet: bool = False, is_tagging: bool = False
) -> Finder:
    """The host's own finder, or else a `BurstReceiver`, to which `is_quiet` is passed on.

    One that `is_tagging` is given a modulator's output, which its caller must hold.
    """
    if finder := settings.make_host().own_finder(is_tagging):
        return finder
    return BurstReceiver(settings, is_quiet, MAX_TAGGED_SAMPLES if is_tagging else math.inf)
