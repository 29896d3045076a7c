"""Finds whose tag a burst carries, and for what time, with no header to say.

A burst gets up to four searches, each with a fixed share of the false-accept probability. Within a
search, the share is divided among all the keys, times and timings that it could try. So stopping
early, or leaving a search out, only lowers the rate of false accepts.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from ...arrays import Values
from ...keys.ring import KeyRing, Member, name_key
from ..hosts.host import Host, Residuals
from ..tags import Tags, angle_test, fold
from .expected_times import Lock, Moment, expected_times
from .screening import Screen
from .search_budget import Budget

_log = logging.getLogger(__name__)

#: A burst that nobody claims is tried under at most this many keys.
MAX_SEARCHED_KEYS = 256
#: A candidate with a lower p-value is taken for the sender, and ends the search.
CONVINCING = 1e-4

_SHARE_OF_RECENT = 0.3
_SHARE_OF_KNOWN = 0.1
_SHARE_OF_CLAIMED = 0.2
_SHARE_OF_ALL = 0.4
_RECENT_SENDERS = 4
_CLAIM_THE_SENDERS = "Give each payload its claimed sender"
_NAME_THE_KEYS = "Name each key by its station's call sign or MMSI"


@dataclass(eq=False)
class Sender:
    """A key in service, and the bursts that say where its clock stands."""

    member: Member
    tags: Tags
    #: The latest burst that was accepted, and the latest whose tag was convincing. Chance can
    #: produce the second, so it is kept beside the first and never replaces it.
    accepted: Lock | None = None
    heard: Lock | None = None


class Candidate(NamedTuple):
    """The key, time and timing that fit a burst best."""

    sender: Sender
    time_ms: int
    statistic: float
    #: It counts every key, time and timing that could have been tried.
    p_value: float
    #: The payload's part of the residual, at this timing.
    payload_residual: Values


class _Layout(NamedTuple):
    senders: Values
    payloads: Values
    priors: Values


@dataclass(eq=False)
class Inquiry:
    """The search for one burst's sender, as far as it has gone."""

    moment: Moment
    layouts: list[_Layout]
    best: Candidate | None = None
    #: The claimed senders who have been looked for.
    claimed: list[Sender] = field(default_factory=list)
    has_had_full_search: bool = False
    #: Whether every key in service was tried at every time.
    is_exhaustive: bool = False
    #: What it has taken from the budget.
    cost_s: float = 0.0

    @classmethod
    def of(cls, residuals: list[Residuals], moment: Moment) -> "Inquiry":
        """For the burst that came at `moment`, with its `residuals` under each layout."""
        layouts = []
        for values, priors in residuals:
            folded = fold(values)
            layouts.append(_Layout(folded[0], folded[1], priors))
        return cls(moment, layouts)

    @property
    def p_value(self) -> float:
        """That of the best candidate so far."""
        return self.best.p_value if self.best else 1.0

    @property
    def is_convincing(self) -> bool:
        """Whether the sender has been found."""
        return self.p_value <= CONVINCING


