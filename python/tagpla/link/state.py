"""The file in which an end keeps its counters, so that they survive a crash.

Version 1 is text: `tagpla-state-v1 ROLE`, a line of a name and hexadecimal numbers for each key,
and `crc32` of the lines before it.
"""

import fcntl
import os
import re
import zlib
from pathlib import Path
from typing import IO

from ..errors import Fault, InputError, ParameterError
from ..textfile import content_lines, read_text, replace_text

#: In place of a path: keep nothing. For simulations and for reading recordings.
IN_MEMORY = ":memory:"

StateSource = str | os.PathLike[str] | None

_MARK = "tagpla-state-v1"
_MOST_BYTES = 1 << 27
_ENTRY = re.compile(r"[0-9a-z-]+( [0-9a-f]+){1,64}")
_WAY_OUT = {
    "alice": "Delete it; Alice then takes her next counter from the clock, so check the date",
    "bob": "Restore it, or change the key. If you delete it, old frames pass once more",
}


def state_path(source: StateSource, fingerprint: bytes, role: str) -> Path | None:
    """By default the file is named after the key itself, so renaming a key file loses nothing."""
    if not isinstance(source, str | os.PathLike | None):
        raise ParameterError("state", f"must be a path or {IN_MEMORY!r}")
    if source == IN_MEMORY:
        return None
    if source:
        return Path(os.path.realpath(os.path.expanduser(source)))  # noqa: PTH111
    home = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    return home / "tagpla" / f"{fingerprint.hex()}.{role}.state"


def _checksum(lines: list[str]) -> str:
    return f"crc32 {zlib.crc32(' '.join(lines).encode()):08x}"


class StateFile:
    """Some numbers for each name. One process at a time holds it, from `open` to `close`."""

    def __init__(self, path: Path | None, role: str) -> None:
        self._path, self._role = path, role
        self._entries: dict[str, tuple[int, ...]] = {}
        self._lock: IO[bytes] | None = None
        self.open()

    def open(self) -> None:
        if self._path is None or self._lock is not None:
            return
        self._lock = self._take_lock(self._path)
        try:
            if self._path.exists():
                self._entries = self._read(self._path)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        if self._lock is not None:
            self._lock.close()
            self._lock = None

    def get(self, name: str) -> tuple[int, ...]:
        return self._entries.get(name, ())

    def put(self, name: str, numbers: tuple[int, ...]) -> None:
        """When this returns, the numbers are on the disk."""
        entries = self._entries | {name: numbers}
        if self._path is not None:
            if self._lock is None:
                raise Fault(f"the state file {str(self._path)!r} was used after it was closed")
            self._write(self._path, entries)
        self._entries = entries

    def _take_lock(self, path: Path) -> IO[bytes]:
        name = str(path)
        try:
            if path.exists() and not path.is_file():
                raise InputError(f"the state {name!r} is not an ordinary file. Name another.")
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            # A file of its own, since each write replaces the state file.
            lock = Path(f"{path}.lock").open("ab")  # noqa: SIM115
        except OSError as error:
            raise InputError(
                f"cannot keep state at {name!r}: {error.strerror}. Name another place for it."
            ) from None
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            lock.close()
            raise InputError(
                f"another {self._role} is using the state file {name!r}. Stop that one first."
            ) from None
        return lock

    def _read(self, path: Path) -> dict[str, tuple[int, ...]]:
        lines, name = content_lines(read_text(path, "state file", _MOST_BYTES)), str(path)
        mark, _, role = lines[0].partition(" ") if lines else ("", "", "")
        if mark != _MARK and re.fullmatch(r"tagpla-state-v\d{1,4}", mark):
            raise InputError(f"{name!r} is a {mark} file, which needs a newer tagpla. Upgrade.")
        if mark == _MARK and role in _WAY_OUT and role != self._role:
            raise InputError(f"{name!r} is {role}'s state. Give each end a file of its own.")
        if mark.startswith(("tagpla-key", "tagpla-ring")):
            raise InputError(f"{name!r} is a key, not a state file. Name another file.")
        is_sound = mark == _MARK and lines[-1] == _checksum(lines[:-1])
        if not is_sound or not all(map(_ENTRY.fullmatch, lines[1:-1])):
            raise InputError(f"{name!r} is damaged, or no state file. {_WAY_OUT[self._role]}.")
        rows = (line.split() for line in lines[1:-1])
        return {entry: tuple(int(n, 16) for n in numbers) for entry, *numbers in rows}

    def _write(self, path: Path, entries: dict[str, tuple[int, ...]]) -> None:
        rows = (" ".join([name, *(f"{n:x}" for n in numbers)]) for name, numbers in entries.items())
        lines = [f"{_MARK} {self._role}", *rows]
        try:
            replace_text(path, "\n".join([*lines, _checksum(lines), ""]))
        except OSError as error:
            raise Fault(
                f"cannot write the state file {str(path)!r}: {error.strerror}. "
                "Nothing in it is lost; make room or mend the disk, and start again."
            ) from None
