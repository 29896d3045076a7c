"""Bob's side of the overlay: from bursts, and the payloads that his own receiver gave, to verdicts.

The sender's part of the tag only picks the key, the time and the timing. The payload's part is
independent of it, so that search does not count against a payload's own test.
"""

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import as_list
from ...errors import InputError
from ...keys.ring import KeyRing, name_key
from ...keys.state import StateSource
from ...verdicts.reasons import SPENT
from ...verdicts.replay import SpentTimes
from ...verdicts.state_files import BobsFiles
from ...verdicts.verdict import ACCEPTED, CORRUPT, REJECTED, REPLAYED, UNTAGGED, Draft, Verdict
from .. import reasons
from ..frame_text import source_names
from ..hosts.host import HostBurst
from ..settings import OverlaySettings
from ..tags import LEAST_VALUES, angle_test, digest_of
from .expected_times import Moment
from .pairing import Pairing, Suitor
from .payload_pool import PayloadPool
from .payload_trials import MAX_SENDER_P_VALUE
from .sender_search import MAX_SEARCHED_KEYS, Inquiry, SenderSearch

_MAX_WAITING_BURSTS = 8192
# A decoder may run ahead of the verifier, so a payload outlasts the patience by this much.
_PAYLOAD_GRACE_S = 30.0


@dataclass(slots=True, eq=False)
class _Case:
    """A burst on its way to a verdict."""

    draft: Draft
    suitor: Suitor
    #: When it began to wait, by the computer's steady clock, and where it ends in the samples.
    wall_s: float
    end_s: float


