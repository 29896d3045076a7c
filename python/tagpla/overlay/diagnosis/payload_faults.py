"""Why bursts that show their sender found no payload."""

from collections import deque
from typing import NamedTuple

from ...keys.ring import Member, name_key
from ...quoting import quoted
from ...verdicts.verdict import CORRUPT, Verdict
from ..hosts.host import HostBurst
from ..tags import Tags, digest_of
from .tag_hunt import fitting_payload

# This many of the first are kept, and as many of the latest.
_KEPT_PAYLOADS = 512
_KEPT_ORPHANS = 4
# Of the bursts that have had no verdict yet.
_MAX_OPEN_BURSTS = 256
_MAX_OPEN_SAMPLES = 1 << 22

_NONE_CAME = (
    "the sender's tags are there, but no payload came in time. Check that your decoder runs and "
    "writes each packet at once, or raise --patience"
)
_LATE = (
    "the payloads came too late, after their bursts had stopped waiting. Raise --patience, or have "
    "your decoder write each packet at once"
)
_WEAK = "too weak: the tags fit the payloads, but not surely enough. Raise the gains or --tag-power"
_OTHERS = (
    "the tags were made for other payloads, or for none. Check --payloads at both ends: they must "
    "hold the very same bytes"
)


class _Decoded(NamedTuple):
    number: int
    digest: bytes
    claimed_sender: str | None


class _Orphan(NamedTuple):
    """A burst that showed its sender, and had no payload."""

    burst: HostBurst
    fingerprint: str | None
    time_ms: int
    #: How many payloads had come when it gave up.
    payloads_before: int


def unknown_name(name: str) -> str:
    """The cause, where payloads claim the `name` that is not in the ring."""
    return (
        f"the payloads claim to be from {quoted(name)}, who is not in the key ring. See `tagpla "
        "ring list`"
    )


class PayloadFaults:
    """Keeps some payloads, and some bursts that found none, to try them together afterwards."""

    def __init__(self) -> None:
        self._first: list[_Decoded] = []
        self._latest: deque[_Decoded] = deque(maxlen=_KEPT_PAYLOADS)
        self._count = 0
        self._open: dict[int | None, HostBurst] = {}
        self._open_samples = 0
        self._orphans: list[_Orphan] = []

    @property
    def claims(self) -> list[str]:
        """The sender whom each kept payload claims, if it claims one."""
        return [each.claimed_sender for each in self._payloads() if each.claimed_sender]

    def _payloads(self) -> list[_Decoded]:
        return [*self._first, *self._latest]

    def add_payload(self, data: bytes, claimed_sender: str | None) -> None:
        """The decoder gave `data`, as from `claimed_sender`."""
        kept = self._first if len(self._first) < _KEPT_PAYLOADS else self._latest
        kept.append(_Decoded(self._count, digest_of(data), claimed_sender))
        self._count += 1

    def add_burst(self, burst: HostBurst) -> None:
        """Keep `burst` until its verdict, if there is room."""
        while len(self._open) >= _MAX_OPEN_BURSTS or self._open_samples > _MAX_OPEN_SAMPLES:
            self._close(next(iter(self._open)))
        self._close(burst.position)
        self._open[burst.position] = burst
        self._open_samples += len(burst.samples)

    def add_verdict(self, verdict: Verdict) -> None:
        """Take the `verdict` on a burst."""
        burst = self._close(verdict.sample)
        if burst and verdict.verdict == CORRUPT and verdict.counter is not None:
            self._orphans.append(_Orphan(burst, verdict.fingerprint, verdict.counter, self._count))
            del self._orphans[_KEPT_ORPHANS:-_KEPT_ORPHANS]

    def _close(self, position: int | None) -> HostBurst | None:
        if burst := self._open.pop(position, None):
            self._open_samples -= len(burst.samples)
        return burst

    def likely_cause(self, members: list[Member]) -> str:
        """`members` are those of the ring who are in service."""
        if not (payloads := self._payloads()):
            return _NONE_CAME
        by_fingerprint = {member.fingerprint.hex(): member for member in members}
        for burst, fingerprint, time_ms, payloads_before in self._orphans:
            member = by_fingerprint.get(fingerprint or "")
            if member is None or member.key is None:
                continue
            digests = [payload.digest for payload in payloads]
            index = fitting_payload(burst, Tags(member.key, burst.host), time_ms, digests)
            if index is None:
                continue
            claim = payloads[index].claimed_sender
            if claim and member.name and name_key(claim) != name_key(member.name):
                return _wrong_name(claim, member, members)
            return _LATE if payloads[index].number >= payloads_before else _WEAK
        return _OTHERS


def _wrong_name(claim: str, sender: Member, members: list[Member]) -> str:
    if all(name_key(claim) != name_key(member.name or "") for member in members):
        return unknown_name(claim)
    return (
        f"a payload claims to be from {quoted(claim)}, but has the tag of {quoted(sender.name)}. "
        "Check the names, and who has which key"
    )
