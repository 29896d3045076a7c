"""Bob's side of the overlay: from bursts, and the payloads that his own receiver gave, to verdicts.

The sender's part of the tag only picks the key, the time and the timing. The payload's part is
independent of it, so that search does not count against a payload's own test.
"""

import math
from collections import deque
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from ..arrays import Values
from ..errors import InputError
from ..keys.ring import KeyRing
from ..keys.state import StateSource
from ..verdicts import reasons
from ..verdicts.replay import Claim, ReplayWindows
from ..verdicts.state_files import BobsFiles
from ..verdicts.verdict import ACCEPTED, CORRUPT, REJECTED, REPLAYED, UNTAGGED, Verdict
from .hosts.host import HostBurst
from .payload_queue import FEW, Payload, PayloadQueue
from .sender_search import CONVINCING, MOST_KEYS, Candidate, Moment, SenderSearch
from .settings import OverlaySettings
from .tagger import TOO_SHORT
from .tags import LEAST_VALUES, best_match, fold

NO_TAG = "no tag of a known key for this time"
NO_PAYLOAD = "the sender's tag is there, but no decoded payload is the one that it was made for"
_VERSION = 1
#: That are tried on one burst, and that wait in a live verifier.
_MOST_PAYLOADS, _MOST_LIVE_PAYLOADS = 1024, 4096


@dataclass(slots=True)
class _Case:
    """A burst on its way to a verdict. `fields` are the verdict's, as they stand so far."""

    fields: dict[str, Any]
    moment: Moment
    candidates: list[Candidate] = field(default_factory=list)
    residuals: Values | None = None
    #: The numbers of the payloads that have been tried, and how many had come by then.
    tried: set[int] = field(default_factory=set)
    seen: int = 0
    token: Any = None


