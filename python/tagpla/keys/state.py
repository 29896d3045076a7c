"""The file in which an end keeps its counters, so that they survive a crash.

Version 1 is text: `tagpla-state-v1 ROLE`, a line of a name and hexadecimal numbers for each key,
and `crc32` of the lines before it. Version 2 lifts its limits of 64 numbers a line and 64 bits a
number. It is written only where that is needed, so that an older release refuses only those files.
"""

import contextlib
import functools
import os
import re
import sys
import zlib
from pathlib import Path

from filelock import BaseFileLock

from ..errors import Fault, InputError, ParameterError
from ..files import content_lines, expand_path, own_neighbour, read_text, replace_text, take_lock

#: In place of a path: keep nothing. For simulations and for reading recordings.
IN_MEMORY = ":memory:"
#: What all of Bob's rings share. It ends as a key's own file does, so that backups take it too.
DATABASE_NAME = "rings.sqlite.bob.state"

StateSource = str | os.PathLike[str] | None
Entries = dict[str, tuple[int, ...]]

_MARKS = ("tagpla-state-v1", "tagpla-state-v2")
_MOST_BYTES = 1 << 27
_ENTRY = re.compile(r"[0-9a-z-]+( [0-9a-f]+)+")
_DEFAULT_NAME = re.compile(r"[0-9a-f]{16}\.(alice|bob|tagger)\.state")
#: What to do about a damaged file, for each role.
WAY_OUT = {
    "alice": "delete it. Alice then takes her next counter from the clock, so check the date",
    "bob": "change the key, and then delete it. With no file or an older copy, frames that Bob "
    "has accepted under this key would pass again",
    "tagger": "delete it. The tagger then takes its nonces from the clock, so check the date",
}


def state_path(source: StateSource, fingerprint: bytes, role: str) -> Path | None:
    """By default the file is named after the key itself, so renaming a key file loses nothing."""
    if not isinstance(source, str | os.PathLike | None):
        raise ParameterError("state", f"must be a path or {IN_MEMORY!r}")
    if source == IN_MEMORY:
        return None
    name = f"{fingerprint.hex()}.{role}.state"
    if not source:
        return in_state_folder(name)
    path = Path(os.path.realpath(expand_path(source)))
    # A database stands for its whole folder. Only its name is looked at, since closing the file
    # would drop the locks that SQLite holds on it in this process.
    return path.with_name(name) if path.name == DATABASE_NAME else path


def has_default_name(path: Path) -> bool:
    """Whether `path` is named as a key's own file in a state folder is."""
    return bool(_DEFAULT_NAME.fullmatch(path.name))


def in_state_folder(name: str) -> Path:
    """The path of the file `name` in the user's state folder."""
    # The variable is taken as it stands, since expanding it could move counters that are in use.
    if home := os.environ.get("XDG_STATE_HOME"):
        return Path(home, "tagpla", name)
    # The first release used Linux's folder on every system, and a lost window admits replays.
    first = expand_path(f"~/.local/state/tagpla/{name}")
    if first.startswith("~"):
        raise InputError("this account has no home folder for the state. Set XDG_STATE_HOME.")
    if os.path.exists(first):  # noqa: PTH110 (pathlib raises where a folder is unreadable)
        return Path(first)
    import platformdirs

    return Path(platformdirs.user_state_dir("tagpla", False), name)


def _checksum(lines: list[str]) -> str:
    return f"crc32 {zlib.crc32(' '.join(lines).encode()):08x}"


def _line(name: str, numbers: tuple[int, ...]) -> str:
    return name + " %x" * len(numbers) % numbers


@functools.lru_cache(maxsize=1024)
def _version_1_line(name: str, numbers: tuple[int, ...]) -> str | None:
    return _line(name, numbers) if max(numbers) < 1 << 64 else None


def _lines(role: str, entries: Entries) -> list[str]:
    """In the lowest version that holds the `entries`."""
    mark, lines = _MARKS[0], []
    for name, numbers in entries.items():
        # Longer lines would also make the cache large.
        line = _version_1_line(name, numbers) if len(numbers) <= 64 else None
        if line is None:
            mark, line = _MARKS[1], _line(name, numbers)
        lines.append(line)
    return [f"{mark} {role}", *lines]


