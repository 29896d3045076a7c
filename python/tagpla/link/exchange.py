"""TBCR's turns. Alice repeats a payload until a challenge brings Bob's receipt for it."""

import math
import secrets
import time
from collections import deque

from ..arrays import Frames
from .framing import NOTHING, Framing, Outgoing
from .header import Flag, Header, Kind
from .outbox import Outbox
from .senders import Senders

_IDLE_PAUSE_S = 0.1
# Nothing answers the last receipt, so it is sent more than once.
_FAREWELLS = 3
_LONGEST_TURN = 64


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
    """Decides when Bob challenges: at once after a good answer, or else at the time limit.

    The keys of a ring take turns. One keeps its turn while it brings data, up to a limit.
    """

    def __init__(self, senders: Senders, time_limit_s: float, challenges: int | None) -> None:
        self._senders, self._time_limit_s = senders, time_limit_s
        self._left = math.inf if challenges is None else challenges
        self._farewells_left = _FAREWELLS
        self._acknowledged: dict[str, int] = {}
        self._turns: deque[int] = deque()
        self._payloads_this_turn, self._keeps_turn = 0, False
        #: The open nonce, the key that it is for, and the time at which the next burst is due.
        self.nonce: int | None = None
        self.key_id = 0
        self.due_s = 0.0

    def finish(self) -> None:
        self._left = 0

    @property
    def is_finished(self) -> bool:
        return self._left <= 0 and not self._farewells_left

    def answered(self, fingerprint: str, nonce: int, sequence: int | None) -> None:
        """Bob has taken the answer to `nonce`, with the payload `sequence` if it had one."""
        if sequence is not None:
            self._acknowledged[fingerprint] = sequence
        if nonce == self.nonce:
            self.due_s = time.monotonic() + (_IDLE_PAUSE_S if sequence is None else 0)
            self._payloads_this_turn += 1
            self._keeps_turn = sequence is not None and self._payloads_this_turn < _LONGEST_TURN

    def next_burst(self) -> tuple[Frames, Outgoing] | None:
        """The challenge that is due and its frame, if there is anyone to send one to."""
        nonce, is_farewell = secrets.randbits(64), self._left <= 0
        framing = self._framing_in_turn(moves_on=not (self._keeps_turn or is_farewell))
        self._keeps_turn, self.nonce = False, None
        sequence = self._acknowledged.get(framing.secrets.fingerprint.hex()) if framing else None
        if is_farewell:
            self._farewells_left = 0 if sequence is None else self._farewells_left - 1
        else:
            self._left -= 1
            self.due_s = time.monotonic() + self._time_limit_s
        if framing is None or (is_farewell and sequence is None):
            return None
        self.nonce = None if is_farewell else nonce
        receipt = b"" if sequence is None else framing.secrets.receipt(sequence)
        header = framing.header(
            Kind.CHALLENGE, nonce, sequence or 0, receipt, Flag.LAST * is_farewell
        )
        challenge = framing.secrets.challenges([nonce], framing.link.settings.length)
        return challenge, framing.encode(header, receipt)

    def _framing_in_turn(self, moves_on: bool) -> Framing | None:
        ring = self._senders.ring
        ring.refresh()
        if moves_on:
            self._payloads_this_turn = 0
            self._turns = self._turns or deque(m.key_id for m in ring.members() if m.key)
            self.key_id = self._turns.popleft() if self._turns else self.key_id
        member = ring.find(self.key_id)
        return self._senders.sender(member).framing if member and member.key else None
