"""From the detector's result and a burst's record to Bob's verdict."""

import math
from dataclasses import replace

from ..arrays import Flags, Values
from ..params import Conditions
from ..verdicts import ACCEPTED, CORRUPT, REJECTED, REPLAYED, UNTAGGED, Verdict
from .framing import Framing
from .freshness import OpenChallenge, ReplayWindow
from .header import Flag, Header, Kind
from .records import Progress, Record, Records, header_of, payload_of

_SPENT = {
    "sca": "Alice's own frame, but already accepted or too old",
    "tbcr": "Alice's own response, but late or not to the open challenge",
}


def _finite(value: float, digits: int) -> float | None:
    return round(float(value), digits) if math.isfinite(value) else None


def _described(record: Record, header: Header | None) -> Verdict:
    """What is known of a burst before any test; `corrupt` until shown otherwise."""
    verdict = Verdict(
        CORRUPT,
        sample=int(record["sample"]),
        sample_count=int(record["sample_count"]),
        snr_db=_finite(record["snr_db"], 2),
        cfo_hz=_finite(record["cfo_hz"], 1),
    )
    if header is None:
        return verdict
    verdict = replace(verdict, counter=header.counter)
    if header.kind == Kind.RESPONSE:
        verdict = replace(verdict, alice_snr_db=float(header.heard_snr_db))
    if Flag.IDLE in header.flags:
        return verdict
    first, last = Flag.FIRST in header.flags, Flag.LAST in header.flags
    return replace(verdict, sequence=header.sequence, first=first, last=last)


class Judge:
    """Freshness is asked only of a frame whose tag has passed, so no forgery can move it."""

    def __init__(self, framing: Framing, freshness: ReplayWindow | OpenChallenge) -> None:
        self._framing, self._freshness = framing, freshness
        #: Applied here under `paper` alone; otherwise the detector has decided.
        self.target = framing.link.settings.target
        self._last_delivered: int | None = None

    def judge(self, passed: Flags, statistics: Values, records: Records) -> list[Verdict]:
        rows = zip(passed.tolist(), statistics.tolist(), records, strict=True)
        verdicts = [self._test(*row) for row in rows]
        if isinstance(self._freshness, OpenChallenge):
            for nonce in (v.counter for v in verdicts if v.counter is not None):
                self._freshness.note_answer(nonce)
        authentic = {i: v.counter or 0 for i, v in enumerate(verdicts) if v.verdict == ACCEPTED}
        outcomes = self._freshness.admit(list(authentic.values()))
        for index, outcome in zip(authentic, outcomes, strict=True):
            verdicts[index] = self._after_freshness(verdicts[index], outcome, records[index])
        return verdicts

    def _test(self, passed: bool, statistic: float, record: Record) -> Verdict:
        header, link = header_of(record), self._framing.link
        verdict = _described(record, header)
        if record["progress"] == Progress.OTHER_VERSION:
            return replace(verdict, reason="sent in another version of the frame format")
        if header is None:
            return replace(verdict, reason="the header did not decode")
        if objection := self._framing.objection(header):
            return replace(verdict, verdict=REJECTED, p_value=1.0, reason=objection)
        payload, is_tagged = payload_of(record, header), self._framing.is_tagged(header)
        if payload is None and (link.covers == "payload" or not is_tagged):
            return replace(verdict, reason="the payload did not decode")
        if not is_tagged:
            return replace(verdict, verdict=UNTAGGED, unverified_payload=payload)
        p_value = self._p_value(statistic, record, header)
        if link.is_paper:
            # The paper's threshold depends on the noise, which only the receiver has measured.
            passed = p_value < self.target
        return replace(verdict, verdict=ACCEPTED if passed else REJECTED, p_value=p_value)

    def _p_value(self, statistic: float, record: Record, header: Header) -> float:
        if not math.isfinite(statistic) or not math.isfinite(record["mean_snr_db"]):
            return 1.0
        conditions = Conditions(float(record["mean_snr_db"]), max(header.heard_snr_db, -60))
        return float(self._framing.scheme.untagged_law(conditions).tail(statistic))

    def _after_freshness(self, verdict: Verdict, outcome: str, record: Record) -> Verdict:
        link = self._framing.link
        if outcome == "spent":
            return replace(verdict, verdict=REPLAYED, reason=_SPENT[link.scheme])
        verdict = replace(verdict, covers=link.covers, late=outcome == "late")
        header = header_of(record)
        # A TBCR Alice who missed her receipt sends the same payload again, under a new nonce.
        is_repeat = link.scheme == "tbcr" and verdict.sequence == self._last_delivered
        if header is None or verdict.sequence is None or is_repeat:
            return verdict
        self._last_delivered = verdict.sequence
        if link.covers == "payload":
            return replace(verdict, payload=payload_of(record, header))
        return replace(verdict, unverified_payload=payload_of(record, header))
