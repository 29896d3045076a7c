"""What makes a frame good only once: SCA's counters and replay window, and TBCR's open nonce."""

import time
from dataclasses import dataclass

from ..core.keys import Key
from ..errors import Fault
from .derived import fingerprint
from .state import StateFile, StateSource, state_path

WINDOW_FRAMES = 1024
_RESERVED_AT_ONCE = 1 << 20
_COUNTER_LIMIT = 1 << 64


class Counters:
    """Alice's counters. Each is reserved on the disk before it is used.

    A run starts no lower than the time in microseconds, so even a lost state file or a key moved
    to another machine repeats none, if the clock is right.
    """

    def __init__(self, key: Key, state: StateSource) -> None:
        self.file = StateFile(state_path(state, key, "alice"), "alice")
        self._name = fingerprint(key).hex()
        self._next = self._reserved = 0

    def take(self, count: int) -> range:
        stored, _ = self.file.get(self._name)
        if not self._reserved or stored != self._reserved:
            self._next = self._reserved = max(stored, time.time_ns() // 1000)
        taken = range(self._next, self._next + count)
        if taken.stop > self._reserved:
            if taken.stop + _RESERVED_AT_ONCE > _COUNTER_LIMIT:
                raise Fault("this key's counters are used up. Make a new key.")
            self.file.put(self._name, (taken.stop + _RESERVED_AT_ONCE, 0))
            self._reserved = taken.stop + _RESERVED_AT_ONCE
        self._next = taken.stop
        return taken


class ReplayWindow:
    """The highest counter that Bob has accepted, and which of those just below it."""

    def __init__(self, key: Key, state: StateSource, profile: str) -> None:
        self.file = StateFile(state_path(state, key, "bob"), "bob")
        # Anyone can forge a `paper` frame, so those must never move the `hardened` window.
        self._name = f"{fingerprint(key).hex()}-{profile}"

    def admit(self, counters: list[int]) -> list[str]:
        """Take authenticated counters; each is "new", "late" or "spent".

        The window is on the disk before this returns, so a crash can lose a frame but never
        accept it twice.
        """
        before = highest, seen = self.file.get(self._name)
        outcomes = []
        for counter in counters:
            age = highest - counter
            if age < 0:
                kept = seen << -age if -age < WINDOW_FRAMES else 0
                highest, seen = counter, (kept | 1) % (1 << WINDOW_FRAMES)
                outcomes.append("new")
            elif age >= WINDOW_FRAMES or seen >> age & 1:
                outcomes.append("spent")
            else:
                outcomes.append("late" if seen else "new")
                seen |= 1 << age
        if (highest, seen) != before:
            self.file.put(self._name, (highest, seen))
        return outcomes


@dataclass
class _Challenge:
    nonce: int
    deadline_s: float
    is_heard: bool = False


class OpenChallenge:
    """The one TBCR nonce that Bob will accept, once, before its deadline.

    A response that fails the test leaves it open, or a forger could spend Alice's turn.
    """

    def __init__(self) -> None:
        self._open: _Challenge | None = None

    def replace(self, nonce: int | None, deadline_s: float) -> int | None:
        """Open `nonce`, or none. Return the last nonce if nothing was heard in answer to it."""
        old, self._open = self._open, None if nonce is None else _Challenge(nonce, deadline_s)
        return old.nonce if old and not old.is_heard else None

    def note_answer(self, nonce: int) -> None:
        if self._open and self._open.nonce == nonce:
            self._open.is_heard = True

    def admit(self, nonces: list[int]) -> list[str]:
        """Take authenticated nonces; each is "new" or "spent"."""
        outcomes = []
        for nonce in nonces:
            open_ = self._open
            if open_ and open_.nonce == nonce and time.monotonic() <= open_.deadline_s:
                self._open = None
                outcomes.append("new")
            else:
                outcomes.append("spent")
        return outcomes
