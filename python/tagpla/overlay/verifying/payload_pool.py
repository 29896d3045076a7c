"""The payloads that the user's receiver has decoded, and that no burst has vouched for yet."""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ...keys.ring import name_key
from ..tags import digest_of

_MAX_LIVE_PAYLOADS = 65_536


@dataclass(slots=True, eq=False)
class Payload:
    """One decoded packet, which anyone may have sent."""

    #: Payloads are numbered as they come.
    number: int
    data: bytes
    digest: bytes
    #: The `name_key` of the sender whom it claims, if any.
    claim: str | None
    #: The caller's own, which comes back with the verdict.
    token: Any
    #: When it came, by the computer's steady clock and by the samples.
    wall_s: float
    stream_s: float
    #: What is left of its false-accept probability, as a share of the whole.
    unspent: float = 1.0


class PayloadPool:
    """Holds any subset of the bursts' payloads, roughly in order, with foreign ones among them.

    If it `is_live`, it holds a bounded number, and each for a bounded time.
    """

    def __init__(self, is_live: bool) -> None:
        self._is_live = is_live
        self._waiting: dict[int, Payload] = {}
        self._oldest = 0
        self._stream_s = 0.0
        #: How many have come, and how many were dropped with no burst to vouch for them.
        self.added = self.dropped = 0
        #: How many of those that wait claim no sender.
        self.unclaimed = 0
        self.is_closed = False

    def __len__(self) -> int:
        return len(self._waiting)

    def add(self, data: bytes, token: Any = None, claimed_sender: str | None = None) -> None:
        """Add the bytes `data`. With a `claimed_sender`, only that name's key can vouch for it."""
        claim = None if claimed_sender is None else name_key(claimed_sender)
        self._waiting[self.added] = Payload(
            self.added, data, digest_of(data), claim, token, time.monotonic(), self._stream_s
        )
        self.added += 1
        if claim is None:
            self.unclaimed += 1
        if self._is_live and len(self._waiting) > _MAX_LIVE_PAYLOADS:
            self._drop(self._first())

    def close(self) -> None:
        """No more will come, so no burst need wait."""
        self.is_closed = True

    def remove(self, payload: Payload) -> None:
        """A burst has vouched for `payload`."""
        del self._waiting[payload.number]
        if payload.claim is None:
            self.unclaimed -= 1

    def expire(self, stream_s: float, lifetime_s: float) -> None:
        """Drop those older than `lifetime_s`, both by the clock and at the samples' `stream_s`."""
        self._stream_s, now_s = stream_s, time.monotonic()
        while self._is_live and self._waiting:
            first = self._first()
            if min(now_s - first.wall_s, stream_s - first.stream_s) <= lifetime_s:
                return
            self._drop(first)

    def around(self, numbers: Iterable[int], reach: int, since: int) -> list[Payload]:
        """Those that lie within `reach` of any of `numbers`, from the number `since` on."""
        found: list[Payload] = []
        start = max(since, self._first().number if self._waiting else self.added)
        for number in sorted(numbers):
            stop = min(number + reach + 1, self.added)
            found += filter(None, map(self._waiting.get, range(max(number - reach, start), stop)))
            start = max(start, stop)
        return found

    def _first(self) -> Payload:
        while self._oldest not in self._waiting:
            self._oldest += 1
        return self._waiting[self._oldest]

    def _drop(self, payload: Payload) -> None:
        self.remove(payload)
        self.dropped += 1
