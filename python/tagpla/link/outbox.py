"""The payloads that wait for Alice to send them."""

import itertools
import secrets
import threading
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from ..errors import InputError
from .header import MAX_PAYLOAD_BYTES, SEQUENCE_MODULUS, Flag

_MOST_WAITING = 1024


class Packet(NamedTuple):
    sequence: int
    payload: bytes
    flags: int


class Outbox:
    """Numbers payloads and queues them. Any thread may put; one takes.

    `on_first` is called when a payload arrives in an empty outbox.
    """

    def __init__(self, schedule: int, on_first: Callable[[], None]) -> None:
        self._on_first = on_first
        # A random start tells one run from the next, and keeps old receipts from fitting.
        self._sequence = secrets.randbelow(SEQUENCE_MODULUS // 2 // schedule) * schedule
        self._waiting: deque[Packet] = deque()
        self._changed = threading.Condition()
        self._is_closed = False
        #: How many payloads have been dropped from the front: sent or, for TBCR, acknowledged.
        self.done = 0

    def put(self, payload: bytes, first: bool, last: bool, wait: bool) -> bool:
        """Queue one payload, with `wait` only once there is room. False if the outbox is closed."""
        if len(payload) > MAX_PAYLOAD_BYTES:
            raise InputError(
                f"a payload must be 0 to {MAX_PAYLOAD_BYTES} bytes, not {len(payload)}. Split it."
            )
        with self._changed:
            while wait and len(self._waiting) >= _MOST_WAITING and not self._is_closed:
                self._changed.wait()
            if self._is_closed:
                return False
            flags = Flag.FIRST * first + Flag.LAST * last
            self._waiting.append(Packet(self._sequence, payload, flags))
            self._sequence = (self._sequence + 1) % SEQUENCE_MODULUS
            if len(self._waiting) == 1:
                self._on_first()
            return True

    def peek(self, most: int) -> list[Packet]:
        with self._changed:
            return list(itertools.islice(self._waiting, most))

    def drop(self, count: int) -> None:
        with self._changed:
            for _ in range(count):
                self._waiting.popleft()
            self.done += count
            self._changed.notify_all()

    def close(self) -> None:
        """Take no more. What is waiting is still sent."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()

    def wait_until_finished(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self.is_finished)

    @property
    def is_finished(self) -> bool:
        with self._changed:
            return self._is_closed and not self._waiting