class SenderSearch:
    """Searches under the keys of `ring`, for tags of `host`.

    With `has_budget`, foreign bursts cannot take more than a share of the time.
    """

    def __init__(self, ring: KeyRing, host: Host, has_budget: bool) -> None:
        self._ring, self._host, self._budget = ring, host, Budget(has_budget)
        self._screen, self._generation = Screen(), -1
        #: Made on first use, since a ring may be large.
        self._senders: dict[bytes, Sender] = {}
        #: Those who have been heard, the latest last.
        self._known: dict[Sender, None] = {}
        self.refresh()

    def refresh(self) -> None:
        """Follow the ring's file, in which keys come and go."""
        self._ring.refresh()
        if self._generation == self._ring.generation:
            return
        self._generation = self._ring.generation
        members = {member.fingerprint: member for member in self._ring.members() if member.key}
        self._named = {name_key(member.name): member for member in members.values() if member.name}
        self._senders = {name: each for name, each in self._senders.items() if name in members}
        for name, sender in self._senders.items():
            sender.member = members[name]
        self._known = {sender: None for sender in self._known if self.is_in_service(sender)}
        self._turns = list(members.values())
        self._screen.key_count = min(len(members), MAX_SEARCHED_KEYS)
        #: Whether there are too many keys to try them all on one burst.
        self.is_ring_large = len(members) > MAX_SEARCHED_KEYS
        if self.is_ring_large:
            _log.warning(
                "the ring has %d keys, and a burst from an unknown sender is tried under only %d "
                "of them, in turn. %s, or split the ring",
                len(members),
                MAX_SEARCHED_KEYS,
                _NAME_THE_KEYS if self._host.reads_frames else _CLAIM_THE_SENDERS,
            )

    def is_in_service(self, sender: Sender) -> bool:
        """Whether the key of `sender` is still in the ring, and not revoked."""
        return self._senders.get(sender.member.fingerprint) is sender

    def claimed(self, name: str) -> Sender | None:
        """Whom a payload means by the `name_key` `name`. A lone key answers to any name."""
        if not self._named and len(self._turns) == 1:
            return self._sender(self._turns[0])
        return self.named(name)

    def named(self, name: str) -> Sender | None:
        """The sender in service whose `name_key` is `name`, if there is one."""
        return self._sender(self._named[name]) if name in self._named else None

    def _sender(self, member: Member) -> Sender:
        if member.fingerprint not in self._senders:
            assert member.key is not None
            self._senders[member.fingerprint] = Sender(member, Tags(member.key, self._host))
        return self._senders[member.fingerprint]

    def try_recent(self, inquiry: Inquiry) -> None:
        """Look for the few senders who were heard last, at their expected times. This is free."""
        self._budget.earn(inquiry.moment.start_ms)
        recent = list(islice(reversed(self._known), _RECENT_SENDERS))
        self._search(inquiry, _near(recent, inquiry.moment), _SHARE_OF_RECENT, is_free=True)

    def try_claimed(self, inquiry: Inquiry, sender: Sender) -> None:
        """Look for a `sender` whom a payload names. The first claim on a burst is free."""
        rank = len(inquiry.claimed) + 1
        if sender in inquiry.claimed or not (rank == 1 or self._budget.has_funds):
            return
        inquiry.claimed.append(sender)
        # These shares add up to 1 over all ranks, and the two searches halve each.
        share = _SHARE_OF_CLAIMED / (rank * (rank + 1)) / 2
        for spans in _near([sender], inquiry.moment), [(sender, inquiry.moment.allowed)]:
            self._search(inquiry, spans, share, is_free=rank == 1)

    def try_all(self, inquiry: Inquiry) -> None:
        """Look for the other known senders at their expected times, then for anyone at any time."""
        if inquiry.has_had_full_search or inquiry.is_convincing:
            return
        inquiry.has_had_full_search = True
        if not self._budget.has_funds:
            return
        others = islice(reversed(self._known), _RECENT_SENDERS, MAX_SEARCHED_KEYS)
        self._search(inquiry, _near(list(others), inquiry.moment), _SHARE_OF_KNOWN)
        members = self._turns[:MAX_SEARCHED_KEYS]
        spans = [(self._sender(member), inquiry.moment.allowed) for member in members]
        tried = self._search(inquiry, spans, _SHARE_OF_ALL)
        inquiry.is_exhaustive = tried == len(self._turns)
        if not inquiry.is_convincing:
            # Keys take turns, when one search does not reach to all of them.
            self._turns = self._turns[tried:] + self._turns[:tried]

    def note_heard(self, inquiry: Inquiry) -> None:
        """The `inquiry` has found a convincing tag that is no replay."""
        assert inquiry.best is not None
        sender = inquiry.best.sender
        sender.heard = Lock(inquiry.best.time_ms, inquiry.moment)
        self._known.pop(sender, None)
        self._known[sender] = None

    def note_accepted(self, inquiry: Inquiry) -> None:
        """The burst of `inquiry` was accepted, so its search does not count against the budget."""
        assert inquiry.best is not None
        sender = inquiry.best.sender
        if not sender.accepted or sender.accepted.moment.stream_ms < inquiry.moment.stream_ms:
            sender.accepted = Lock(inquiry.best.time_ms, inquiry.moment)
        self._known.pop(sender, None)
        self._known[sender] = None
        self._budget.add(inquiry.cost_s)

    def _search(
        self,
        inquiry: Inquiry,
        spans: Sequence[tuple[Sender, range]],
        share: float,
        is_free: bool = False,
    ) -> int:
        """Try each sender at its times, until one convinces. Return how many were tried."""
        hypotheses = sum(len(times) for _, times in spans)
        for tried, (sender, times) in enumerate(spans):
            if inquiry.is_convincing or not (is_free or self._budget.has_funds):
                return tried
            before_s = self._screen.spent_s
            for layout in inquiry.layouts:
                self._try(inquiry, layout, sender, times, hypotheses / share)
            if not is_free:
                inquiry.cost_s += self._screen.spent_s - before_s
                self._budget.add(before_s - self._screen.spent_s)
        return len(spans)

    def _try(
        self, inquiry: Inquiry, layout: _Layout, sender: Sender, times: range, penalty: float
    ) -> None:
        rough, trial, time_ms = self._screen.pick(sender.tags, times, layout.senders, layout.priors)
        # The rough value may be a little too high, so a near miss is tested too.
        if not rough * penalty < 2 * inquiry.p_value:
            return
        statistics, p_values = angle_test(sender.tags.of_sender(time_ms, 1), layout.senders[trial])
        p_value = float(p_values[0] * penalty / layout.priors[trial])
        if p_value < inquiry.p_value:
            residual = layout.payloads[trial]
            inquiry.best = Candidate(sender, time_ms, float(statistics[0]), p_value, residual)


def _near(senders: list[Sender], moment: Moment) -> list[tuple[Sender, range]]:
    return [
        (sender, times)
        for sender in senders
        for times in expected_times(filter(None, (sender.accepted, sender.heard)), moment)
    ]
