"""From the detector's result and a burst's record to Bob's verdict."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Flags, Values
from ..core.detection import threshold_of
from ..params import Conditions
from ..theory.laws import Law
from ..verdicts import ACCEPTED, CORRUPT, REJECTED, REPLAYED, UNTAGGED, Verdict
from .freshness import OpenChallenge, ReplayWindows
from .header import Flag, Header, Kind
from .records import Progress, Records, contents_of
from .senders import Senders

_ANY_CONDITIONS = Conditions()
_OTHER_VERSION = "sent in another version of the frame format"
_NO_HEADER = "the header did not decode"
_NO_TAG = "the tag is not there, or too weak"
_TOO_NOISY = "Alice's tag, but under more noise than the relay limit allows"
_DIGITS = {"snr_db": 2, "cfo_hz": 1, "relay_db": 2}
_SPENT = {
    "sca": "Alice's own frame, but already accepted or too old",
    "tbcr": "Alice's own response, but late or not to the open challenge",
}


@dataclass(slots=True)
class _Case:
    """One burst on its way to a verdict. `fields` are the verdict's, as they stand so far."""

    fields: dict[str, Any]
    header: Header | None
    payload: bytes | None
    passed: bool
    statistic: float
    mean_snr_db: float
    relay_db: float
    is_other_version: bool


def _rounded(values: Values, digits: int) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.round(digits).tolist()]


def _claims(header: Header) -> dict[str, Any]:
    claims: dict[str, Any] = {"counter": header.counter}
    if header.kind == Kind.RESPONSE:
        claims["alice_snr_db"] = float(header.heard_snr_db)
    if Flag.IDLE not in header.flags:
        first, last = Flag.FIRST in header.flags, Flag.LAST in header.flags
        claims.update(sequence=header.sequence, first=first, last=last)
    return claims


def _cases(passed: Flags, statistics: Values, records: Records) -> list[_Case]:
    """What is known of each burst before any test; `corrupt` until shown otherwise."""
    measured = {name: records[name].tolist() for name in ("sample", "sample_count")}
    measured |= {name: _rounded(records[name], digits) for name, digits in _DIGITS.items()}
    is_other_version = records["progress"] == Progress.OTHER_VERSION
    evidence = passed, statistics, records["mean_snr_db"], records["relay_db"], is_other_version
    return [
        _Case(dict(zip(measured, values, strict=True), verdict=CORRUPT), *contents, *facts)
        for values, contents, facts in zip(
            zip(*measured.values(), strict=True),
            contents_of(records),
            zip(*(column.tolist() for column in evidence), strict=True),
            strict=True,
        )
    ]


class Judge:
    """Freshness is asked only of a frame whose tag has passed, so no forgery can move it."""

    def __init__(
        self,
        senders: Senders,
        freshness: ReplayWindows | OpenChallenge,
        relay_limit_db: float | None = None,
    ) -> None:
        self._senders, self._link, self._freshness = senders, senders.link, freshness
        self._relay_limit_db = relay_limit_db
        self.target = self._link.settings.target
        self._last_delivered: dict[str, int] = {}

    def judge(self, passed: Flags, statistics: Values, records: Records) -> list[Verdict]:
        self._senders.ring.refresh()
        cases = _cases(passed, statistics, records)
        testable: dict[Law, list[_Case]] = defaultdict(list)
        for case in cases:
            if law := self._screen(case):
                testable[law].append(case)
            if isinstance(self._freshness, OpenChallenge) and case.header is not None:
                self._freshness.note_answer(case.header.counter)
        for law, group in testable.items():
            self._test(law, group)
        authentic: dict[str, list[_Case]] = defaultdict(list)
        for case in cases:
            if case.fields["verdict"] == ACCEPTED:
                authentic[case.fields["fingerprint"]].append(case)
        for fingerprint, group in authentic.items():
            counters = [case.fields["counter"] for case in group]
            outcomes = self._freshness.admit(bytes.fromhex(fingerprint), counters)
            for case, outcome in zip(group, outcomes, strict=True):
                self._after_freshness(case, outcome)
        return [Verdict(**case.fields) for case in cases]

    def _screen(self, case: _Case) -> Law | None:
        """The law to test the burst's statistic against, unless its verdict is clear without."""
        fields, header = case.fields, case.header
        if header is None:
            fields["reason"] = _OTHER_VERSION if case.is_other_version else _NO_HEADER
            return None
        fields |= _claims(header)
        sender = self._senders.recognize(header)
        if isinstance(sender, str):
            fields.update(verdict=REJECTED, p_value=1.0, reason=sender)
            return None
        fields.update(sender=sender.name, fingerprint=sender.framing.secrets.fingerprint.hex())
        is_tagged = sender.framing.is_tagged(header)
        if case.payload is None and (self._link.covers == "payload" or not is_tagged):
            fields["reason"] = "the payload did not decode"
        elif not is_tagged:
            fields.update(verdict=UNTAGGED, unverified_payload=case.payload)
        elif not math.isfinite(case.statistic):
            fields.update(verdict=REJECTED, p_value=1.0, reason=_NO_TAG)
        else:
            return sender.framing.scheme.untagged_law(self._conditions(case, header))
        return None

    def _conditions(self, case: _Case, header: Header) -> Conditions:
        """The paper's threshold depends on the noise, which only the receiver has measured."""
        if not self._link.is_paper:
            return _ANY_CONDITIONS
        return Conditions(round(case.mean_snr_db, 1), max(header.heard_snr_db, -60))

    def _test(self, law: Law, cases: list[_Case]) -> None:
        threshold, limit_db = threshold_of(law, self.target), self._relay_limit_db
        p_values = law.tail(np.array([case.statistic for case in cases])).tolist()
        for case, p_value in zip(cases, p_values, strict=True):
            case.fields.update(p_value=p_value, statistic=case.statistic, threshold=threshold)
            # Under `paper` the detector cannot know the noise, so its decision counts for nothing.
            if not (case.statistic > threshold and (case.passed or self._link.is_paper)):
                case.fields.update(verdict=REJECTED, reason=_NO_TAG)
            elif limit_db is not None and not case.relay_db <= limit_db:
                case.fields.update(verdict=REJECTED, reason=_TOO_NOISY)
            else:
                case.fields["verdict"] = ACCEPTED

    def _after_freshness(self, case: _Case, outcome: str) -> None:
        link, fields = self._link, case.fields
        if outcome == "spent":
            fields.update(verdict=REPLAYED, reason=_SPENT[link.scheme])
            return
        fields.update(covers=link.covers, late=outcome == "late")
        if "sequence" not in fields:
            return
        if link.scheme == "tbcr":
            # An Alice who missed her receipt sends the same payload again, under a new nonce.
            if self._last_delivered.get(fields["fingerprint"]) == fields["sequence"]:
                return
            self._last_delivered[fields["fingerprint"]] = fields["sequence"]
        fields["payload" if link.covers == "payload" else "unverified_payload"] = case.payload
