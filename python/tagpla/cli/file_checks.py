"""Checks on the files that a command is about to write, before it empties any."""

import itertools
import logging
import os
from collections.abc import Sequence
from pathlib import Path

from ..errors import InputError
from ..files import STANDARD_STREAM
from ..keys.state import IN_MEMORY

_log = logging.getLogger(__name__)

#: A flag, and a file that it names.
NamedFile = tuple[str, Path]


def _is_same_file(first: Path, second: Path) -> bool:
    if STANDARD_STREAM in (first, second):
        return False
    if first.is_file() and second.is_file():
        return first.samefile(second)
    return not first.exists() and os.path.realpath(first) == os.path.realpath(second)


def check_writable(written: Sequence[NamedFile]) -> None:
    for flag, path in written:
        if path == STANDARD_STREAM:
            continue
        place = path if path.exists() else path.parent
        if path.is_dir() or not (path.parent.is_dir() and os.access(place, os.W_OK)):
            raise InputError(f"cannot write {flag} {str(path)!r}. Check the path and who owns it.")


def refuse_overwriting(written: Sequence[NamedFile], read: Sequence[NamedFile]) -> None:
    pairs = [*itertools.combinations(written, 2), *itertools.product(written, read)]
    for (flag, path), (other_flag, other) in pairs:
        if _is_same_file(path, other):
            raise InputError(
                f"{flag} would overwrite {str(other)!r}, which {other_flag} names. "
                "Choose another file."
            )


def state_for(given: str | None, is_live: bool) -> str | None:
    """Bob's. A recording is old by nature, so it spends no counters."""
    if is_live and given == IN_MEMORY:
        _log.warning("with no state file, frames can be replayed to Bob after he restarts")
    return given or (None if is_live else IN_MEMORY)
