"""Joins the frames of a PDU, and says what is missing between one payload and the next."""

from typing import NamedTuple

from ...verdicts.reservations import WINDOW_FRAMES
from ...verdicts.verdict import REPLAYED, UNTAGGED, Verdict
from ..frame.header import MAX_PAYLOAD_BYTES, MAX_PDU_BYTES, SEQUENCE_MODULUS, Flag, Header, Kind

# A jump beyond this is taken for another run of Alice, whose numbers start at random.
_LONGEST_GAP = 1 << 20
_MOST_PARTS = -(-MAX_PDU_BYTES // MAX_PAYLOAD_BYTES)
_NO_START, _NO_END = "the start of the data is missing", "the end of the data is missing"
_OUT_OF_ORDER = "what follows was sent before data that has already come"


class Delivery(NamedTuple):
    #: There is none for a repeat, or until the last frame of a PDU.
    payload: bytes | None = None
    gap: str | None = None
    is_stale: bool = False
    #: The frame goes on with a PDU whose earlier frames are not all here.
    lacks_start: bool = False


def _skipped(before: Header, after: Header) -> int:
    return (after.sequence - before.sequence - 1) % SEQUENCE_MODULUS


def _follows(before: Header, after: Header) -> bool:
    is_next = after.kind != Kind.SCA or after.counter > before.counter
    return is_next and not _skipped(before, after)


def _gap(before: Header | None, head: Header, is_first: bool) -> str | None:
    """Between the frame `before`, and a PDU whose first frame is `head`."""
    if before and Flag.OPENS not in head.flags and _skipped(before, head) < _LONGEST_GAP:
        if count := _skipped(before, head):
            return "1 frame is missing" if count == 1 else f"{count} frames are missing"
        has_start = is_first
    else:
        has_start = is_first and (head.version == 1 or Flag.OPENS in head.flags)
    if before is None or Flag.LAST in before.flags:
        return None if has_start else _NO_START
    if has_start:
        return _NO_END
    return "frames are missing" if _skipped(before, head) else None


class Reassembly:
    """Takes one key's frames, once they have passed every test that applies to them."""

    def __init__(self) -> None:
        self._parts: list[tuple[Header, bytes]] = []
        #: The last frame of the last PDU that was delivered, and that PDU.
        self._before: Header | None = None
        self._delivered = b""
        self._previous: tuple[int, bytes] | None = None

    def add(self, header: Header, data: bytes, is_late: bool) -> Delivery:
        is_part = Flag.MORE in header.flags or Flag.CONTINUED in header.flags
        if is_late and self._is_stale(header):
            return Delivery(None if is_part else data, is_stale=True)
        if header.kind == Kind.RESPONSE:
            # An Alice who missed her receipt sends the same frame again, under a new nonce.
            if self._previous == (header.sequence, data):
                return Delivery()
            self._previous = header.sequence, data
        if not is_part:
            self._parts = []
            return self._deliver(header, header, data, is_late)
        if Flag.CONTINUED not in header.flags:
            self._parts = []
        elif not self._has_start(header):
            self._parts, self._previous = [], None
            return Delivery(lacks_start=True)
        self._parts.append((header, data))
        if Flag.MORE in header.flags:
            return Delivery()
        parts, self._parts = self._parts, []
        return self._deliver(parts[0][0], header, b"".join(part for _, part in parts), is_late)

    def _is_stale(self, late: Header) -> bool:
        """With no MAC, one lucky forgery far ahead must not shut out all that Alice sends later."""
        before = self._before
        return late.has_mac or bool(before and 0 < before.counter - late.counter <= WINDOW_FRAMES)

    def _has_start(self, header: Header) -> bool:
        return 0 < len(self._parts) < _MOST_PARTS and _follows(self._parts[-1][0], header)

    def _deliver(self, head: Header, tail: Header, payload: bytes, is_late: bool) -> Delivery:
        before, delivered = self._before, self._delivered
        self._before, self._delivered = tail, payload
        if tail.kind == Kind.SCA:
            if head.counter <= before.counter if before else is_late:
                return Delivery(payload, _OUT_OF_ORDER)
        elif before and (before.sequence, delivered) == (tail.sequence, payload):
            return Delivery()
        return Delivery(payload, _gap(before, head, Flag.FIRST in tail.flags))


class OrderedStream:
    """One sender's authenticated data as a stream of bytes, with an account of its gaps."""

    def __init__(self) -> None:
        self.size = self.gaps = 0
        self._written: Verdict | None = None
        self._lacks_end = False

    @property
    def has_begun(self) -> bool:
        return self._written is not None

    def add(self, verdict: Verdict) -> tuple[bytes, str | None]:
        """The bytes to append for this verdict, and what to warn of first."""
        if verdict.is_stale:
            # Unless it has been counted as missing, it belongs before the stream began.
            self.gaps = self.gaps or 1
            return b"", "a frame came after later ones, and is left out"
        if verdict.payload is None:
            self._lacks_end |= self._shows_more(verdict)
            return b"", None
        warning = self._count(verdict.gap or self._gap_between_keys(verdict))
        self._written, self._lacks_end = verdict, not verdict.last
        self.size += len(verdict.payload)
        return verdict.payload, warning

    def end(self) -> str | None:
        """The gap at the end, if there is a sign of one."""
        lacks_end, self._lacks_end = self._lacks_end, False
        return self._count(_NO_END if lacks_end else None)

    def _gap_between_keys(self, verdict: Verdict) -> str | None:
        """A verdict's own `gap` knows only its key, and a sender may change keys."""
        before = self._written
        if before is None or before.fingerprint == verdict.fingerprint:
            return None
        is_sca = verdict.alice_snr_db is None
        if is_sca and (verdict.counter or 0) < (before.counter or 0):
            return _OUT_OF_ORDER
        return None if before.last else _NO_END

    def _shows_more(self, verdict: Verdict) -> bool:
        """Whether Alice seems to have sent a new frame, whose data did not get through."""
        is_hers = verdict.tag_passed if verdict.mac_passed is None else verdict.mac_passed
        repeated = self._written and self._written.sequence
        is_new = verdict.verdict != REPLAYED and verdict.sequence not in (None, repeated)
        return is_new and bool(is_hers or verdict.verdict == UNTAGGED)

    def _count(self, gap: str | None) -> str | None:
        self.gaps += gap is not None
        return gap and f"gap after byte {self.size}: {gap}"
