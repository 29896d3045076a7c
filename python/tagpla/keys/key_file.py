"""Key files. Version 1 is one line: `tagpla-key-v1`, a blank, and 64 hexadecimal digits."""

import atexit
import functools
import logging
import os
import re
import shutil
import stat
import tempfile
from pathlib import Path

from ..core.keys import KEY_BYTES, Key, fingerprint, secret_of
from ..errors import Fault, InputError
from ..files import content_lines, expand_path, read_text, sync_to_disk

KeySource = Key | str | os.PathLike[str]

RING_MARK = "tagpla-ring-v1"

_log = logging.getLogger(__name__)
_MARK = "tagpla-key-v1"
_MOST_BYTES = 1 << 16
_MAKE_ONE = "Make a key with `tagpla keygen FILE`."
_throwaways: set[bytes] = set()


def save_key(key: Key, path: str | os.PathLike[str]) -> None:
    """Write a new key file that only its owner can read. An existing file is never replaced."""
    name = expand_path(path)
    try:
        descriptor = os.open(name, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise InputError(
            f"{name!r} exists, and a key is never overwritten. Choose another name."
        ) from None
    except OSError as error:
        raise InputError(f"cannot create {name!r}: {error.strerror}. Check the path.") from None
    try:
        with os.fdopen(descriptor, "w", encoding="ascii", newline="\n") as file:
            file.write(f"{_MARK} {secret_of(key).hex()}\n")
            file.flush()
            sync_to_disk(descriptor)
    except OSError as error:
        Path(name).unlink()
        raise Fault(f"cannot write {name!r}: {error.strerror}. Try another disk.") from None


def load_key(source: KeySource) -> Key:
    """The key in the file that `source` names, or `source` itself if it is a `Key`."""
    if isinstance(source, Key):
        return source
    path = key_path(source)
    return key_in(read_text(path, "key file", _MOST_BYTES), path)


def key_path(source: object) -> Path:
    # These messages never quote their input, which may be a key given in the wrong place.
    if not isinstance(source, str | os.PathLike) or not os.fspath(source):
        raise InputError(f"key must be the path of a key file. {_MAKE_ONE}")
    path = Path(expand_path(source))
    if re.search(r"[0-9a-fA-F]{64}", path.name) and not os.path.exists(path):  # noqa: PTH110
        raise InputError("key must be the path of a key file, not the key itself.")
    return path


def key_in(text: str, path: Path) -> Key:
    """The key in `text`, which was read from `path`."""
    name, (mark, _, digits) = str(path), " ".join(content_lines(text)).partition(" ")
    if mark == RING_MARK:
        raise InputError(f"{name!r} is a key ring, which only Bob can use. Give one key's file.")
    if mark != _MARK and re.fullmatch(r"tagpla-(key|ring)-v\d{1,4}", mark):
        raise InputError(f"{name!r} is a {mark} file, which needs a newer tagpla. Upgrade.")
    if mark != _MARK:
        raise InputError(f"{name!r} is not a key file: it does not begin {_MARK}. {_MAKE_ONE}")
    digits = digits.replace(" ", "")
    if not re.fullmatch(r"[0-9a-f]{64}", digits):
        raise InputError(
            f"the key in {name!r} is damaged: it must be 64 hexadecimal digits. Copy it again."
        )
    warn_if_readable(path)
    return Key(bytes.fromhex(digits))


def warn_if_readable(path: Path) -> None:
    mode = path.stat().st_mode
    # Windows has no such modes, and reports every file as readable by all.
    if hasattr(os, "getuid") and stat.S_ISREG(mode) and mode & (stat.S_IRGRP | stat.S_IROTH):
        _warn_of_readers(str(path))


@functools.cache
def _warn_of_readers(name: str) -> None:
    _log.warning("other users can read the key file %r; protect it with chmod 600", name)


def throwaway_key(name: str = "alice") -> str:
    """The path of a random key that lasts as long as this process, for simulations.

    The same `name` gives the same key, and another name another key.
    """
    return _throwaway_key(name)


@functools.cache
def _throwaway_key(_name: str) -> str:
    folder = tempfile.mkdtemp(prefix="tagpla-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    path = str(Path(folder, "throwaway.key"))
    save_key(key := Key.generate(), path)
    _throwaways.add(fingerprint(key))
    return path


def published_key(number: int) -> Key:
    """A key that anyone can make from `number`, for repeatable runs. It counts as a throwaway."""
    key = Key(f"published key {number}".encode().ljust(KEY_BYTES))
    _throwaways.add(fingerprint(key))
    return key


def is_throwaway(its_fingerprint: bytes) -> bool:
    return its_fingerprint in _throwaways
