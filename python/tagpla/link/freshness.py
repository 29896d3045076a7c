"""What makes a frame good only once: SCA's counters and replay window, and TBCR's open nonce."""

import bisect
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ..core.keys import key_id_of
from ..errors import Fault
from .state import StateFile, StateSource, state_path

WINDOW_FRAMES = 64
# Each holds a lock, and a process may have only so many files open.
_MOST_OPEN_FILES = 256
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


class ReplayWindows:
    """For each key, the 64 highest counters that Bob has accepted. Anything lower is spent.

    Counting frames, not counter values, is what keeps one lucky forgery with a huge counter from
    shutting Alice out: it takes up one place of the 64.
    """

    def __init__(self, fingerprints: Iterable[bytes], state: StateSource, profile: str) -> None:
        self._state, self._profile = state, profile
        self._files: dict[Path | None, StateFile] = {}
        try:
            # So that a second Bob, or a damaged file, is refused at the start.
            for fingerprint in list(fingerprints)[:_MOST_OPEN_FILES]:
                self._file(fingerprint)
        except BaseException:
            self.close()
            raise

    def open(self) -> None:
        for file in self._files.values():
            file.open()

    def close(self) -> None:
        for file in self._files.values():
            file.close()

    def _file(self, fingerprint: bytes) -> StateFile:
        path = state_path(self._state, fingerprint, "bob")
        file = self._files.pop(path, None) or StateFile(path, "bob")
        self._files[path] = file
        if len(self._files) > _MOST_OPEN_FILES:
            self._files.pop(next(iter(self._files))).close()
        return file

    def admit(self, fingerprint: bytes, counters: list[int]) -> list[str]:
        """Take one key's authenticated counters; each is "new", "late" or "spent".

        The window is on the disk before this returns, so a crash can lose a frame but never
        accept it twice.
        """
        # Anyone can forge a `paper` frame, so those must never move the `hardened` window.
        file, name = self._file(fingerprint), f"{fingerprint.hex()}-{self._profile}"
        window, outcomes = sorted(file.get(name)), []
        for counter in counters:
            if counter in window or (len(window) >= WINDOW_FRAMES and counter < window[0]):
                outcomes.append("spent")
                continue
            outcomes.append("late" if window and counter < window[-1] else "new")
            bisect.insort(window, counter)
            del window[:-WINDOW_FRAMES]
        if set(outcomes) - {"spent"}:
            file.put(name, tuple(window))
        return outcomes


@dataclass
class _Challenge:
    nonce: int
    key_id: int
    deadline_s: float
    is_heard: bool = False


class OpenChallenge:
    """The one TBCR nonce that Bob will accept, once, before its deadline.

    A response that fails the test leaves it open, or a forger could spend Alice's turn.
    """

    def __init__(self) -> None:
        self._open: _Challenge | None = None

    def replace(self, nonce: int | None, key_id: int, deadline_s: float) -> int | None:
        """Open `nonce`, or none. Return the last nonce if nothing was heard in answer to it."""
        old = self._open
        self._open = None if nonce is None else _Challenge(nonce, key_id, deadline_s)
        return old.nonce if old and not old.is_heard else None

    def note_answer(self, nonce: int) -> None:
        if self._open and self._open.nonce == nonce:
            self._open.is_heard = True

    def admit(self, fingerprint: bytes, nonces: list[int]) -> list[str]:
        """Take one key's authenticated nonces; each is "new" or "spent"."""
        outcomes = []
        for nonce in nonces:
            open_ = self._open
            is_open = open_ and (open_.nonce, open_.key_id) == (nonce, key_id_of(fingerprint))
            if open_ and is_open and time.monotonic() <= open_.deadline_s:
                self._open = None
                outcomes.append("new")
            else:
                outcomes.append("spent")
        return outcomes
