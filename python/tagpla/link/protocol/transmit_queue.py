"""The payloads that wait for Alice to send them."""

import itertools
import secrets
import threading
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from ...errors import InputError
from ..frame.header import MAX_PAYLOAD_BYTES, MAX_PDU_BYTES, SEQUENCE_MODULUS, Flag
from ..frame.settings import LinkSettings

#: A sender who can wait does so at this many payloads.
_MOST_WAITING = 1024
MOST_QUEUED_BYTES = 16 << 20
# About what Python needs for a packet besides its data, so that empty ones count too.
_PACKET_BYTES = 200
_FIRST, _LAST, _MORE = int(Flag.FIRST), int(Flag.LAST), int(Flag.MORE)


class Packet(NamedTuple):
    sequence: int
    payload: bytes
    flags: int


class TransmitQueue:
    """Cuts payloads into numbered packets. Any thread may put; one takes.

    A packet that has been taken is kept until it is released, so that it can be sent again.
    `on_change` is called when the taker may have something new to do.
    """

    def __init__(self, link: LinkSettings, on_change: Callable[[], None]) -> None:
        self._on_change = on_change
        # A random start tells one run from the next, and keeps old receipts from fitting.
        self._sequence = secrets.randbelow(SEQUENCE_MODULUS // 2 // link.schedule) * link.schedule
        self._opens = 0 if link.sent_version == 1 else int(Flag.OPENS)
        self.largest = MAX_PAYLOAD_BYTES if link.sent_version == 1 else MAX_PDU_BYTES
        self._waiting: deque[Packet] = deque()
        self._taken: deque[Packet] = deque()
        self._changed = threading.Condition()
        self._is_closed = False
        self._bytes = self._given = 0
        #: How many payloads have been released whole: sent or, for TBCR, acknowledged.
        self.done = 0

    @property
    def is_full(self) -> bool:
        return self._bytes >= MOST_QUEUED_BYTES

    def put(self, payload: bytes, first: bool, last: bool, wait: bool) -> bool:
        """Queue one payload, with `wait` only once there is room. False if the queue is closed."""
        if len(payload) > self.largest:
            raise InputError(
                f"a payload must be 0 to {self.largest} bytes, not {len(payload)}. Split it."
            )
        with self._changed:
            if wait:
                self._changed.wait_for(self._has_room)
            if self._is_closed:
                return False
            was_empty = not self._waiting
            for start in range(0, len(payload) or 1, MAX_PAYLOAD_BYTES):
                end = start + MAX_PAYLOAD_BYTES
                flags = _MORE if end < len(payload) else _FIRST * first + _LAST * last
                flags += Flag.CONTINUED if start else self._opens
                self._waiting.append(Packet(self._sequence, payload[start:end], flags))
                self._bytes += _PACKET_BYTES
                self.skip(1)
            self._bytes += len(payload)
            self._given += 1
            if was_empty:
                self._on_change()
            return True

    def _has_room(self) -> bool:
        return self._is_closed or not (self.is_full or self._given - self.done >= _MOST_WAITING)

    def skip(self, count: int) -> None:
        """Use up sequence numbers. Where they stand for dropped data, Bob then reports a gap."""
        with self._changed:
            self._sequence, self._opens = (self._sequence + count) % SEQUENCE_MODULUS, 0

    def peek(self, most: int) -> list[Packet]:
        with self._changed:
            return list(itertools.islice(self._waiting, most))

    def take(self, count: int) -> None:
        with self._changed:
            self._taken.extend(self._waiting.popleft() for _ in range(count))

    def release(self, count: int | None = None) -> None:
        """Forget the oldest packets that were taken; by default, all of them."""
        with self._changed:
            for _ in range(len(self._taken) if count is None else count):
                packet = self._taken.popleft()
                self._bytes -= _PACKET_BYTES + len(packet.payload)
                self.done += not packet.flags & _MORE
            self._changed.notify_all()
            if self.is_finished:
                self._on_change()

    def rewind(self) -> None:
        """Put what was taken and not released back at the front."""
        with self._changed:
            self._waiting.extendleft(reversed(self._taken))
            self._taken.clear()

    def close(self) -> None:
        """Take no more. What is waiting is still sent."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
            self._on_change()

    def wait_until_finished(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self.is_finished)

    @property
    def is_finished(self) -> bool:
        with self._changed:
            return self._is_closed and not self._waiting and not self._taken
