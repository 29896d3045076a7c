"""What Bob can say of a frame."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, TypedDict

ACCEPTED = "accepted"
REJECTED = "rejected"
REPLAYED = "replayed"
UNTAGGED = "untagged"
CORRUPT = "corrupt"
TIMEOUT = "timeout"

VERDICTS = (ACCEPTED, REJECTED, REPLAYED, UNTAGGED, CORRUPT, TIMEOUT)


@dataclass(frozen=True)
class Verdict:
    """Bob's word on one burst, or on one challenge that went unanswered.

    Unless the verdict is `accepted`, the header's fields are only what the sender claimed.
    """

    verdict: str
    p_value: float | None = None
    #: What the detector measured, and what that had to exceed.
    statistic: float | None = None
    threshold: float | None = None
    counter: int | None = None
    #: Where the burst's first symbol lies in the radio's stream, and how long the burst is.
    sample: int | None = None
    sample_count: int | None = None
    snr_db: float | None = None
    cfo_hz: float | None = None
    #: How much noisier the authentication section is than a direct burst's would be.
    relay_db: float | None = None
    #: The key that the header names: its name in a key ring, and its fingerprint.
    sender: str | None = None
    fingerprint: str | None = None
    #: TBCR: the mean SNR at which Alice says that she hears challenges.
    alice_snr_db: float | None = None
    sequence: int | None = None
    first: bool | None = None
    last: bool | None = None
    frame_version: int | None = None
    #: Each is `None` where it was not tested. Neither says that the frame is fresh.
    tag_passed: bool | None = None
    mac_passed: bool | None = None
    #: What is authenticated: "payload", or "sender" alone.
    covers: str | None = None
    #: An accepted SCA frame whose counter is below one accepted before it.
    late: bool | None = None
    #: What is missing between the sender's last data and this, in words.
    gap: str | None = None
    reason: str | None = None
    #: Authenticated data, the first time that it arrives.
    payload: bytes | None = None
    #: Data that decoded, but that anyone may have sent.
    unverified_payload: bytes | None = None
    #: Internal: whether newer data came first, so that this has no place in an ordered stream.
    is_stale: bool = False
    #: Internal: what TBCR's next challenge tells Alice.
    receipt: bytes | None = None

    def fields(self) -> dict[str, Any]:
        """Everything but the data and what is internal."""
        fields = vars(self).copy()
        del fields["payload"], fields["unverified_payload"], fields["is_stale"], fields["receipt"]
        return fields


class Draft(TypedDict, total=False):
    """A verdict in the making: those of `Verdict`'s fields that are known so far."""

    verdict: str
    p_value: float | None
    statistic: float | None
    threshold: float | None
    counter: int | None
    sample: int | None
    sample_count: int | None
    snr_db: float | None
    cfo_hz: float | None
    relay_db: float | None
    sender: str | None
    fingerprint: str | None
    alice_snr_db: float | None
    sequence: int | None
    first: bool | None
    last: bool | None
    frame_version: int | None
    tag_passed: bool | None
    mac_passed: bool | None
    covers: str | None
    late: bool | None
    gap: str | None
    reason: str | None
    payload: bytes | None
    unverified_payload: bytes | None
    is_stale: bool
    receipt: bytes | None


_BLANK = vars(Verdict(CORRUPT))


def finished(draft: Draft) -> Verdict:
    """The same as `Verdict(**draft)`, which takes five times as long since the class is frozen."""
    verdict = object.__new__(Verdict)
    vars(verdict).update(_BLANK, **draft)
    return verdict


def format_counts(counts: Counter[str]) -> str:
    """Such as "3 accepted, 1 corrupt"; empty for none."""
    return ", ".join(f"{counts[name]} {name}" for name in VERDICTS if counts[name])
