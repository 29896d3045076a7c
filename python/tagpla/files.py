"""Users' paths and small files: read however an editor saved them, locked, and replaced whole."""

import codecs
import contextlib
import errno
import inspect
import io
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING

from .errors import InputError

if TYPE_CHECKING:
    from filelock import BaseFileLock

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Editors and web pages slip these in, and nobody can see them.
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
#: Stands for bytes that are not in the file's encoding.
UNREADABLE = "\ufffd"
#: Stands for standard input, or for standard output.
STANDARD_STREAM = Path("-")
_BINARY = getattr(os, "O_BINARY", 0)
_RENAME_TRIES, _RENAME_PAUSE_S = 100, 0.01


def expand_path(given: str | os.PathLike[str]) -> str:
    """Replace a leading `~` or `~NAME` with that home folder. Every user's path goes through here.

    Nothing else changes, so `-`, `:memory:` and `$NAME` stay. A second call changes nothing.
    """
    # `Path.expanduser` raises where there is no such user, though a file may have that name.
    text = os.path.expanduser(given)  # noqa: PTH111
    # `Path` drops the "./" of "./~/x", which a second call would then look for in the home folder.
    tidied = str(Path(text))
    is_ambiguous = os.path.expanduser(tidied) != tidied  # noqa: PTH111
    return str(Path.cwd() / text) if is_ambiguous else text


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # Our files begin with ASCII, so a zero there means UTF-16 with no mark.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(data.find(0), "utf-8")


def read_text(path: Path, what: str, most_bytes: int, keeps_bytes: bool = False) -> str:
    """With `keeps_bytes`, `replace_text` writes back even what is not in the file's encoding."""
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(
            f"cannot read the {what} {str(path)!r}: {error.strerror}. Check the path."
        ) from None
    if len(data) > most_bytes:
        raise InputError(f"{str(path)!r} is too large to be a {what}. Check the path.")
    return decode_text(data, keeps_bytes)


def decode_text(data: bytes, keeps_bytes: bool = False) -> str:
    """The text in `data`, whether an editor saved it as UTF-8, UTF-16 or UTF-32."""
    # Comments may be in any code page, so undecodable bytes are no error here.
    encoding = _encoding(data)
    errors = "surrogateescape" if keeps_bytes and encoding == "utf-8" else "replace"
    return data.decode(encoding, errors).translate(_INVISIBLE)


def is_stream(path: Path) -> bool:
    """Whether `path` names a pipe, a device or a standard stream, and so may be live."""
    # Unlike `Path`'s methods, these raise no error for a name that is too long.
    is_special = os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))  # noqa: PTH110, PTH112, PTH113
    return path == STANDARD_STREAM or is_special


def open_binary(path: Path, mode: str, buffering: int = -1) -> IO[bytes]:
    """Open `path`, or the standard stream that it stands for, in the `mode` "rb" or "wb"."""
    if path == STANDARD_STREAM:
        return open(0 if mode == "rb" else 1, mode, buffering, closefd=False)
    return path.open(mode, buffering)


def lines_as_they_come(path: Path, max_characters: int) -> Iterator[str | None]:
    """The lines of a pipe, decoded as by `read_text`. One that is too long is `None`."""
    with open_binary(path, "rb") as file:
        assert isinstance(file, io.BufferedReader)
        text = io.TextIOWrapper(file, _encoding(file.peek()), "replace")
        while line := text.readline(max_characters):
            is_whole = len(line) < max_characters
            while len(line) == max_characters and not line.endswith("\n"):
                line = text.readline(max_characters)
            yield line.translate(_INVISIBLE) if is_whole else None


def content_of(line: str) -> str:
    """A line without its `#` comment and stray blanks."""
    return " ".join(line.partition("#")[0].split())


def content_lines(text: str) -> list[str]:
    """The lines that say something, in lower case."""
    return [content.lower() for content in map(content_of, text.splitlines()) if content]


def own_neighbour(path: Path, purpose: str) -> Path:
    """A name beside `path` that no file of the user's has."""
    return path.with_name(f".{path.name}.tagpla-{purpose}")


def sync_to_disk(descriptor: int) -> None:
    """Return once what was written to the file would outlast a power cut."""
    if sys.platform == "darwin":
        import fcntl

        # There `fsync` leaves the data in the drive's cache. Like SQLite, we settle for it where
        # the file system refuses more, as a network share may.
        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
        except OSError as error:
            if error.errno in (errno.EIO, errno.ENOSPC, errno.EDQUOT):
                raise
    os.fsync(descriptor)


def replace_text(path: Path, text: str) -> None:
    """After a crash at any moment, `path` holds either its old text or the new.

    A new file is for its owner only. The caller must hold a lock on it.
    """
    draft = own_neighbour(path, "draft")
    draft.unlink(missing_ok=True)
    descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL | _BINARY, 0o600)
    try:
        with os.fdopen(descriptor, "wb") as file:
            with contextlib.suppress(FileNotFoundError, PermissionError):
                _copy_permissions(path, descriptor)
            file.write(text.encode(errors="surrogateescape"))
            file.flush()
            sync_to_disk(descriptor)
        rename_durably(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def rename_durably(draft: Path, path: Path) -> None:
    """Give `draft` the name `path`, and return once that would outlast a power cut."""
    _rename(draft, path)
    # Windows cannot open a folder, and keeps a journal of renamings instead.
    with contextlib.suppress(PermissionError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            sync_to_disk(folder)
        finally:
            os.close(folder)


def _copy_permissions(path: Path, descriptor: int) -> None:
    old = path.stat()
    # Windows has neither call. There a file takes its permissions from its folder.
    for name, values in ("fchmod", [old.st_mode]), ("fchown", [old.st_uid, old.st_gid]):
        if hasattr(os, name):
            getattr(os, name)(descriptor, *values)


def _rename(draft: Path, path: Path) -> None:
    """Windows refuses while any process reads the file, as Bob or a virus scanner may."""
    for _ in range(_RENAME_TRIES):
        with contextlib.suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(_RENAME_PAUSE_S)
    draft.replace(path)


def take_lock(path: Path, patience_s: float = 0.0) -> "BaseFileLock":
    """Hold the file `path` until `release`. `TimeoutError` if another holder keeps it too long."""
    # Only now, since `doctor` imports this file and must start with no library installed.
    import filelock

    # One thread takes a block's lock and another releases it, which needs a flag from 3.11 on.
    if "thread_local" in inspect.signature(filelock.BaseFileLock.__init__).parameters:
        lock = filelock.FileLock(str(path), thread_local=False)
    else:
        lock = filelock.FileLock(str(path))
    # filelock would make a missing folder.
    path.parent.stat()
    lock.acquire(patience_s)
    return lock
