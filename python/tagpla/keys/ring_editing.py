"""Adding keys to a ring's file and revoking them, with its comments kept."""

import contextlib
import os
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from ..core.keys import Key, fingerprint
from ..errors import Fault, InputError, ParameterError
from ..files import content_of, own_neighbour, read_text, replace_text, take_lock
from .key_file import RING_MARK
from .ring import (
    MOST_MEMBERS,
    MOST_RING_BYTES,
    Member,
    name_fault,
    name_key,
    parse_member,
    parse_ring,
)

_PATIENCE_S = 60


@contextlib.contextmanager
def _editing(given: Path, may_create: bool) -> Iterator[tuple[list[str], dict[int, Member]]]:
    """The ring's lines and members. The lines are written back unless the body raises."""
    path = Path(os.path.realpath(given))
    try:
        # A file of its own, since the ring itself is replaced.
        lock = take_lock(own_neighbour(path, "lock"), _PATIENCE_S)
    except TimeoutError:
        raise Fault(f"another program is editing {str(given)!r}. Try again.") from None
    except OSError as error:
        raise InputError(
            f"cannot edit {str(given)!r}: {error.strerror}. Check the path and its folder."
        ) from None
    try:
        is_new = may_create and not path.exists()
        text = RING_MARK if is_new else read_text(path, "key ring", MOST_RING_BYTES, True)
        lines = text.splitlines()
        yield lines, parse_ring(text, str(given))
        try:
            replace_text(path, "\n".join([*lines, ""]))
        except OSError as error:
            raise Fault(
                f"cannot write {str(given)!r}: {error.strerror}. It is unchanged."
            ) from None
    finally:
        lock.release()


def add_key(path: Path, key: Key, name: str) -> Member:
    """Make the ring if there is none. A name may have several keys, as during a rotation."""
    if fault := name_fault(name):
        raise ParameterError("name", f"will not do: {fault}")
    member = Member(unicodedata.normalize("NFC", name), fingerprint(key), key)
    with _editing(path, may_create=True) as (lines, members):
        if (other := members.get(member.key_id)) is not None:
            raise InputError(
                f"the ring has, or has revoked, this key or one with its id, for {other.name!r}. "
                "Make a new key."
            )
        if len(members) >= MOST_MEMBERS:
            raise InputError(f"the ring is full, at {MOST_MEMBERS} keys. Start another.")
        lines.append(member.line())
    return member


def revoke(path: Path, which: str) -> list[Member]:
    """Revoke the key with this fingerprint, or all with this name, and erase the secret."""
    wanted, revoked = name_key(content_of(which)), []
    with _editing(path, may_create=False) as (lines, _):
        for index in [i for i, line in enumerate(lines) if content_of(line)][1:]:
            member = parse_member(lines[index])
            if member.key and wanted in (member.fingerprint.hex(), name_key(str(member.name))):
                revoked.append(Member(member.name, member.fingerprint, None))
                _, mark, comment = lines[index].partition("#")
                lines[index] = f"{revoked[-1].line()} {mark}{comment}".rstrip()
        if not revoked:
            raise InputError(
                "no key in service has that name or fingerprint. See `tagpla ring list`."
            )
    return revoked