class OverlayVerifier:
    """Gives a verdict on each burst, under the keys of `ring`, with replay state in `state`.

    Payloads are any subset of the bursts', and may come before or after them. A verifier that
    `is_live` bounds its memory, and the time that it spends on foreign bursts.
    """

    def __init__(
        self, ring: KeyRing, settings: OverlaySettings, state: StateSource, is_live: bool = True
    ) -> None:
        self.settings = settings
        in_service = [member.fingerprint for member in ring.members() if member.key]
        if len(in_service) > MAX_SEARCHED_KEYS and settings.covers == "sender":
            raise InputError(
                f"with no payload to name the sender, each burst is tried under every key. Give "
                f"a ring of at most {MAX_SEARCHED_KEYS} keys, not {len(in_service)}."
            )
        self._search = SenderSearch(ring, settings.make_host(), has_budget=is_live)
        self.files = BobsFiles(in_service, state, holds=True)
        self._spent = SpentTimes(self.files, f"overlay-{settings.covers}")
        self.payloads = PayloadPool(is_live)
        self._pairing = Pairing(self.payloads, self._search)
        self._waiting: list[_Case] = []
        self._passed_frames = self._refused_frames = 0
        self._decided: list[tuple[Draft, Any]] = []
        self._stream_s, self._has_finished = 0.0, False
        # When samples last came, and when a payload last matched, by the steady clock.
        self._fed_s = self._matched_s = time.monotonic()

    @property
    def is_waiting(self) -> bool:
        """Whether some burst has not had its verdict yet."""
        return bool(self._waiting or self._decided)

    def counts(self) -> dict[str, int]:
        """How many payloads were `decoded`, have `passed`, are `waiting` and were `dropped`."""
        pool = self.payloads
        passed = pool.added - pool.dropped - len(pool)
        return {
            "decoded": pool.added + self._passed_frames + self._refused_frames,
            "passed": passed + self._passed_frames,
            "waiting": len(pool),
            "dropped": pool.dropped + self._refused_frames,
        }

    def add_bursts(self, bursts: list[HostBurst], end: int | None = None) -> None:
        """Take the `bursts` that were found in the first `end` samples, and had not been before."""
        if end is None:
            end = max((burst.position + burst.sample_count for burst in bursts), default=0)
        now_s, settings = time.monotonic(), self.settings
        if end / settings.sample_rate_hz > self._stream_s:
            self._stream_s, self._fed_s = end / settings.sample_rate_hz, now_s
            self._has_finished = False
        self.payloads.expire(self._stream_s, settings.patience_s + _PAYLOAD_GRACE_S)
        if not bursts:
            return
        self._search.refresh()
        # The clock is read for all of them first, since a search may take a while.
        moments = [Moment.of(settings, burst.position, end) for burst in bursts]
        with np.errstate(all="ignore"):
            for burst, moment in zip(bursts, moments, strict=True):
                self._examine(burst, moment)

    def finish(self) -> None:
        """The samples have ended, so bursts wait for their payloads only by the clock."""
        self._has_finished = True

    def verdicts(self) -> list[tuple[Verdict, Any]]:
        """The verdicts that are ready, each with the token of the payload that it vouches for.

        A burst that waits for its payload holds back no other, so its verdict may come later.
        """
        if self._waiting:
            self._search.refresh()
            with np.errstate(all="ignore"):
                self._review()
        # The nonces are on the disk first, so a crash can lose a burst but never accept it twice.
        self._spent.save()
        decided, self._decided = self._decided, []
        decided.sort(key=lambda each: each[0]["sample"] or 0)
        return [(Verdict(**draft), token) for draft, token in decided]

    def _examine(self, burst: HostBurst, moment: Moment) -> None:
        draft = Draft(verdict=REJECTED, sample=burst.position, sample_count=burst.sample_count)
        if burst.frame:
            draft["unverified_payload"] = burst.frame
        if 0 < burst.snr < 1e15:
            draft["snr_db"] = round(10 * math.log10(burst.snr * burst.band_share), 2)
        layouts = burst.host.residuals(burst)
        layouts = [each for each in layouts if each.values.shape[1] >= LEAST_VALUES]
        if not layouts:
            draft.update(Draft(verdict=UNTAGGED, reason=reasons.TOO_SHORT))
            self._decided.append((draft, None))
            return
        inquiry, covers_payload = Inquiry.of(layouts, moment), self.settings.covers == "payload"
        needs_payload = covers_payload and not burst.host.reads_frames
        self._search.try_recent(inquiry)
        if burst.frame:
            self._try_named_sender(inquiry, burst.frame)
        if not (needs_payload and self._search.is_ring_large):
            self._search.try_all(inquiry)
        if inquiry.is_convincing and not self._is_refused(inquiry):
            self._search.note_heard(inquiry)
        if needs_payload:
            end_s = (burst.position + burst.sample_count) / self.settings.sample_rate_hz
            suitor = self._pairing.suitor(inquiry)
            self._waiting.append(_Case(draft, suitor, time.monotonic(), end_s))
            if self.payloads.is_closed:
                # What one burst shows of a sender's clock then helps with the next.
                self._review()
        elif covers_payload:
            self._judge_frame(draft, inquiry, burst.frame)
        elif inquiry.p_value <= self.settings.false_accept and not self._is_refused(inquiry):
            self._accept(draft, inquiry)
        else:
            self._refuse(draft, inquiry)

    def _try_named_sender(self, inquiry: Inquiry, frame: bytes) -> None:
        """A frame's own source is only a hint, since a digipeater sends other stations' frames."""
        names = map(name_key, source_names(frame))
        if sender := next(filter(None, map(self._search.named, names)), None):
            self._search.try_claimed(inquiry, sender)

    def _judge_frame(self, draft: Draft, inquiry: Inquiry, frame: bytes | None) -> None:
        """The burst's own `frame` is the only payload that it meets, and gets the whole share."""
        best = inquiry.best
        if frame and best and best.p_value <= MAX_SENDER_P_VALUE and not self._is_refused(inquiry):
            tags = best.sender.tags.of_payloads(best.time_ms, [digest_of(frame)])
            (statistic,), (p_value,) = map(as_list, angle_test(tags, best.payload_residual))
            if p_value < self.settings.false_accept:
                self._accept(draft, inquiry)
                draft.update(Draft(payload=frame, unverified_payload=None))
                draft.update(Draft(p_value=p_value, statistic=statistic))
                self._passed_frames += 1
                return
        self._refuse(draft, inquiry)
        if frame:
            self._refused_frames += 1
        if draft["verdict"] == CORRUPT:
            draft["reason"] = reasons.OTHER_FRAME
        if not frame and draft["verdict"] != REPLAYED:
            draft["reason"] = reasons.NO_FRAME

    def _review(self) -> None:
        """Try each waiting burst with the payloads that are new to it, and end waits."""
        cases, self._waiting, rivals = self._waiting, [], 0
        for index, case in enumerate(cases):
            suitor = case.suitor
            if self._pairing.has_news(suitor):
                self._pairing.find_sender(suitor)
                if not self._is_refused(suitor.inquiry) and self._try_payloads(case, rivals):
                    rivals = 0
                    continue
            is_hopeless = suitor.inquiry.is_convincing and self._is_refused(suitor.inquiry)
            is_crowded_out = len(cases) - index > _MAX_WAITING_BURSTS
            if is_hopeless or is_crowded_out or self._has_waited_enough(case):
                self._pairing.note_miss(suitor)
                self._refuse(case.draft, suitor.inquiry)
            else:
                self._waiting.append(case)
                if suitor.inquiry.is_convincing:
                    rivals += 1

    def _try_payloads(self, case: _Case, rivals: int) -> bool:
        outcome = self._pairing.find_payload(case.suitor, rivals, self.settings.false_accept)
        if outcome.payload is None:
            return False
        self._matched_s = time.monotonic()
        self._accept(case.draft, case.suitor.inquiry, outcome.payload.token)
        case.draft["payload"] = outcome.payload.data
        case.draft.update(Draft(p_value=outcome.p_value, statistic=outcome.statistic))
        return True

    def _has_waited_enough(self, case: _Case) -> bool:
        """The patience must pass both by the clock and in the samples, unless those have stopped.

        On a file, the verifier outruns the decoder in samples; on a slow stream, by the clock.
        """
        if self.payloads.is_closed or self._pairing.is_exhausted(case.suitor):
            return True
        now_s, patience_s, since_s = time.monotonic(), self.settings.patience_s, case.wall_s
        if not self._pairing.is_overtaken(case.suitor):
            # The decoder is still giving the payloads of earlier bursts.
            since_s = max(since_s, self._matched_s)
        has_stopped = self._has_finished or now_s - self._fed_s >= patience_s
        has_stream_passed = has_stopped or self._stream_s - case.end_s >= patience_s
        return has_stream_passed and now_s - since_s >= patience_s

    def _is_refused(self, inquiry: Inquiry) -> bool:
        """Whether the best candidate could not be accepted, however well its tag fits."""
        best = inquiry.best
        if best is None or not self._search.is_in_service(best.sender):
            return True
        return self._spent.has(best.sender.member.fingerprint, best.time_ms)

    def _accept(self, draft: Draft, inquiry: Inquiry, token: Any = None) -> None:
        assert inquiry.best is not None
        _describe(draft, inquiry, has_passed=True)
        draft["late"] = self._spent.add(
            inquiry.best.sender.member.fingerprint, inquiry.best.time_ms
        )
        draft.update(Draft(verdict=ACCEPTED, covers=self.settings.covers))
        self._search.note_accepted(inquiry)
        self._decided.append((draft, token))

    def _refuse(self, draft: Draft, inquiry: Inquiry) -> None:
        target = self.settings.false_accept
        if self.settings.covers == "payload":
            target *= 1 - MAX_SENDER_P_VALUE
        best, has_passed = inquiry.best, inquiry.p_value <= target
        _describe(draft, inquiry, has_passed)
        if best and has_passed:
            if not self._search.is_in_service(best.sender):
                draft["reason"] = reasons.REVOKED
            elif self._is_refused(inquiry):
                draft.update(Draft(verdict=REPLAYED, reason=SPENT["sca"]))
            else:
                draft.update(Draft(verdict=CORRUPT, reason=reasons.NO_PAYLOAD))
        elif inquiry.is_exhaustive or inquiry.is_convincing:
            draft["reason"] = reasons.NO_TAG
        else:
            draft.update(Draft(reason=reasons.NOT_SEARCHED, tag_passed=None))
        self._decided.append((draft, None))


def _describe(draft: Draft, inquiry: Inquiry, has_passed: bool) -> None:
    """Put in what the search found. A sender is named only if the tag `has_passed`."""
    draft.update(Draft(p_value=inquiry.p_value, tag_passed=has_passed))
    if best := inquiry.best:
        draft["statistic"] = best.statistic
        if has_passed:
            member = best.sender.member
            draft.update(Draft(counter=best.time_ms, sender=member.name))
            draft["fingerprint"] = member.fingerprint.hex()
