"""Adding keys to a ring's file and revoking them, with its comments kept."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path

from ..errors import Fault, InputError, ParameterError
from ..textfile import content_of, read_text, replace_text
from .keyfile import RING_MARK
from .keys import Key, fingerprint
from .ring import MOST_MEMBERS, MOST_RING_BYTES, Member, name_fault, parse_member, parse_ring


@contextlib.contextmanager
def _editing(given: Path, may_create: bool) -> Iterator[tuple[list[str], dict[int, Member]]]:
    """The ring's lines and members. The lines are written back unless the body raises."""
    path = Path(os.path.realpath(given))
    try:
        folder = os.open(path.parent, os.O_RDONLY)
    except OSError as error:
        raise InputError(
            f"cannot reach {str(given)!r}: {error.strerror}. Check the path."
        ) from None
    try:
        # On the folder, since the file itself is replaced.
        fcntl.flock(folder, fcntl.LOCK_EX)
        is_new = may_create and not path.exists()
        text = RING_MARK if is_new else read_text(path, "key ring", MOST_RING_BYTES)
        lines = text.splitlines()
        yield lines, parse_ring(text, str(given))
        try:
            replace_text(path, "\n".join([*lines, ""]))
        except OSError as error:
            raise Fault(
                f"cannot write {str(given)!r}: {error.strerror}. It is unchanged."
            ) from None
    finally:
        os.close(folder)


def add_key(path: Path, key: Key, name: str) -> Member:
    """Make the ring if there is none. A name may have several keys, as during a rotation."""
    if fault := name_fault(name):
        raise ParameterError("name", f"will not do: {fault}")
    member = Member(name, fingerprint(key), key)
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
    wanted, revoked = content_of(which).casefold(), []
    with _editing(path, may_create=False) as (lines, _):
        for index in [i for i, line in enumerate(lines) if content_of(line)][1:]:
            member = parse_member(lines[index])
            if member.key and wanted in (member.fingerprint.hex(), str(member.name).casefold()):
                revoked.append(Member(member.name, member.fingerprint, None))
                _, mark, comment = lines[index].partition("#")
                lines[index] = f"{revoked[-1].line()} {mark}{comment}".rstrip()
        if not revoked:
            raise InputError(
                "no key in service has that name or fingerprint. See `tagpla ring list`."
            )
    return revoked
