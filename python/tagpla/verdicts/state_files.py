"""The files in which Bob keeps what he must remember of each key."""

import functools
import logging
import threading
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

from ..errors import Fault, InputError
from ..keys.key_file import is_throwaway
from ..keys.state import (
    IN_MEMORY,
    Entries,
    StateFile,
    StateSource,
    read_state,
    state_path,
)
from ..keys.state_database import StateDatabase, database_for

_log = logging.getLogger(__name__)

#: A key's fingerprint, and the name of one of its entries.
Place = tuple[bytes, str]

#: So many keys can be in one batch, and as many again be pinned, with all their files held.
MAX_KEYS_AT_ONCE = 128
# Each holds a lock, and a process may have only so many files open.
_MOST_OPEN_FILES = 2 * MAX_KEYS_AT_ONCE


class BobsFiles:
    """Bob's state: in the one file that `state` names, or else in his state folder.

    There each key has a file of its own, whose lock keeps out a second Bob, and all keys share a
    database. He writes to one of the two, but reads both, since either may have been used before.

    Args:
        fingerprints: Those of the keys in service.
        state: A path, `IN_MEMORY`, or `None` for the state folder.
        holds: Whether he holds each file from its first use, as SCA's Bob does. TBCR's writes
            only once for each key.
        is_shared: Whether he writes to the database, which is for a key ring.
    """

    def __init__(
        self,
        fingerprints: Iterable[bytes],
        state: StateSource,
        holds: bool,
        is_shared: bool = False,
    ) -> None:
        self._state, self._holds = state, holds
        path_of = functools.partial(state_path, state, role="bob")
        one_path = path_of(bytes(8))
        is_one_file = one_path == path_of(bytes([1] * 8))
        self._path_of = (
            (lambda key: one_path)
            if is_one_file
            else functools.lru_cache(_MOST_OPEN_FILES)(path_of)
        )
        self.is_on_disk = state != IN_MEMORY
        self._database = database_for(state)
        self._is_shared = is_shared and not is_one_file
        self._unwritten: dict[Place, tuple[int, ...]] = {}
        self._files: dict[Path | None, StateFile] = {}
        # With a database: what both places hold for each key, by the file that is held for it.
        self._merged: dict[Path | None, dict[bytes, Entries]] = defaultdict(dict)
        self._pins: Counter[Path | None] = Counter()
        self._guard = threading.RLock()
        self._read = functools.lru_cache(_MOST_OPEN_FILES)(read_state)
        self._upgraded: dict[bytes, bool] = {}
        try:
            # So that a second Bob, or a damaged file, is refused at the start.
            if self._database:
                self._database.check()
            for fingerprint in list(fingerprints)[:_MOST_OPEN_FILES]:
                (self._file if holds else self.is_upgraded)(fingerprint)
        except BaseException:
            self.close()
            raise

    def open(self) -> None:
        for file in self._files.values():
            file.open()

    def close(self) -> None:
        for file in self._files.values():
            file.close()
        self._merged.clear()
        if self._database:
            self._database.close()

    def pin(self, fingerprint: bytes) -> None:
        """Hold this key's file until `unpin`, however many other keys are heard."""
        with self._guard:
            self._pins[self._path_of(fingerprint)] += 1

    def unpin(self, fingerprint: bytes) -> None:
        """Undo one `pin`."""
        with self._guard:
            self._pins -= Counter([self._path_of(fingerprint)])

    def _file(self, fingerprint: bytes) -> StateFile:
        path = self._path_of(fingerprint)
        with self._guard:
            file = self._files.pop(path, None) or StateFile(path, "bob")
            self._files[path] = file
            if len(self._files) > _MOST_OPEN_FILES:
                oldest = next(each for each in self._files if each not in self._pins)
                self._files.pop(oldest).close()
                self._merged.pop(oldest, None)
        return file

    def get(self, fingerprint: bytes, name: str) -> tuple[int, ...]:
        """The numbers under `name`. Where both places have some, all of them in rising order."""
        file = self._file(fingerprint)
        if self._database is None:
            return file.get(name)
        merged = self._merged[self._path_of(fingerprint)]
        if fingerprint not in merged:
            merged[fingerprint] = _union(file.entries(), self._database.entries_of(fingerprint))
        return merged[fingerprint].get(name, ())

    def would_change(self, entries: dict[Place, tuple[int, ...]]) -> bool:
        """Whether `store` would write anything for these `entries`."""
        return bool(self._unwritten) or any(n != self.get(*place) for place, n in entries.items())

    def store(self, entries: dict[Place, tuple[int, ...]]) -> None:
        """Write those `entries` that have changed, and with them any new upgrades."""
        keys = {fingerprint for fingerprint, _ in entries}
        self.write({p: n for p, n in self._unwritten.items() if p[0] in keys} | entries)
        # Other keys come later and a few at a time, since opening their files may close these.
        rest = [(p, n) for p, n in self._unwritten.items() if p[0] not in keys]
        for first in range(0, len(rest), MAX_KEYS_AT_ONCE):
            self.write(dict(rest[first : first + MAX_KEYS_AT_ONCE]))
        self._unwritten = {}

    def write(self, entries: dict[Place, tuple[int, ...]]) -> None:
        """Write those `entries` that have changed, for at most `MAX_KEYS_AT_ONCE` unpinned keys.

        One thread at a time may write.
        """
        changed = {place: n for place, n in entries.items() if n != self.get(*place)}
        by_home: dict[StateFile | StateDatabase, Entries] = defaultdict(dict)
        for (fingerprint, name), numbers in changed.items():
            by_home[self._home_of(fingerprint)][name] = numbers
        for home, changes in by_home.items():
            home.update(changes)
        for (fingerprint, name), numbers in changed.items():
            if self._database:
                self._merged[self._path_of(fingerprint)][fingerprint][name] = numbers

    def _home_of(self, fingerprint: bytes) -> StateFile | StateDatabase:
        file = self._file(fingerprint)
        if self._database is None or not self._is_shared:
            return file
        file.check_is_held()
        return self._database

    def is_upgraded(self, fingerprint: bytes) -> bool:
        """Whether this key has ever sent a good MAC. Asking locks nothing and makes no file."""
        if fingerprint not in self._upgraded:
            path, name = self._path_of(fingerprint), _version_entry(fingerprint)
            is_known = bool(path) and name in self._read(path, "bob")
            if self._database and not is_known:
                is_known = name in self._database.entries_of(fingerprint)
            self._upgraded[fingerprint] = is_known
        return self._upgraded[fingerprint]

    def note_upgrade(self, fingerprint: bytes, version: int) -> None:
        if self.is_upgraded(fingerprint):
            return
        self._upgraded[fingerprint] = True
        if self._holds:
            self._unwritten[fingerprint, _version_entry(fingerprint)] = (version,)
        elif self._state or not is_throwaway(fingerprint):
            try:
                self.write({(fingerprint, _version_entry(fingerprint)): (version,)})
            except (InputError, Fault) as error:
                _log.warning("after a restart, Bob will take frame version 1 again: %s", error)
            self.close()
            self._files.clear()


def _union(own: Entries, shared: Entries) -> Entries:
    """Each kind of entry that the database can hold is a set of what has been spent or seen."""
    both = {name: tuple(sorted({*own[name], *shared[name]})) for name in own.keys() & shared}
    return own | shared | both


def _version_entry(fingerprint: bytes) -> str:
    return f"{fingerprint.hex()}-frame-version"
