"""Pairs TBCR's responses with their challenges by nonce, whatever is lost on the way."""

from collections import OrderedDict, deque
from typing import NamedTuple

from ...tally import Tally

#: How long a response waits for its challenge, which another thread may not have entered yet.
PATIENCE_S = 1.0

_MAX_BYTES = 1 << 27
_OVERHEAD_BYTES_PER_ENTRY = 256


class _Entry(NamedTuple):
    frame: bytes
    time_s: float


class Pair(NamedTuple):
    """A response, the challenge that it answers, and their nonce."""

    response: bytes
    challenge: bytes
    nonce: bytes


class ChallengeBook:
    """The challenges that are open. The first response with a challenge's nonce closes it.

    Args:
        frame_bytes: The size of one frame, which decides how many challenges fit in 128 MiB.
            When the book is full, the oldest is given up.
        time_limit_s: How long a challenge stays open, or `None` for as long as there is room.

    Attributes:
        pairs: Those that are matched, for the caller to take from the left.
    """

    def __init__(self, frame_bytes: int, time_limit_s: float | None) -> None:
        self.capacity = _MAX_BYTES // (frame_bytes + _OVERHEAD_BYTES_PER_ENTRY)
        self.time_limit_s = time_limit_s
        self.pairs: deque[Pair] = deque()
        self._open: OrderedDict[bytes, _Entry] = OrderedDict()
        self._waiting: OrderedDict[bytes, _Entry] = OrderedDict()
        self._challenges = self._matched = 0
        self._given_up, self._unknown = Tally(), Tally()

    @property
    def has_responses_waiting(self) -> bool:
        """Whether any response is neither matched nor dropped yet."""
        return bool(self._waiting)

    def counts(self) -> dict[str, int]:
        """Pairs made, challenges that have had no response so far, and responses dropped."""
        return {
            "matched": self._matched,
            "unanswered": self._challenges - self._matched,
            "unknown": self._unknown.total,
        }

    def add_challenge(self, nonce: bytes, frame: bytes, now_s: float) -> None:
        """Open a challenge. One that was still open under the same nonce is given up."""
        self._challenges += 1
        if response := self._waiting.pop(nonce, None):
            self._match(Pair(response.frame, frame, nonce))
            return
        if self._open.pop(nonce, None):
            self._give_up("its nonce was used again")
        self._open[nonce] = _Entry(frame, now_s)
        if len(self._open) > self.capacity:
            self._open.popitem(last=False)
            self._give_up("there was no more room for it")

    def add_response(self, nonce: bytes, frame: bytes, now_s: float) -> None:
        """Match a response, or let it wait. Call `expire` first, so that a late one finds none."""
        if challenge := self._open.pop(nonce, None):
            self._match(Pair(frame, challenge.frame, nonce))
        elif nonce in self._waiting or len(self._waiting) >= self.capacity:
            self._drop_responses(1)
        else:
            self._waiting[nonce] = _Entry(frame, now_s)

    def expire(self, now_s: float) -> None:
        """Give up the challenges that are past the time limit, and responses that found none."""
        if self.time_limit_s is not None:
            late = _remove_older(self._open, now_s - self.time_limit_s)
            self._give_up("the time limit passed", late)
        self._drop_responses(_remove_older(self._waiting, now_s - PATIENCE_S))

    def drop_waiting_responses(self) -> None:
        """For when no more challenges can come."""
        self._drop_responses(len(self._waiting))
        self._waiting.clear()

    def _match(self, pair: Pair) -> None:
        self._matched += 1
        self.pairs.append(pair)

    def _give_up(self, reason: str, count: int = 1) -> None:
        self._given_up.add(f"an unanswered challenge was given up, because {reason}", count)

    def _drop_responses(self, count: int) -> None:
        self._unknown.add(
            "a response was dropped, because no open challenge has its nonce: it is late, a "
            "repeat or a stranger's",
            count,
        )


def _remove_older(entries: OrderedDict[bytes, _Entry], time_s: float) -> int:
    """The entries are in order of time. Return how many were removed."""
    before = len(entries)
    while entries and next(iter(entries.values())).time_s < time_s:
        entries.popitem(last=False)
    return before - len(entries)
