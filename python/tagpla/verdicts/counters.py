"""The counters that make each of Alice's frames good only once."""

import time

from ..errors import Fault
from ..keys.state import StateFile, StateSource, state_path

_RESERVED_AT_ONCE = 1 << 20
_COUNTER_LIMIT = 1 << 64


class Counters:
    """Alice's counters. Each is reserved on the disk before it is used.

    A run starts no lower than the time in microseconds, so even a lost state file or a key moved
    to another machine repeats none, if the clock is right.
    """

    def __init__(self, fingerprint: bytes, state: StateSource) -> None:
        self.file = StateFile(state_path(state, fingerprint, "alice"), "alice")
        self._name = fingerprint.hex()
        self._next = self._reserved = 0

    def take(self, count: int) -> range:
        stored = max(self.file.get(self._name), default=0)
        if not self._reserved or stored != self._reserved:
            self._next = self._reserved = max(stored, time.time_ns() // 1000)
        taken = range(self._next, self._next + count)
        if taken.stop > self._reserved:
            if taken.stop + _RESERVED_AT_ONCE > _COUNTER_LIMIT:
                raise Fault("this key's counters are used up. Make a new key.")
            self.file.put(self._name, (taken.stop + _RESERVED_AT_ONCE,))
            self._reserved = taken.stop + _RESERVED_AT_ONCE
        self._next = taken.stop
        return taken
