"""From the detector's result and a burst's record to Bob's verdict."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ...arrays import Flags, Values, as_list
from ...core.detection import threshold_of
from ...core.scheme import Scheme
from ...params import Conditions
from ...verdicts import reasons
from ...verdicts.proof import PROOF_CHANCE
from ...verdicts.replay import DIGEST_BITS, Claim, ReplayWindows
from ...verdicts.state_files import BobsFiles
from ...verdicts.verdict import (
    ACCEPTED,
    CORRUPT,
    REJECTED,
    REPLAYED,
    UNTAGGED,
    Draft,
    Verdict,
    finished,
)
from ..frame.framing import covered_hash
from ..frame.header import Flag, Header, Kind
from ..frame.subkeys import Subkeys
from .frame_info import Progress, Records, contents_of
from .freshness import OpenChallenge
from .reassembly import Reassembly
from .senders import Senders

_ANY_CONDITIONS = Conditions()


@dataclass(slots=True)
class _Case:
    """One burst on its way to a verdict."""

    draft: Draft
    header: Header
    payload: bytes | None
    mac: bytes
    passed: bool
    statistic: float
    mean_snr_db: float
    relay_db: float
    #: Those of the key that the header names, once Bob is willing to test the burst under it.
    subkeys: Subkeys | None = None
    scheme: Scheme | None = None
    is_tagged: bool = True
    #: "new", "late" or "perhaps late", for a frame whose data may be handed on.
    freshness: str | None = None


def _rounded(values: Values, digits: int) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in as_list(values.round(digits))]


def _measurements(records: Records) -> list[Draft]:
    """What is known of each burst before any test; `corrupt` until shown otherwise."""
    columns = (
        records["sample"].tolist(),
        records["sample_count"].tolist(),
        _rounded(records["snr_db"], 2),
        _rounded(records["cfo_hz"], 1),
        _rounded(records["relay_db"], 2),
    )
    return [
        {
            "verdict": CORRUPT,
            "sample": sample,
            "sample_count": count,
            "snr_db": snr_db,
            "cfo_hz": cfo_hz,
            "relay_db": relay_db,
        }
        for sample, count, snr_db, cfo_hz, relay_db in zip(*columns, strict=True)
    ]


def _note_claims(draft: Draft, header: Header) -> None:
    draft["counter"], draft["frame_version"] = header.counter, header.version
    if header.kind == Kind.RESPONSE:
        draft["alice_snr_db"] = float(header.heard_snr_db)
    if Flag.IDLE not in header.flags:
        draft["sequence"] = header.sequence
        draft["first"], draft["last"] = Flag.FIRST in header.flags, Flag.LAST in header.flags


class Verifier:
    """Only a frame that has passed its tests moves the replay window, the data or a receipt."""

    def __init__(
        self, senders: Senders, files: BobsFiles, freshness: ReplayWindows | OpenChallenge
    ) -> None:
        self._senders = senders
        self._files, self._freshness = files, freshness
        self._streams: dict[tuple[str | None, bool], Reassembly] = defaultdict(Reassembly)
        self._link = senders.link

    def verify(self, passed: Flags, statistics: Values, records: Records) -> list[Verdict]:
        self._senders.ring.refresh()
        self._link = self._senders.link
        verdicts, cases = _measurements(records), []
        evidence = passed, statistics, records["mean_snr_db"], records["relay_db"]
        columns = (column.tolist() for column in (records["progress"], *evidence))
        for draft, (header, payload, mac), (progress, *facts) in zip(
            verdicts, contents_of(records), zip(*columns, strict=True), strict=True
        ):
            if header is not None:
                cases.append(_Case(draft, header, payload, mac, *facts))
            elif progress == Progress.OTHER_VERSION:
                draft["reason"] = reasons.OTHER_VERSION
            else:
                draft["reason"] = reasons.NO_HEADER
        self._test_tags([case for case in cases if self._screen(case)])
        self._test_freshness([case for case in cases if case.subkeys and self._decide(case)])
        for case in cases:
            if case.freshness:
                self._deliver(case)
        return list(map(finished, verdicts))

    def _screen(self, case: _Case) -> bool:
        """Find the key and test the MAC. Return whether there is a tag to test."""
        draft, header, link = case.draft, case.header, self._link
        _note_claims(draft, header)
        if isinstance(self._freshness, OpenChallenge):
            self._freshness.note_answer(header.counter)
        sender = self._senders.recognize(header)
        if isinstance(sender, str):
            draft.update(Draft(verdict=REJECTED, p_value=1.0, reason=sender))
            return False
        framing, subkeys = sender.framing, sender.framing.subkeys
        draft["sender"], draft["fingerprint"] = sender.name, subkeys.fingerprint.hex()
        may_be_downgrade = header.version == 1 and not (link.frame_version or link.is_paper)
        if may_be_downgrade and self._files.is_upgraded(subkeys.fingerprint):
            draft.update(Draft(verdict=REJECTED, p_value=1.0, reason=reasons.DOWNGRADE))
            return False
        if header.has_mac and case.payload is not None:
            draft["mac_passed"] = subkeys.is_mac(case.mac, header, case.payload)
            if draft["mac_passed"]:
                self._files.note_upgrade(subkeys.fingerprint, header.version)
        case.subkeys, case.is_tagged = subkeys, framing.is_tagged(header)
        case.scheme = framing.scheme
        # Version 1's tag depends on the payload.
        lacks_nonce = case.payload is None and header.version == 1 and link.covers == "payload"
        if lacks_nonce or not case.is_tagged:
            return False
        if not math.isfinite(case.statistic):
            draft.update(Draft(tag_passed=False, p_value=1.0))
            return False
        return True

    def _test_tags(self, cases: list[_Case]) -> None:
        if cases and not self._link.is_paper:
            self._test_under(_ANY_CONDITIONS, cases)
            return
        # The paper's threshold depends on the noise, which only the receiver has measured.
        alike = defaultdict(list)
        for case in cases:
            snrs_db = round(case.mean_snr_db, 1), max(case.header.heard_snr_db, -60)
            alike[Conditions(*snrs_db)].append(case)
        for conditions, group in alike.items():
            self._test_under(conditions, group)

    def _test_under(self, conditions: Conditions, cases: list[_Case]) -> None:
        assert cases[0].scheme is not None
        law = cases[0].scheme.untagged_law(conditions)
        threshold = threshold_of(law, self._link.target)
        p_values = law.tail(np.array([case.statistic for case in cases])).tolist()
        for case, p_value in zip(cases, p_values, strict=True):
            draft = case.draft
            draft["p_value"], draft["statistic"] = p_value, case.statistic
            draft["threshold"] = threshold
            # Under `paper` the detector cannot know the noise, so its decision counts for nothing.
            is_agreed = case.passed or self._link.is_paper
            draft["tag_passed"] = bool(case.statistic > threshold and is_agreed)

    def _decide(self, case: _Case) -> bool:
        """The verdict, were the frame fresh. Return whether the window must hear of it."""
        draft, limit_db = case.draft, self._link.relay_limit_db
        tag_passed, mac_passed = draft.get("tag_passed"), draft.get("mac_passed")
        needs_payload = self._link.covers == "payload" or not case.is_tagged
        if needs_payload and case.payload is None:
            draft["reason"] = reasons.NO_PAYLOAD
            return bool(tag_passed)
        if case.is_tagged and not tag_passed:
            reason = reasons.NO_TAG
        elif needs_payload and case.header.has_mac and not mac_passed:
            reason = reasons.BAD_MAC
        elif (tag_passed or mac_passed) and limit_db is not None and not case.relay_db <= limit_db:
            reason = reasons.TOO_NOISY
        else:
            draft["verdict"] = ACCEPTED if case.is_tagged else UNTAGGED
            return True
        draft.update(Draft(verdict=REJECTED, reason=reason))
        # Failures show whether the tags that pass among them are more than luck.
        return case.is_tagged and not self._needs_mac(case)

    def _needs_mac(self, case: _Case) -> bool:
        return case.header.has_mac and self._link.covers == "payload"

    def _claim(self, case: _Case) -> Claim:
        draft, header = case.draft, case.header
        key = bytes.fromhex(draft["fingerprint"] or "")
        claim = Claim(key, header.version, header.counter, _is_authentic(case))
        if self._needs_mac(case) or self._link.is_paper:
            return claim
        p_value = draft.get("p_value")
        is_proven = draft.get("mac_passed") or (p_value is not None and p_value <= PROOF_CHANCE)
        hashed = covered_hash(header, case.payload or b"")
        return claim._replace(
            false_accept=None if is_proven else self._link.target,
            digest=int.from_bytes(hashed[: DIGEST_BITS // 8], "big"),
        )

    def _test_freshness(self, cases: list[_Case]) -> None:
        tested, claims = [], []
        for case in cases:
            if self._link.scheme == "sca" and not _is_authentic(case) and not case.is_tagged:
                # Anyone may have chosen its counter, so the window has nothing to say of it.
                case.freshness = "new"
            else:
                tested.append(case)
                claims.append(self._claim(case))
        for case, claim, outcome in zip(tested, claims, self._freshness.admit(claims), strict=True):
            if case.draft["verdict"] == REJECTED:
                continue
            if outcome != "spent":
                case.freshness = None if case.draft["verdict"] == CORRUPT else outcome
            elif claim.is_authentic or case.is_tagged:
                case.draft.update(Draft(verdict=REPLAYED, reason=reasons.SPENT[self._link.scheme]))

    def _deliver(self, case: _Case) -> None:
        draft, header, covers = case.draft, case.header, self._link.covers
        is_authentic, is_late = _is_authentic(case), case.freshness == "late"
        if is_authentic:
            draft["covers"], draft["late"] = covers, case.freshness != "new"
        if case.payload is None or "sequence" not in draft or draft.get("mac_passed") is False:
            return
        is_verified = is_authentic and covers == "payload"
        stream = self._streams[draft["fingerprint"], is_verified]
        data, draft["gap"], draft["is_stale"], lacks_start = stream.add(
            header, case.payload, is_late
        )
        if is_verified:
            draft["payload"] = data
        else:
            draft["unverified_payload"] = data
        if header.kind == Kind.RESPONSE and case.subkeys:
            draft["receipt"] = case.subkeys.receipt(header, case.payload, lacks_start)


def _is_authentic(case: _Case) -> bool:
    verdict = case.draft["verdict"]
    return bool(verdict == ACCEPTED or (verdict == UNTAGGED and case.draft.get("mac_passed")))
