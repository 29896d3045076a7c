"""Looks for tags where the verifier may not, to explain a failure. It accepts nothing."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Values
from ...keys.ring import Member
from ..hosts.host import HostBurst
from ..tags import LEAST_VALUES, Tags, angle_test, fold
from ..verifying.screening import Screen

# A clock is seldom off by more than minutes, except by a time zone.
_STEP_MS = 4000
_NEAR_MS = 32_000
_FAR_MS = 300_000
_HOUR_MS = 3_600_000
_MAX_HOURS = 14
# The chance that one step of a hunt names a tag which is not there, and the same for a payload.
_MAX_TAG_P_VALUE = 1e-5
_MAX_PAYLOAD_P_VALUE = 1e-3
#: Only the likeliest timings of each layout are tried, so that more times can be.
_MAX_TIMINGS = 7


class Specimen(NamedTuple):
    """A burst, and the time at which it began by Bob's clock."""

    burst: HostBurst
    time_ms: int


class Trace(NamedTuple):
    """A tag of `member`, made for a time `offset_ms` later than Bob's."""

    member: Member
    offset_ms: int


def wrong_clocks() -> Iterator[range]:
    """Spans of a clock's error in milliseconds, the likeliest first."""
    hours = [sign * hour * _HOUR_MS for hour in range(1, _MAX_HOURS + 1) for sign in (-1, 1)]
    half_hours = [ms - int(np.sign(ms)) * _HOUR_MS // 2 for ms in hours]
    yield from _steps(0, _NEAR_MS)
    yield from (range(ms - _STEP_MS, ms + _STEP_MS) for ms in hours)
    yield from _steps(_NEAR_MS, _FAR_MS)
    yield from (range(ms - _STEP_MS, ms + _STEP_MS) for ms in half_hours)


def _steps(nearest_ms: int, furthest_ms: int) -> Iterator[range]:
    for ms in range(nearest_ms, furthest_ms, _STEP_MS):
        yield from (range(-ms - _STEP_MS, -ms), range(ms, ms + _STEP_MS))


def _layouts(burst: HostBurst, max_timings: int | None = None) -> list[tuple[Values, Values]]:
    """For each, the two parts of the residuals as `fold` gives them, and the timings' priors."""
    layouts = []
    for values, priors in burst.host.residuals(burst):
        if values.shape[1] >= LEAST_VALUES:
            likeliest = np.argsort(-priors, kind="stable")[:max_timings]
            layouts.append((fold(values[likeliest]), priors[likeliest]))
    return layouts


class TagHunt:
    """Hunts under the keys of `members`, for no longer in all than `budget_s` on a typical core."""

    def __init__(self, members: Sequence[Member], budget_s: float) -> None:
        self._members, self._budget_s = members, budget_s
        self._screen = Screen()
        self._tags: dict[bytes, Tags] = {}

    @property
    def is_spent(self) -> bool:
        """Whether the time has run out, so that something may have been left untried."""
        return self._screen.spent_s > self._budget_s

    def find(self, specimens: Sequence[Specimen], spans: Iterable[range]) -> Trace | None:
        """The first tag in any of `specimens`, for a clock that is off by any of `spans`."""
        prepared = [
            (specimen, parts[0], priors)
            for specimen in specimens
            for parts, priors in _layouts(specimen.burst, _MAX_TIMINGS)
        ]
        tried = 0
        for span in spans:
            for member in self._members:
                for (burst, time_ms), senders, priors in prepared:
                    if self.is_spent:
                        return None
                    times = range(max(time_ms + span.start, 0), max(time_ms + span.stop, 1))
                    pick = self._screen.pick(self._tags_of(member, burst), times, senders, priors)
                    tried += len(times)
                    if pick.rough_p_value * tried < _MAX_TAG_P_VALUE:
                        return Trace(member, pick.time_ms - time_ms)
        return None

    def _tags_of(self, member: Member, burst: HostBurst) -> Tags:
        if member.fingerprint not in self._tags:
            assert member.key is not None
            self._tags[member.fingerprint] = Tags(member.key, burst.host)
        return self._tags[member.fingerprint]


def fitting_payload(burst: HostBurst, tags: Tags, time_ms: int, digests: list[bytes]) -> int | None:
    """Which of the `digests` fits `burst`, whose tag is one of `tags` for `time_ms`."""
    sender = tags.of_sender(time_ms, 1)
    timings = [pair for parts, _ in _layouts(burst) for pair in zip(*parts, strict=True)]
    _, residual = min(timings, key=lambda pair: angle_test(sender, pair[0])[1][0])
    p_values = angle_test(tags.of_payloads(time_ms, digests), residual)[1]
    return int(p_values.argmin()) if p_values.min() * len(digests) < _MAX_PAYLOAD_P_VALUE else None
