"""The files in which Bob keeps what he must remember of each key."""

import functools
import logging
from collections.abc import Iterable
from pathlib import Path

from ..errors import Fault, InputError
from ..keys.key_file import is_throwaway
from ..keys.state import Entries, StateFile, StateSource, read_state, state_path

_log = logging.getLogger(__name__)

# Each holds a lock, and a process may have only so many files open.
_MOST_OPEN_FILES = 256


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
