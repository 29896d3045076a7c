"""The payloads that the user's receiver has decoded, and the order in which to try them."""

from collections import deque
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

from .tags import digest_of

#: The next few, which are tried first.
FEW = 4
_MOST_SKIPPED, _REACH = 256, 384


class Payload(NamedTuple):
    number: int
    data: bytes
    digest: bytes
    #: The caller's own, which comes back with the verdict.
    token: Any


class PayloadQueue:
    """They are any subset of the bursts' payloads, in order, with forgeries among them.

    Those that a match skips are kept for a while: a lost packet may have been matched with a
    later copy of its bytes.
    """

    def __init__(self, most: float) -> None:
        self._most = most
        self._waiting: deque[Payload] = deque()
        self._skipped: deque[Payload] = deque(maxlen=_MOST_SKIPPED)
        self.added = 0

    def add(self, data: bytes, token: Any = None) -> None:
        self._waiting.append(Payload(self.added, data, digest_of(data), token))
        self.added += 1
        while len(self._waiting) > self._most:
            self._skipped.append(self._waiting.popleft())

    def likeliest(self, unmatched_bursts: int) -> Iterator[Payload]:
        """After a long run of forgeries, the true one lies about as far on as the run was long."""
        waiting, far = self._waiting, max(unmatched_bursts + FEW - _REACH, _REACH)
        return chain(
            islice(waiting, FEW),
            reversed(self._skipped),
            islice(waiting, FEW, _REACH),
            islice(waiting, far, max(unmatched_bursts + FEW, far)),
        )

    def remove(self, payload: Payload) -> None:
        while self._skipped and self._skipped[-1].number >= payload.number:
            self._waiting.appendleft(self._skipped.pop())
        while (first := self._waiting.popleft()) is not payload:
            self._skipped.append(first)
