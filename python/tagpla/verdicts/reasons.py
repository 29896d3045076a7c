"""Why a frame was not accepted, and which of those reasons suggest an attack."""

from collections import Counter

from ..tally import Advice, Tally
from .verdict import ACCEPTED, REJECTED, TIMEOUT, UNTAGGED, Verdict

OTHER_VERSION = "sent in another version of the frame format"
NO_HEADER = "the header did not decode"
NO_PAYLOAD = "the payload did not decode"
NO_TAG = "the tag is not there, or too weak"
BAD_MAC = "the payload's MAC is wrong"
DOWNGRADE = "in frame version 1, under a key that has sent version 2"
TOO_NOISY = "Alice's tag, but under more noise than the relay limit allows"
SPENT = {
    "sca": "Alice's own frame, but already accepted or too old",
    "tbcr": "Alice's own response, but late or not to the open challenge",
}

# A weak tag of Alice's misses the threshold, but seldom looks this much like no tag at all.
_UNTAGGED_P_VALUE = 0.05
# What an honest link does now and then is worth a warning only when it goes on.
_SEVERAL = 10
_NO_RESPONSE = "no response came in time. Is Alice running, with the same key and settings?"


class Suspicion:
    """Warns when verdicts under one of Bob's own keys are more than noise explains."""

    def __init__(self) -> None:
        self._tally = Tally()

    def add(self, verdict: Verdict) -> None:
        if verdict.mac_passed is False:
            self._tally.add("someone may be forging frames: a payload has a good CRC and a bad MAC")
        elif verdict.reason == DOWNGRADE:
            self._tally.add(
                "someone may be forging frames, or Alice has gone back to an older release: "
                f"a frame came {DOWNGRADE}"
            )
        elif verdict.reason == SPENT["sca"]:
            self._tally.add("someone may be replaying Alice's frames", least=_SEVERAL)
        elif verdict.verdict == REJECTED and _lacks_tag(verdict):
            self._tally.add("someone may be forging frames: they show no tag", least=_SEVERAL)


class Drought:
    """Says why, when one verdict after another is a failure."""

    def __init__(self) -> None:
        self._reasons: Counter[str] = Counter()
        self._advice = Advice("Bob")

    def add(self, verdict: Verdict) -> None:
        """Warn once the same reason has come several times since a frame last passed."""
        if verdict.verdict in (ACCEPTED, UNTAGGED):
            self._reasons.clear()
            return
        reason = _NO_RESPONSE if verdict.verdict == TIMEOUT else str(verdict.reason)
        self._reasons[reason] += 1
        if self._reasons[reason] == _SEVERAL:
            self._advice.give(f"{_SEVERAL} frames have failed, with none accepted: {reason}")


def _lacks_tag(verdict: Verdict) -> bool:
    is_refused = verdict.tag_passed is False and not verdict.mac_passed
    return is_refused and (verdict.p_value or 0) > _UNTAGGED_P_VALUE
