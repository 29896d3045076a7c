"""TBCR's turns. Alice repeats a payload until a challenge brings Bob's receipt for it."""

import math
import secrets
import time

from ..arrays import Frames
from .framing import NOTHING, Framing, Outgoing
from .header import Flag, Header, Kind
from .outbox import Outbox

_IDLE_PAUSE_S = 0.1
# Nothing answers the last receipt, so it is sent more than once.
_FAREWELLS = 3


def answer(
    framing: Framing, outbox: Outbox, challenge: Header, receipt: bytes, snr_db: float
) -> Outgoing | None:
    """Alice's response to one challenge, or `None` once all that she had is acknowledged."""
    for packet in outbox.peek(1):
        if framing.secrets.is_receipt(receipt, packet.sequence):
            outbox.drop(1)
    if outbox.is_finished:
        return None
    if Flag.LAST in challenge.flags:
        return NOTHING
    sequence, payload, flags = 0, b"", int(Flag.IDLE)
    for packet in outbox.peek(1):
        sequence, payload, flags = packet.sequence, packet.payload, packet.flags
    header = framing.header(
        Kind.RESPONSE, challenge.counter, sequence, payload, flags, round(snr_db)
    )
    return framing.encode(header, payload)


class Challenger:
    """Decides when Bob challenges: at once after a good answer, or else at the time limit."""

    def __init__(self, framing: Framing, time_limit_s: float, challenges: int | None) -> None:
        self._framing, self._time_limit_s = framing, time_limit_s
        self._left = math.inf if challenges is None else challenges
        self._farewells_left = _FAREWELLS
        self._acknowledged: int | None = None
        #: The open nonce, and the time at which the next burst is due.
        self.nonce: int | None = None
        self.due_s = 0.0

    def finish(self) -> None:
        self._left = 0

    def answered(self, nonce: int, sequence: int | None) -> None:
        """Bob has taken the answer to `nonce`, with the payload `sequence` if it had one."""
        if sequence is not None:
            self._acknowledged = sequence
        if nonce == self.nonce:
            self.due_s = time.monotonic() + (_IDLE_PAUSE_S if sequence is None else 0)

    def next_burst(self) -> tuple[Frames, Outgoing] | None:
        """The challenge that is due and its frame, or `None` if there will be no more."""
        nonce = secrets.randbits(64)
        if self._left > 0:
            self._left -= 1
            self.nonce, self.due_s = nonce, time.monotonic() + self._time_limit_s
        else:
            self.nonce = None
            if self._acknowledged is None or not self._farewells_left:
                return None
            self._farewells_left -= 1
        framing, sequence = self._framing, self._acknowledged
        receipt = b"" if sequence is None else framing.secrets.receipt(sequence)
        flags = Flag.LAST if self.nonce is None else 0
        header = framing.header(Kind.CHALLENGE, nonce, sequence or 0, receipt, flags)
        challenge = framing.secrets.challenges([nonce], framing.link.settings.length)
        return challenge, framing.encode(header, receipt)
