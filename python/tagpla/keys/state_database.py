"""The one file in which Bob keeps the state of all the keys of his rings.

It is an SQLite database, so a write costs the same however many senders he knows, and several Bobs
can share it. In version 1, each row of the table `entries` is one line of a state file: its `name`,
its hexadecimal `numbers`, and the `crc32` of the two with a blank between them.
"""

import contextlib
import os
import sqlite3
import threading
import zlib
from collections.abc import Iterator
from pathlib import Path

from ..errors import Fault, InputError
from ..files import own_neighbour, rename_durably, take_lock
from .state import (
    DATABASE_NAME,
    WAY_OUT,
    Entries,
    StateSource,
    check_is_file,
    has_default_name,
    in_state_folder,
    state_path,
)

_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"tpla", "big")
# Another Bob holds the file only while he writes.
_PATIENCE_S = 10.0
# Old versions of SQLite take at most 999 values in one statement.
_ROWS_AT_ONCE = 300
_SCHEMA = f"""
    PRAGMA application_id = {_APPLICATION_ID};
    PRAGMA user_version = {_VERSION};
    CREATE TABLE entries (name TEXT PRIMARY KEY, numbers TEXT, crc32 INTEGER) WITHOUT ROWID;
"""
# Unlike a write-ahead log, this journal leaves all in one file, and works on a network share.
_DURABILITY = "PRAGMA journal_mode = TRUNCATE; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;"


def _checksum(name: object, numbers: object) -> int:
    return zlib.crc32(f"{name} {numbers}".encode())


def database_for(source: StateSource) -> "StateDatabase | None":
    """The database that goes with `source`, if that is the state folder or a file of one."""
    if not source:
        return StateDatabase(in_state_folder(DATABASE_NAME))
    path = state_path(source, bytes(8), "bob")
    if path is None or not has_default_name(path):
        return None
    return StateDatabase(path.with_name(DATABASE_NAME))


class StateDatabase:
    """The database at `path`, which is made on the first write. Any thread may use it.

    It does not keep two Bobs from using one key: each must hold that key's own state file.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._connection: sqlite3.Connection | None = None
        self._turn = threading.Lock()

    def check(self) -> None:
        """Refuse a damaged file now. A row that damage has hidden would admit replays."""
        with self._reading() as connection:
            if connection is None:
                return
            if connection.execute("PRAGMA integrity_check").fetchall() != [("ok",)]:
                raise self._damaged()
            for row in connection.execute("SELECT * FROM entries"):
                self._check_row(*row)

    def entries_of(self, fingerprint: bytes) -> Entries:
        """All that is stored for the key with this `fingerprint`."""
        with self._reading() as connection:
            if connection is None:
                return {}
            # The full stop is the character after the hyphen that ends the fingerprint.
            bounds = f"{fingerprint.hex()}-", f"{fingerprint.hex()}."
            query = "SELECT * FROM entries WHERE name >= ? AND name < ?"
            rows = connection.execute(query, bounds).fetchall()
        for row in rows:
            self._check_row(*row)
        return {name: tuple(int(n, 16) for n in numbers.split()) for name, numbers, _ in rows}

    def update(self, changes: Entries) -> None:
        """When this returns, all of the `changes` are on the disk."""
        values: list[object] = []
        for name, numbers in changes.items():
            text = ("%x " * len(numbers) % numbers).rstrip()
            values += name, text, _checksum(name, text)
        try:
            with self._turn, self._connected() or self._created() as connection:
                for first in range(0, len(values), 3 * _ROWS_AT_ONCE):
                    some = values[first : first + 3 * _ROWS_AT_ONCE]
                    places = ", ".join(["(?, ?, ?)"] * (len(some) // 3))
                    connection.execute(f"REPLACE INTO entries VALUES {places}", some)
        except (sqlite3.Error, OSError) as error:
            raise Fault(
                f"cannot write the state file {str(self._path)!r}: {error}. "
                "Nothing in it is lost; make room or mend the disk, and start again."
            ) from None

    def close(self) -> None:
        """Let go of the file, until it is next needed."""
        with self._turn:
            if self._connection:
                self._connection.close()
                self._connection = None

    @contextlib.contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection | None]:
        try:
            with self._turn:
                yield self._connected()
        except sqlite3.OperationalError as error:
            raise InputError(
                f"cannot read the state file {str(self._path)!r}: {error}. Check who owns it, and "
                f"that no other program holds it. If it is damaged: {WAY_OUT['bob']}."
            ) from None
        except (sqlite3.Error, UnicodeError):
            raise self._damaged() from None

    def _connected(self) -> sqlite3.Connection | None:
        """`None` if there is no file yet."""
        if self._connection is None and os.path.lexists(self._path):
            check_is_file(self._path)
            # In this mode, SQLite makes no empty database in the place of one that has gone.
            address = f"{self._path.absolute().as_uri()}?mode=rw"
            connection = sqlite3.connect(
                address, timeout=_PATIENCE_S, check_same_thread=False, uri=True
            )
            try:
                self._check_version(connection)
                connection.executescript(_DURABILITY)
            except BaseException:
                connection.close()
                raise
            self._connection = connection
        return self._connection

    def _created(self) -> sqlite3.Connection:
        """The file gets its name only when it is whole, so an empty one is known for damage."""
        self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = take_lock(own_neighbour(self._path, "lock"), _PATIENCE_S)
        try:
            if not os.path.lexists(self._path):
                draft = own_neighbour(self._path, "draft")
                draft.unlink(missing_ok=True)
                draft.touch(0o600)
                with contextlib.closing(sqlite3.connect(draft)) as connection:
                    connection.executescript(f"BEGIN; {_SCHEMA} COMMIT;")
                rename_durably(draft, self._path)
        finally:
            lock.release()
        created = self._connected()
        assert created is not None
        return created

    def _check_version(self, connection: sqlite3.Connection) -> None:
        (application,) = connection.execute("PRAGMA application_id").fetchone()
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        if application != _APPLICATION_ID:
            raise self._damaged()
        if version != _VERSION:
            raise InputError(
                f"{str(self._path)!r} is of version {version}, which needs a newer tagpla. Upgrade."
            )

    def _check_row(self, name: object, numbers: object, checksum: object) -> None:
        if checksum != _checksum(name, numbers):
            raise self._damaged()

    def _damaged(self) -> InputError:
        return InputError(
            f"{str(self._path)!r} is damaged, or no state file. It serves every key that Bob has "
            f"heard through a ring. For each of them: {WAY_OUT['bob']}."
        )
