"""TBCR's turns. Alice repeats a payload until a challenge brings Bob's receipt for it."""

import hmac
import math
import secrets
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from ...arrays import Frames
from ..frame.framing import NOTHING, Framing, Outgoing
from ..frame.header import Flag, Header, Kind
from .senders import Senders
from .transmit_queue import Packet, TransmitQueue

_IDLE_PAUSE_S = 0.1
# Nothing answers the last receipt, so it is sent more than once.
_FAREWELLS = 3
_LONGEST_TURN = 64
# Anyone can make Alice answer. If that pushes out a receipt, she only sends the payload again.
_MOST_AWAITED = 64


class Receipt(NamedTuple):
    sequence: int
    code: bytes
    #: That of the response, and so the one that its sender is sure to read.
    frame_version: int


class Responder:
    """Decides what Alice sends in answer to each challenge."""

    def __init__(self, framing: Framing, queue: TransmitQueue) -> None:
        self._framing, self._queue = framing, queue
        #: The receipts that her answers with the first waiting packet can bring, and their effect.
        self._awaited: deque[tuple[bytes, Callable[[], None]]] = deque(maxlen=_MOST_AWAITED)
        #: How often she has sent a packet that she had sent before.
        self.repeats = 0

    def answer(self, challenge: Header, receipt: bytes, snr_db: float) -> Outgoing | None:
        """`None` once all that she had is acknowledged."""
        framing, queue = self._framing, self._queue
        for effect in [e for code, e in self._awaited if hmac.compare_digest(code, receipt)][:1]:
            self._awaited.clear()
            effect()
        if queue.is_finished:
            return None
        if Flag.LAST in challenge.flags:
            return NOTHING
        (packet,) = queue.peek(1) or [Packet(0, b"", Flag.IDLE)]
        header = framing.header(Kind.RESPONSE, challenge.counter, *packet, round(snr_db))
        if Flag.IDLE not in header.flags and framing.link.is_sweep:
            self._move_on()
        elif Flag.IDLE not in header.flags:
            self.repeats += bool(self._awaited)
            self._awaited.append((framing.subkeys.receipt(header, packet.payload), self._move_on))
        if Flag.CONTINUED in header.flags:
            code = framing.subkeys.receipt(header, packet.payload, wants_start=True)
            self._awaited.append((code, queue.rewind))
        return framing.encode(header, packet.payload)

    def _move_on(self) -> None:
        """She keeps a PDU until Bob has all of it, since he may restart and lose its start."""
        (packet,) = self._queue.peek(1)
        self._queue.take(1)
        if not packet.flags & Flag.MORE:
            self._queue.release()


class Challenger:
    """Decides when Bob challenges: at once after a good answer, or else at the time limit.

    The keys of a ring take turns. One keeps its turn while it brings data, up to a limit.
    """

    def __init__(self, senders: Senders, time_limit_s: float, challenges: int | None) -> None:
        self._senders, self.time_limit_s = senders, time_limit_s
        self._left = math.inf if challenges is None else challenges
        self._farewells_left = _FAREWELLS
        self._receipts: dict[str, Receipt] = {}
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

    def answered(self, fingerprint: str, nonce: int, receipt: Receipt | None) -> None:
        """Bob has taken the answer to `nonce`. He has a `receipt` if he could use its payload."""
        if receipt:
            self._receipts[fingerprint] = receipt
        if nonce == self.nonce:
            self.due_s = time.monotonic() + (0 if receipt else _IDLE_PAUSE_S)
            self._payloads_this_turn += 1
            self._keeps_turn = bool(receipt) and self._payloads_this_turn < _LONGEST_TURN

    def next_burst(self) -> tuple[Frames, Outgoing] | None:
        """The challenge that is due and its frame, if there is anyone to send one to."""
        nonce, is_farewell = secrets.randbits(64), self._left <= 0
        framing = self._framing_in_turn(moves_on=not (self._keeps_turn or is_farewell))
        self._keeps_turn, self.nonce = False, None
        receipt = self._receipts.get(framing.subkeys.fingerprint.hex()) if framing else None
        if is_farewell:
            self._farewells_left = self._farewells_left - 1 if receipt else 0
        else:
            self._left -= 1
            self.due_s = time.monotonic() + self.time_limit_s
        if framing is None or (is_farewell and not receipt):
            return None
        self.nonce = None if is_farewell else nonce
        # Every Alice reads version 1, and answers in her own.
        sequence, code, version = receipt or Receipt(0, b"", framing.link.frame_version or 1)
        header = framing.header(Kind.CHALLENGE, nonce, sequence, code, Flag.LAST * is_farewell)
        challenge = framing.subkeys.challenges([nonce], framing.link.length)
        return challenge, framing.encode(header._replace(version=version), code)

    def _framing_in_turn(self, moves_on: bool) -> Framing | None:
        ring = self._senders.ring
        ring.refresh()
        if moves_on:
            self._payloads_this_turn = 0
            self._turns = self._turns or deque(m.key_id for m in ring.members() if m.key)
            self.key_id = self._turns.popleft() if self._turns else self.key_id
        member = ring.find(self.key_id)
        return self._senders.sender(member).framing if member and member.key else None