class OverlayVerifier:
    """Payloads are any subset of the bursts', in order, and may come before or after them."""

    def __init__(
        self, ring: KeyRing, settings: OverlaySettings, state: StateSource, is_live: bool = True
    ) -> None:
        self.settings, self.host = settings, settings.make_host()
        in_service = [member.fingerprint for member in ring.members() if member.key]
        if len(in_service) > MOST_KEYS:
            raise InputError(
                f"an overlay has no header, so each burst is tried under every key. Give it a ring "
                f"of at most {MOST_KEYS} keys, not {len(in_service)}."
            )
        self._search = SenderSearch(ring, self.host, settings, has_budget=is_live)
        self.files = BobsFiles(in_service, state, holds=True)
        self._windows = ReplayWindows(self.files, {_VERSION: f"overlay-{settings.covers}"})
        self._cases: deque[_Case] = deque()
        self._closed: list[_Case] = []
        self.payloads = PayloadQueue(_MOST_LIVE_PAYLOADS if is_live else math.inf)
        # The bursts that have gone by since a payload matched.
        self._unmatched = 0

    @property
    def is_waiting(self) -> bool:
        return bool(self._cases)

    @np.errstate(all="ignore")
    def add_bursts(self, bursts: list[HostBurst]) -> None:
        if bursts:
            self._search.refresh()
        self._cases += map(self._examine, bursts)

    def _examine(self, burst: HostBurst) -> _Case:
        settings = self.settings
        stream_ms = 1000 * burst.position / settings.sample_rate_hz
        fields: dict[str, Any] = {"sample": burst.position, "sample_count": burst.length}
        if 0 < burst.snr < 1e15:
            fields["snr_db"] = round(10 * math.log10(burst.snr), 2)
        case = _Case(fields, Moment(settings.time_ms(burst.position), stream_ms))
        residuals = burst.host.residuals(burst)[0].values
        if residuals.shape[1] < LEAST_VALUES:
            fields.update(verdict=UNTAGGED, reason=TOO_SHORT)
            return case
        senders, case.residuals = fold(residuals)
        case.candidates = self._search.candidates(senders, case.moment)
        fields.update(verdict=REJECTED, reason=NO_TAG, p_value=1.0, tag_passed=False)
        if case.candidates:
            best = case.candidates[0]
            fields.update(p_value=best.match.p_value, statistic=best.match.statistic)
            if best.match.p_value <= settings.false_accept:
                _name_sender(fields, best)
                if settings.covers == "sender":
                    fields.update(verdict=ACCEPTED, reason=None)
                else:
                    fields.update(verdict=CORRUPT, reason=NO_PAYLOAD)
        return case

    def verdicts(self, patience: int = 0) -> list[tuple[Verdict, Any]]:
        """Each with its payload's token. The last `patience` bursts may wait for their payloads."""
        self._search.refresh()
        index = 0
        while self.settings.covers == "payload" and index < len(self._cases):
            if self._find_payload(self._cases[index], self._unmatched + index):
                self._closed += (self._cases.popleft() for _ in range(index + 1))
                index = self._unmatched = 0
            else:
                index += 1
        while len(self._cases) > patience * (self.settings.covers == "payload"):
            self._closed.append(self._cases.popleft())
            self._unmatched += 1
        closed, self._closed = self._closed, []
        self._test_freshness(closed)
        return [(Verdict(**case.fields), case.token) for case in closed]

    def _find_payload(self, case: _Case, bursts_before: int) -> bool:
        """Only a burst that shows a sender is worth more than a few payloads."""
        if not case.candidates or case.seen == self.payloads.added:
            return False
        case.seen, target = self.payloads.added, self.settings.false_accept
        is_convincing = case.candidates[0].match.p_value <= max(CONVINCING, target)
        room = max((_MOST_PAYLOADS if is_convincing else FEW) - len(case.tried), 0)
        likeliest = self.payloads.likeliest(bursts_before)
        untried = islice((each for each in likeliest if each.number not in case.tried), room)
        while batch := list(islice(untried, 1 + 4 * len(case.tried))):
            if payload := self._test_payloads(case, batch):
                self.payloads.remove(payload)
                return True
        return False

    def _test_payloads(self, case: _Case, batch: list[Payload]) -> Payload | None:
        assert case.residuals is not None
        before = len(case.tried)
        case.tried.update(payload.number for payload in batch)
        for candidate in case.candidates:
            tags = candidate.tags.of_payloads(candidate.time_ms, [each.digest for each in batch])
            match = best_match(tags, case.residuals[candidate.match.trial, None])
            # The k-th payload gets 1/(k(k + 1)) of the false-accept probability.
            rank, payload = before + match.tag + 1, batch[match.tag]
            p_value = match.p_value * rank * (rank + 1) * len(case.candidates)
            if p_value <= self.settings.false_accept:
                case.fields.update(verdict=ACCEPTED, reason=None, payload=payload.data)
                case.fields.update(p_value=p_value, statistic=match.statistic)
                case.candidates, case.token = [candidate], payload.token
                _name_sender(case.fields, candidate)
                return payload
        return None

    def _test_freshness(self, cases: list[_Case]) -> None:
        tested, claims = [], []
        for case in (case for case in cases if case.fields.get("tag_passed")):
            member, time_ms = case.candidates[0].member, case.candidates[0].time_ms
            if self._search.is_in_service(member):
                tested.append(case)
                is_authentic = case.fields["verdict"] == ACCEPTED
                claims.append(Claim(member.fingerprint, _VERSION, time_ms, is_authentic))
            else:
                self._refuse(case, REJECTED, "sent under a revoked key")
        for case, outcome in zip(tested, self._windows.admit(claims), strict=True):
            if outcome == "spent":
                self._refuse(case, REPLAYED, reasons.SPENT["sca"])
            elif case.fields["verdict"] == ACCEPTED:
                case.fields.update(covers=self.settings.covers, late=outcome == "late")
                self._search.lock(case.candidates[0], case.moment)

    def _refuse(self, case: _Case, verdict: str, reason: str) -> None:
        case.fields.update(verdict=verdict, reason=reason, payload=None)
        case.token = None


def _name_sender(fields: dict[str, Any], candidate: Candidate) -> None:
    member = candidate.member
    fields.update(tag_passed=True, counter=candidate.time_ms)
    fields.update(sender=member.name, fingerprint=member.fingerprint.hex())
