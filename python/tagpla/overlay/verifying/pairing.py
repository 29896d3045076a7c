"""Chooses the payloads, and the claimed senders, that are worth trying on a burst.

The order of the payloads is only a hint. Every guess can be wrong at no lasting cost, since a burst
that shows its sender is tried with thousands of payloads on either side of the guesses.
"""

import heapq
from dataclasses import dataclass

from .payload_pool import Payload, PayloadPool
from .payload_trials import MAX_SENDER_P_VALUE, Anchor, Outcome, try_payloads, weights_of
from .sender_search import Candidate, Inquiry, SenderSearch

#: How many places from a guess a payload is looked for: for a convincing tag, and for a faint one.
_REACH = 8192
_FAINT_REACH = 2
#: A faint tag, which is most often chance, gets this many rounds of trials.
_MAX_FAINT_ROUNDS = 8
#: The claimed senders who are looked for in one round.
_CLAIMS_PER_ROUND = 16
_MAX_EFFORT = 256
#: So many waiting bursts may each expect the next payload in full.
_EQUAL_RIVALS = 4


@dataclass(slots=True, eq=False)
class Suitor:
    """A burst that is looking for its payload."""

    inquiry: Inquiry
    #: Bursts are numbered as they come. `arrival` is how many payloads had come by then.
    number: int
    arrival: int
    #: The payloads below this number have had their turn, under the candidate `tried_under`.
    seen: int = 0
    tried_under: Candidate | None = None
    rounds: int = 0
    #: What is left of its false-accept probability, as a share of the whole.
    unspent: float = 1.0


class Pairing:
    """Pairs bursts with the payloads of `pool`. `search` looks for the senders whom they claim."""

    def __init__(self, pool: PayloadPool, search: SenderSearch) -> None:
        self._pool, self._search = pool, search
        self._bursts = 0
        # The numbers of the latest burst that found its payload, and of that payload.
        self._matched_burst = self._matched_payload = -1
        # Since then: the bursts that found none, and those of them that showed a sender.
        self._misses = self._convincing_misses = 0

    def suitor(self, inquiry: Inquiry) -> Suitor:
        """For the next burst, whose search is `inquiry`."""
        self._bursts += 1
        return Suitor(inquiry, self._bursts - 1, self._pool.added)

    def has_news(self, suitor: Suitor) -> bool:
        """Whether a payload may be waiting that `suitor` has not met."""
        return suitor.seen < self._pool.added and len(self._pool) > 0

    def is_overtaken(self, suitor: Suitor) -> bool:
        """Whether a later burst than `suitor` has found its payload."""
        return suitor.number < self._matched_burst

    def is_exhausted(self, suitor: Suitor) -> bool:
        """Whether no further payload would be tried on `suitor`."""
        inquiry = suitor.inquiry
        if inquiry.is_convincing:
            return False
        is_settled = inquiry.is_exhaustive and inquiry.p_value > MAX_SENDER_P_VALUE
        return is_settled or (inquiry.is_exhaustive and suitor.rounds >= _MAX_FAINT_ROUNDS)

    def note_miss(self, suitor: Suitor) -> None:
        """`suitor` has given up."""
        self._misses += 1
        if suitor.inquiry.is_convincing:
            self._convincing_misses += 1

    def find_sender(self, suitor: Suitor) -> None:
        """If the sender is still unknown, look for those whom the new payloads claim."""
        inquiry = suitor.inquiry
        if inquiry.is_convincing or inquiry.is_exhaustive:
            return
        if self._pool.unclaimed < len(self._pool):
            anchors, most = self._anchors(suitor, 0), _CLAIMS_PER_ROUND * _effort(self._misses)
            payloads = self._near(anchors, most, suitor.seen)
            weights = dict(zip(payloads, weights_of(payloads, anchors), strict=True))
            for payload in heapq.nlargest(most, payloads, key=weights.__getitem__):
                if inquiry.is_convincing:
                    return
                if payload.claim is not None and (sender := self._search.claimed(payload.claim)):
                    self._search.try_claimed(inquiry, sender)
        if self._pool.unclaimed:
            self._search.try_all(inquiry)

    def find_payload(self, suitor: Suitor, rivals: int, false_accept: float) -> Outcome:
        """Try the new payloads on `suitor`, and take the one that passes from the pool.

        `rivals` counts the earlier bursts that show a sender and are waiting too.
        """
        candidate, outcome = suitor.inquiry.best, Outcome(0.0)
        since = suitor.seen if candidate is suitor.tried_under else 0
        suitor.seen, suitor.tried_under = self._pool.added, candidate
        if candidate is None or candidate.p_value > MAX_SENDER_P_VALUE:
            return outcome
        anchors, tried = self._anchors(suitor, rivals), set[Payload]()
        # The guesses themselves come first, since one of them is nearly always right.
        for reach in 0, self._reach(suitor):
            payloads = [
                payload
                for payload in self._near(anchors, reach, since)
                if payload not in tried and self._may_be_from(payload, candidate)
            ]
            if not payloads:
                continue
            tried.update(payloads)
            outcome = try_payloads(candidate, payloads, anchors, suitor.unspent, false_accept)
            suitor.unspent -= outcome.spent
            if outcome.payload:
                self._note_match(suitor, outcome.payload)
                break
        if tried:
            suitor.rounds += 1
        return outcome

    def _anchors(self, suitor: Suitor, rivals: int) -> list[Anchor]:
        """The payload next to the last match; the one as many on as bursts; and the latest."""
        bursts_on = suitor.number - self._matched_burst
        neighbour = self._matched_payload + (1 if bursts_on > 0 else -1)
        # Behind a slow decoder, the next payload is for one of the first bursts that wait.
        turn = min(_EQUAL_RIVALS / (rivals + 1), 1) ** 2
        return [
            Anchor(neighbour, 0.5 * turn),
            Anchor(self._matched_payload + bursts_on, 0.25),
            Anchor(suitor.arrival, 0.25),
        ]

    def _near(self, anchors: list[Anchor], reach: int, since: int) -> list[Payload]:
        return self._pool.around([anchor.number for anchor in anchors], reach, since)

    def _reach(self, suitor: Suitor) -> int:
        if not suitor.inquiry.is_convincing:
            return _FAINT_REACH
        bursts_on = suitor.number - self._matched_burst
        return max(_REACH * _effort(self._convincing_misses), bursts_on)

    def _may_be_from(self, payload: Payload, candidate: Candidate) -> bool:
        return payload.claim is None or self._search.claimed(payload.claim) is candidate.sender

    def _note_match(self, suitor: Suitor, payload: Payload) -> None:
        self._pool.remove(payload)
        if not self.is_overtaken(suitor):
            self._matched_burst, self._matched_payload = suitor.number, payload.number
            self._misses = self._convincing_misses = 0


def _effort(misses: int) -> int:
    """The largest power of two that divides `misses`.

    A long run of misses thus gets ever wider searches, at a mean cost that hardly grows.
    """
    return min(misses & -misses, _MAX_EFFORT) if misses else 1
