"""The small text files that users keep: read however an editor saved them, and replaced whole."""

import codecs
import contextlib
import os
from pathlib import Path

from .errors import InputError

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


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # Our files begin with ASCII, so a zero there means UTF-16 with no mark.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(data.find(0), "utf-8")


def read_text(path: Path, what: str, most_bytes: int) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(
            f"cannot read the {what} {str(path)!r}: {error.strerror}. Check the path."
        ) from None
    if len(data) > most_bytes:
        raise InputError(f"{str(path)!r} is too large to be a {what}. Check the path.")
    # Comments may be in any code page, so undecodable bytes are no error here.
    return data.decode(_encoding(data), errors="replace").translate(_INVISIBLE)


def content_of(line: str) -> str:
    """A line without its `#` comment and stray blanks."""
    return " ".join(line.partition("#")[0].split())


def content_lines(text: str) -> list[str]:
    """The lines that say something, in lower case."""
    return [content.lower() for content in map(content_of, text.splitlines()) if content]


def replace_text(path: Path, text: str) -> None:
    """After a crash at any moment, `path` holds either its old text or the new.

    A new file is for its owner only. The caller must hold a lock on it.
    """
    draft = Path(f"{path}.new")
    draft.unlink(missing_ok=True)
    descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    try:
        with os.fdopen(descriptor, "w", encoding="utf-8") as file:
            with contextlib.suppress(FileNotFoundError, PermissionError):
                old = path.stat()
                os.fchmod(descriptor, old.st_mode)
                os.fchown(descriptor, old.st_uid, old.st_gid)
            file.write(text)
            file.flush()
            os.fsync(descriptor)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