def _lock_of(path: Path) -> Path:
    """Taking a lock empties its file, so beside a name that the user chose it has one of ours."""
    first = Path(f"{path}.lock")
    if has_default_name(path):
        return first
    if sys.platform != "win32" and first.is_file():
        # A process of the first release, which locked that file, may still be running.
        with contextlib.suppress(ImportError, PermissionError), first.open("rb") as file:
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                raise TimeoutError from None
    return own_neighbour(path, "lock")


def check_is_file(path: Path) -> None:
    """Refuse a folder, a pipe or a device at `path`, where state is to be kept."""
    if os.path.exists(path) and not path.is_file():  # noqa: PTH110
        raise InputError(f"the state {str(path)!r} is not an ordinary file. Name another.")


def read_state(path: Path, own_role: str) -> Entries:
    """Needs no lock, since each write replaces the whole file."""
    check_is_file(path)
    if not os.path.exists(path):  # noqa: PTH110
        return {}
    lines, name = content_lines(read_text(path, "state file", _MOST_BYTES)), str(path)
    mark, _, role = lines[0].partition(" ") if lines else ("", "", "")
    if mark not in _MARKS and re.fullmatch(r"tagpla-state-v\d{1,4}", mark):
        raise InputError(f"{name!r} is a {mark} file, which needs a newer tagpla. Upgrade.")
    if mark in _MARKS and role in WAY_OUT and role != own_role:
        raise InputError(f"{name!r} is {role}'s state. Give each end a file of its own.")
    if mark.startswith(("tagpla-key", "tagpla-ring")):
        raise InputError(f"{name!r} is a key, not a state file. Name another file.")
    is_sound = mark in _MARKS and lines[-1] == _checksum(lines[:-1])
    if not is_sound or not all(map(_ENTRY.fullmatch, lines[1:-1])):
        raise InputError(
            f"{name!r} is damaged, or no state file. If it is the right file: {WAY_OUT[own_role]}."
        )
    rows = (line.split() for line in lines[1:-1])
    return {entry: tuple(int(n, 16) for n in numbers) for entry, *numbers in rows}


class StateFile:
    """Some numbers for each name. One process at a time holds it, from `open` to `close`.

    `open` waits for up to `patience_s` for another process to let go.
    """

    def __init__(self, path: Path | None, role: str, patience_s: float = 0.0) -> None:
        self._path, self._role, self._patience_s = path, role, patience_s
        self._entries: Entries = {}
        self._lock: BaseFileLock | None = None
        self.open()

    def open(self) -> None:
        if self._path is None or self._lock is not None:
            return
        self._lock = self._take_lock(self._path)
        try:
            self._entries = read_state(self._path, self._role) or self._entries
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        if self._lock is not None:
            self._lock.release()
            self._lock = None

    def get(self, name: str) -> tuple[int, ...]:
        return self._entries.get(name, ())

    def entries(self) -> Entries:
        """A copy of all that it holds."""
        return dict(self._entries)

    def put(self, name: str, numbers: tuple[int, ...]) -> None:
        self.update({name: numbers})

    def update(self, changes: Entries) -> None:
        """When this returns, the numbers are on the disk. A name that has none is removed."""
        entries = {name: numbers for name, numbers in (self._entries | changes).items() if numbers}
        if self._path is not None:
            self.check_is_held()
            self._write(self._path, entries)
        self._entries = entries

    def check_is_held(self) -> None:
        """Raise a `Fault` unless this process holds the file."""
        if self._lock is None:
            raise Fault(f"the state file {str(self._path)!r} was used after it was closed")

    def _take_lock(self, path: Path) -> BaseFileLock:
        name = str(path)
        try:
            check_is_file(path)
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            # A file of its own, since each write replaces the state file.
            return take_lock(_lock_of(path), self._patience_s)
        except TimeoutError:
            raise InputError(
                f"another {self._role} is using the state file {name!r}. Stop that one first."
            ) from None
        except OSError as error:
            # A new place alone would start Bob with an empty window.
            raise InputError(
                f"cannot keep state at {name!r}: {error.strerror}. Make its folder writable, or "
                "name another place and move the file there if it exists."
            ) from None

    def _write(self, path: Path, entries: Entries) -> None:
        lines = _lines(self._role, entries)
        try:
            replace_text(path, "\n".join([*lines, _checksum(lines), ""]))
        except OSError as error:
            raise Fault(
                f"cannot write the state file {str(path)!r}: {error.strerror}. "
                "Nothing in it is lost; make room or mend the disk, and start again."
            ) from None
