"""What makes a frame good only once: SCA's counters and replay window, and TBCR's open nonce."""

import bisect
import functools
import logging
import math
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...core.keys import key_id_of
from ...errors import Fault, InputError
from ...keys.key_file import is_throwaway
from ...keys.state import Entries, StateFile, StateSource, read_state, state_path
from ..frame.settings import LinkSettings

_log = logging.getLogger(__name__)

WINDOW_FRAMES = 64
# Each holds a lock, and a process may have only so many files open.
_MOST_OPEN_FILES = 256
_RESERVED_AT_ONCE = 1 << 20
_COUNTER_LIMIT = 1 << 64
# Counters follow the clock's microseconds. One that is ten years ahead came from a wrong clock.
_LONGEST_LEAD = 10 * 365 * 86_400 * 10**6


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


class BobsFiles:
    """Bob's state files: one for each key, unless `state` names one for all.

    SCA's Bob holds each from its first use. TBCR's writes once for each key, so he holds none.
    """

    def __init__(self, fingerprints: Iterable[bytes], state: StateSource, holds: bool) -> None:
        self._state, self._holds = state, holds
        self._path_of = functools.lru_cache(_MOST_OPEN_FILES)(
            lambda key: state_path(state, key, "bob")
        )
        self._unwritten: dict[tuple[bytes, str], tuple[int, ...]] = {}
        self._files: dict[Path | None, StateFile] = {}
        self._read = functools.lru_cache(_MOST_OPEN_FILES)(read_state)
        self._upgraded: dict[bytes, bool] = {}
        try:
            # So that a second Bob, or a damaged file, is refused at the start.
            for fingerprint in list(fingerprints)[:_MOST_OPEN_FILES]:
                (self.file if holds else self.is_upgraded)(fingerprint)
        except BaseException:
            self.close()
            raise

    def open(self) -> None:
        for file in self._files.values():
            file.open()

    def close(self) -> None:
        for file in self._files.values():
            file.close()

    def file(self, fingerprint: bytes) -> StateFile:
        path = self._path_of(fingerprint)
        file = self._files.pop(path, None) or StateFile(path, "bob")
        self._files[path] = file
        if len(self._files) > _MOST_OPEN_FILES:
            self._files.pop(next(iter(self._files))).close()
        return file

    def store(self, entries: dict[tuple[bytes, str], tuple[int, ...]]) -> None:
        """Write those that have changed, by key and name, and with them any new upgrades."""
        by_path: dict[Path | None, tuple[bytes, Entries]] = {}
        for (fingerprint, name), numbers in (self._unwritten | entries).items():
            if numbers != self.file(fingerprint).get(name):
                by_path.setdefault(self._path_of(fingerprint), (fingerprint, {}))[1][name] = numbers
        for fingerprint, changes in by_path.values():
            self.file(fingerprint).update(changes)
        self._unwritten = {}

    def is_upgraded(self, fingerprint: bytes) -> bool:
        """Whether this key has ever sent a good MAC. Asking locks nothing and makes no file."""
        if fingerprint not in self._upgraded:
            path = self._path_of(fingerprint)
            entries = self._read(path, "bob") if path else {}
            self._upgraded[fingerprint] = _version_entry(fingerprint) in entries
        return self._upgraded[fingerprint]

    def note_upgrade(self, fingerprint: bytes, version: int) -> None:
        if self.is_upgraded(fingerprint):
            return
        self._upgraded[fingerprint] = True
        if self._holds:
            self._unwritten[fingerprint, _version_entry(fingerprint)] = (version,)
        elif self._state or not is_throwaway(fingerprint):
            try:
                self.file(fingerprint).put(_version_entry(fingerprint), (version,))
            except (InputError, Fault) as error:
                _log.warning("after a restart, Bob will take frame version 1 again: %s", error)
            self.close()
            self._files.clear()


def _version_entry(fingerprint: bytes) -> str:
    return f"{fingerprint.hex()}-frame-version"


class Claim(NamedTuple):
    """A frame's counter or nonce. Only one that `is_authentic` is used up."""

    fingerprint: bytes
    version: int
    counter: int
    is_authentic: bool = True


class ReplayWindows:
    """For each key, the 64 highest counters that Bob has accepted. Anything lower is spent.

    Counting frames, not counter values, is what keeps one lucky forgery with a huge counter from
    shutting Alice out: it takes up one place of the 64.
    """

    def __init__(self, files: BobsFiles, names: dict[int, str]) -> None:
        """Each version of the format has a window, under its own one of `names`."""
        self._files, self._names = files, names

    @classmethod
    def of_link(cls, files: BobsFiles, link: LinkSettings) -> "ReplayWindows":
        # Frames that are easier to forge must never move the window of those that are harder.
        return cls(files, {1: link.profile, 2: f"{link.profile}-2-{link.covers}"})

    def admit(self, claims: list[Claim]) -> list[str]:
        """Each counter is "new", "late" or "spent".

        The windows are on the disk before this returns, so a crash can lose a frame but never
        accept it twice. Keys that share a file share one write.
        """
        windows: dict[tuple[bytes, int], list[int]] = {}
        outcomes = []
        for fingerprint, version, counter, is_authentic in claims:
            if (window := windows.get((fingerprint, version))) is None:
                stored = self._files.file(fingerprint).get(self._name(fingerprint, version))
                window = windows[fingerprint, version] = sorted(stored)
            place = bisect.bisect_left(window, counter)
            lead = window[place] - counter if place < len(window) else math.inf
            if not lead or (len(window) >= WINDOW_FRAMES and not place):
                outcomes.append("spent")
                continue
            outcomes.append("late" if lead < _LONGEST_LEAD else "new")
            if is_authentic:
                window.insert(place, counter)
                del window[:-WINDOW_FRAMES]
        self._files.store({(key[0], self._name(*key)): tuple(w) for key, w in windows.items()})
        return outcomes

    def _name(self, fingerprint: bytes, version: int) -> str:
        return f"{fingerprint.hex()}-{self._names[version]}"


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

    def admit(self, claims: list[Claim]) -> list[str]:
        """Each nonce is "new" or "spent"."""
        outcomes = []
        for fingerprint, _, nonce, is_authentic in claims:
            open_ = self._open
            is_open = open_ and (open_.nonce, open_.key_id) == (nonce, key_id_of(fingerprint))
            if open_ and is_open and time.monotonic() <= open_.deadline_s:
                self._open = None if is_authentic else open_
                outcomes.append("new")
            else:
                outcomes.append("spent")
        return outcomes
