"""From the detector's result and a burst's record to Bob's verdict."""

import math
from collections import defaultdict
from dataclasses import replace

from ..arrays import Flags, Values
from ..core.detection import threshold_of
from ..params import Conditions
from ..verdicts import ACCEPTED, CORRUPT, REJECTED, REPLAYED, UNTAGGED, Verdict
from .freshness import OpenChallenge, ReplayWindows
from .header import Flag, Header, Kind
from .records import Progress, Record, Records, header_of, payload_of
from .senders import Senders

_NO_TAG = "the tag is not there, or too weak"
_TOO_NOISY = "Alice's tag, but under more noise than the relay limit allows"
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
        relay_db=_finite(record["relay_db"], 2),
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


def _conditions(record: Record, header: Header) -> Conditions:
    """The paper's threshold depends on the noise, which only the receiver has measured."""
    return Conditions(round(float(record["mean_snr_db"]), 1), max(header.heard_snr_db, -60))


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
        self._last_delivered: dict[bytes, int] = {}

    def judge(self, passed: Flags, statistics: Values, records: Records) -> list[Verdict]:
        self._senders.ring.refresh()
        verdicts: list[Verdict] = []
        authentic: dict[bytes, list[int]] = defaultdict(list)
        for row in zip(passed.tolist(), statistics.tolist(), records, strict=True):
            verdict = self._test(*row)
            if isinstance(self._freshness, OpenChallenge) and verdict.counter is not None:
                self._freshness.note_answer(verdict.counter)
            if verdict.verdict == ACCEPTED:
                authentic[bytes.fromhex(verdict.fingerprint or "")].append(len(verdicts))
            verdicts.append(verdict)
        for fingerprint, rows in authentic.items():
            outcomes = self._freshness.admit(fingerprint, [verdicts[i].counter or 0 for i in rows])
            for i, outcome in zip(rows, outcomes, strict=True):
                verdicts[i] = self._after_freshness(verdicts[i], outcome, fingerprint, records[i])
        return verdicts

    def _test(self, passed: bool, statistic: float, record: Record) -> Verdict:
        header, link = header_of(record), self._link
        verdict = _described(record, header)
        if record["progress"] == Progress.OTHER_VERSION:
            return replace(verdict, reason="sent in another version of the frame format")
        if header is None:
            return replace(verdict, reason="the header did not decode")
        sender = self._senders.recognize(header)
        if isinstance(sender, str):
            return replace(verdict, verdict=REJECTED, p_value=1.0, reason=sender)
        framing = sender.framing
        verdict = replace(
            verdict, sender=sender.name, fingerprint=framing.secrets.fingerprint.hex()
        )
        payload, is_tagged = payload_of(record, header), framing.is_tagged(header)
        if payload is None and (link.covers == "payload" or not is_tagged):
            return replace(verdict, reason="the payload did not decode")
        if not is_tagged:
            return replace(verdict, verdict=UNTAGGED, unverified_payload=payload)
        if not math.isfinite(statistic):
            return replace(verdict, verdict=REJECTED, p_value=1.0, reason=_NO_TAG)
        law = framing.scheme.untagged_law(_conditions(record, header))
        threshold = threshold_of(law, self.target)
        verdict = replace(
            verdict, p_value=float(law.tail(statistic)), statistic=statistic, threshold=threshold
        )
        # Under `paper` the detector cannot know the noise, so its decision counts for nothing.
        if not (statistic > threshold and (passed or link.is_paper)):
            return replace(verdict, verdict=REJECTED, reason=_NO_TAG)
        if self._relay_limit_db is not None and not record["relay_db"] <= self._relay_limit_db:
            return replace(verdict, verdict=REJECTED, reason=_TOO_NOISY)
        return replace(verdict, verdict=ACCEPTED)

    def _after_freshness(
        self, verdict: Verdict, outcome: str, fingerprint: bytes, record: Record
    ) -> Verdict:
        link = self._link
        if outcome == "spent":
            return replace(verdict, verdict=REPLAYED, reason=_SPENT[link.scheme])
        verdict = replace(verdict, covers=link.covers, late=outcome == "late")
        header = header_of(record)
        if header is None or verdict.sequence is None:
            return verdict
        if link.scheme == "tbcr":
            # An Alice who missed her receipt sends the same payload again, under a new nonce.
            if self._last_delivered.get(fingerprint) == verdict.sequence:
                return verdict
            self._last_delivered[fingerprint] = verdict.sequence
        if link.covers == "payload":
            return replace(verdict, payload=payload_of(record, header))
        return replace(verdict, unverified_payload=payload_of(record, header))
