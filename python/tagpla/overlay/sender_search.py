"""Finds whose tag a burst carries, and for what time, with no header to say."""

from collections import OrderedDict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ..arrays import Values
from ..keys.ring import KeyRing, Member
from .hosts import Host
from .settings import OverlaySettings
from .tags import BLOCK_MS, Match, Tags, best_match

#: Each burst is tried under every key, so a ring may hold only so many.
MOST_KEYS = 256
#: A candidate with a lower p-value is taken for the sender's, until the verdict says otherwise.
CONVINCING = 1e-4
# Around the expected time: for rounding; for a computer's own delays; and for two sample clocks.
_NEAR_MS, _JITTER_MS, _DRIFT = 2, 16, 2e-4
_KEPT_BLOCKS = 512
# The budget for searching the whole tolerance, in blocks. A second's worth is some 60 searches
# under one key, and takes about a tenth of that second.
_BLOCKS_A_SECOND, _MOST_SAVED_BLOCKS, _COST_OF_MAKING = 2000, 36_000, 4


class Candidate(NamedTuple):
    member: Member
    tags: Tags
    time_ms: int
    #: Its p-value counts every key, time and timing that was tried.
    match: Match


class Moment(NamedTuple):
    """When a burst came: by Bob's clock, and by his samples."""

    clock_ms: int
    stream_ms: float


@dataclass
class _Sender:
    member: Member
    tags: Tags
    #: The latest nonce that was found, and when.
    lock: tuple[int, Moment] | None = None


class SenderSearch:
    """First near the time that each sender's last burst suggests, then over the whole tolerance.

    With `has_budget`, foreign bursts cannot take more than a share of the time.
    """

    def __init__(self, ring: KeyRing, host: Host, settings: OverlaySettings, has_budget: bool):
        self._ring, self._host, self._settings = ring, host, settings
        self._senders: dict[bytes, _Sender] = {}
        self._blocks: OrderedDict[tuple[bytes, int], Values] = OrderedDict()
        self._has_budget, self._budget, self._paid_ms = has_budget, float(_MOST_SAVED_BLOCKS), 0
        self.refresh()

    def refresh(self) -> None:
        self._ring.refresh()
        members = {m.fingerprint: m for m in self._ring.members() if m.key}
        kept = {name: sender for name, sender in self._senders.items() if name in members}
        for name, member in list(members.items())[:MOST_KEYS]:
            assert member.key is not None
            if name not in kept:
                kept[name] = _Sender(member, Tags(member.key, self._host))
            kept[name].member = member
        self._senders = kept

    def is_in_service(self, member: Member) -> bool:
        return member.fingerprint in self._senders

    def candidates(self, residuals: Values, moment: Moment) -> list[Candidate]:
        """The best of each search that was made, the better first."""
        reach = round(1000 * self._settings.tolerance_s)
        allowed = range(max(moment.clock_ms - reach, 0), moment.clock_ms + reach + 1)
        near = [
            (sender, range(max(times.start, allowed.start), min(times.stop, allowed.stop)))
            for sender in self._senders.values()
            for times in self._expected(sender, moment)
        ]
        found = self._best(near, residuals)
        if not found or found[0].match.p_value > CONVINCING:
            budget = self._earn(moment)
            found += self._best(self._affordable(allowed), residuals)
            found.sort(key=lambda candidate: candidate.match.p_value)
            if found and self._is_news(found[0]):
                self._budget = budget
        if found and self._is_news(found[0]):
            self.lock(found[0], moment)
        return found

    def _is_news(self, candidate: Candidate) -> bool:
        lock = self._senders[candidate.member.fingerprint].lock
        return candidate.match.p_value <= CONVINCING and (not lock or candidate.time_ms > lock[0])

    def lock(self, candidate: Candidate, moment: Moment) -> None:
        sender = self._senders.get(candidate.member.fingerprint)
        if sender and (not sender.lock or moment.stream_ms > sender.lock[1].stream_ms):
            sender.lock = candidate.time_ms, moment

    def _expected(self, sender: _Sender, moment: Moment) -> Iterator[range]:
        if sender.lock is None:
            return
        last_ms, then = sender.lock
        by_samples = round(moment.stream_ms - then.stream_ms)
        slack = _NEAR_MS + int(_DRIFT * by_samples)
        spans = [(by_samples - slack, by_samples + slack)]
        if self._settings.time_s is None:
            by_clock = moment.clock_ms - then.clock_ms
            # Bursts that were tagged together have nonces in a row.
            spans += [(1, _NEAR_MS), (by_clock - _JITTER_MS, by_clock + _JITTER_MS)]
        covered = 0
        for low, high in sorted(spans):
            low, covered = max(low, covered + 1), max(high, low + _NEAR_MS, covered)
            yield range(last_ms + low, last_ms + covered + 1)

    def _earn(self, moment: Moment) -> float:
        earned = max(moment.clock_ms - self._paid_ms, 0) * _BLOCKS_A_SECOND / 1000
        self._budget, self._paid_ms = (
            min(self._budget + earned, _MOST_SAVED_BLOCKS),
            moment.clock_ms,
        )
        return self._budget

    def _affordable(self, times: range) -> Iterator[tuple[_Sender, range]]:
        """Keys take turns, if the budget does not reach to all of them."""
        for name in list(self._senders):
            if self._has_budget and self._budget <= 0:
                return
            self._senders[name] = sender = self._senders.pop(name)
            blocks = range(times.start // BLOCK_MS, times.stop // BLOCK_MS + 1)
            self._budget -= sum(1 if (name, b) in self._blocks else _COST_OF_MAKING for b in blocks)
            yield sender, times

    def _block(self, sender: _Sender, index: int) -> Values:
        name = sender.member.fingerprint, index
        if name not in self._blocks:
            self._blocks[name] = sender.tags.of_sender(index * BLOCK_MS, BLOCK_MS)
            if len(self._blocks) > _KEPT_BLOCKS:
                self._blocks.popitem(last=False)
        return self._blocks[name]

    def _best(self, spans: Iterable[tuple[_Sender, range]], residuals: Values) -> list[Candidate]:
        """One, or none if there was nothing to try."""
        best, tried = None, 0
        for sender, times in spans:
            first = times.start
            while first < times.stop:
                index, skipped = divmod(first, BLOCK_MS)
                tags = self._block(sender, index)[skipped : skipped + times.stop - first]
                match = best_match(tags, residuals)
                if best is None or match.statistic > best.match.statistic:
                    best = Candidate(sender.member, sender.tags, first + match.tag, match)
                first, tried = first + len(tags), tried + len(tags) * len(residuals)
        if best is None:
            return []
        # Each of the two searches gets half of the false-accept probability.
        p_value = min(2 * tried * best.match.p_value, 1.0)
        return [best._replace(match=best.match._replace(p_value=p_value))]
