"""Data longer than one frame: cutting it up, and noticing what did not arrive."""

import itertools
import os
import stat
from collections.abc import Iterator
from typing import NamedTuple

from ..verdicts import Verdict
from .header import MAX_PAYLOAD_BYTES, SEQUENCE_MODULUS

# A jump beyond this is taken for another run of Alice, whose numbers start at random.
_LONGEST_GAP = 1 << 20


class Piece(NamedTuple):
    payload: bytes
    first: bool
    last: bool


def pieces_of(descriptor: int) -> Iterator[Piece]:
    """Cut up an open file. From a pipe, data goes as it comes and an empty piece marks the end."""
    is_file = stat.S_ISREG(os.fstat(descriptor).st_mode)
    data = os.read(descriptor, MAX_PAYLOAD_BYTES)
    for index in itertools.count():
        following = os.read(descriptor, MAX_PAYLOAD_BYTES) if is_file else None
        is_last = not (following if is_file else data)
        yield Piece(data, index == 0, is_last)
        if is_last:
            return
        data = following or os.read(descriptor, MAX_PAYLOAD_BYTES)


def numbered_pieces(count: int) -> Iterator[Piece]:
    """`count` short lines, for trying a link."""
    for index in range(count):
        yield Piece(f"tagpla {index + 1:08d}\n".encode(), index == 0, index == count - 1)


def _frames_missing(count: int) -> str | None:
    if count > _LONGEST_GAP:
        return "frames are missing"
    return {0: None, 1: "1 frame is missing"}.get(count, f"{count} frames are missing")


class Reassembly:
    """Follows authenticated payloads, and says in words what is missing between them."""

    def __init__(self) -> None:
        self._expected: int | None = None
        self._latest: int | None = None
        self.bytes = 0
        self.gaps = 0

    def add(self, verdict: Verdict) -> tuple[bytes, str | None]:
        """The bytes to append for this verdict, and the gap before them, if there is one."""
        if verdict.payload is None or verdict.sequence is None:
            return b"", None
        behind = 0 if self._latest is None else (self._latest - verdict.sequence) % SEQUENCE_MODULUS
        if verdict.late and 0 < behind < _LONGEST_GAP:
            return b"", "a frame came after later ones, and is left out"
        self._latest = verdict.sequence
        gap = self._gap_before(verdict.sequence, bool(verdict.first))
        self._expected = None if verdict.last else (verdict.sequence + 1) % SEQUENCE_MODULUS
        self.bytes += len(verdict.payload)
        return verdict.payload, gap

    def end(self) -> str | None:
        """The gap at the end, if Alice's last frame has not come."""
        return self._gap_before(0, is_first=True)

    def _gap_before(self, sequence: int, is_first: bool) -> str | None:
        if self._expected is None:
            missing = None if is_first else "the start of the data is missing"
        elif is_first:
            missing = "the end of the data is missing"
        else:
            missing = _frames_missing((sequence - self._expected) % SEQUENCE_MODULUS)
        if missing is None:
            return None
        self.gaps += 1
        return f"gap after byte {self.bytes}: {missing}"
