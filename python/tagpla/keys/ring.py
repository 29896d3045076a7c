"""Key rings: the keys of many Alices, each under a name.

Version 1 is text: `tagpla-ring-v1`, then lines of `key DIGITS NAME` or `revoked FINGERPRINT NAME`.
"""

import logging
import re
import threading
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ..core.keys import Key, fingerprint, key_id_of, secret_of
from ..errors import InputError
from ..files import UNREADABLE, content_lines, content_of, read_text
from .key_file import RING_MARK, KeySource, key_in, key_path, warn_if_readable

MOST_MEMBERS = 100_000
MOST_RING_BYTES = 1 << 25
#: A block keeps the ciphers, and with them the last batch, of this many of a ring's keys.
KEYS_KEPT_READY = 256
_MOST_NAME_CHARACTERS = 64
_DIGITS = {"key": "[0-9a-fA-F]{64}", "revoked": "[0-9a-fA-F]{16}"}

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Member:
    """`key` is `None` once it is revoked. A lone key has no name."""

    name: str | None
    fingerprint: bytes
    key: Key | None

    @property
    def key_id(self) -> int:
        return key_id_of(self.fingerprint)

    def line(self) -> str:
        if self.key is None:
            return f"revoked {self.fingerprint.hex()} {self.name}"
        return f"key {secret_of(self.key).hex()} {self.name}"


def name_key(name: str) -> str:
    """What two spellings of one name have in common, whatever their case and Unicode form."""
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold())


def name_fault(name: str) -> str | None:
    """Why `name` cannot be in a ring, if it cannot. Such a name is plain text wherever it goes."""
    if UNREADABLE in name or re.search("[\ud800-\udfff]", name):
        return "the name is not in UTF-8; save or type it so"
    is_plain = name.isprintable() and name == content_of(name)
    if not is_plain or not 0 < len(name) <= _MOST_NAME_CHARACTERS:
        return f"a name must be 1 to {_MOST_NAME_CHARACTERS} printable characters, with no #"
    if re.search(_DIGITS["key"], name):
        return "the name looks like a key"
    return None


def parse_member(line: str) -> Member:
    word, digits, name = [*content_of(line).split(" ", 2), "", ""][:3]
    word = word.lower()
    if word not in _DIGITS or not re.fullmatch(_DIGITS[word], digits):
        raise InputError("a line must be `key`, 64 hexadecimal digits and a name")
    if fault := name_fault(name):
        raise InputError(fault)
    name = unicodedata.normalize("NFC", name)
    if word == "revoked":
        return Member(name, bytes.fromhex(digits), None)
    key = Key(bytes.fromhex(digits))
    return Member(name, fingerprint(key), key)


def parse_ring(text: str, where: str) -> dict[int, Member]:
    """The members by key id. Errors give a line's number but never its text, which is secret."""
    lines = [(number, line) for number, line in enumerate(text.splitlines(), 1) if content_of(line)]
    if not lines or content_of(lines[0][1]).lower() != RING_MARK:
        raise InputError(
            f"{where!r} does not begin {RING_MARK}. Make a ring with `tagpla ring add`."
        )
    if len(lines) - 1 > MOST_MEMBERS:
        raise InputError(f"{where!r} has more than {MOST_MEMBERS} keys. Split it.")
    members: dict[int, Member] = {}
    for number, line in lines[1:]:
        try:
            member = parse_member(line)
        except InputError as error:
            raise InputError(f"{where!r}, line {number}: {error}.") from None
        # Bob tests one key for each burst, so that his target needs no correction.
        if members.setdefault(member.key_id, member) is not member:
            raise InputError(
                f"{where!r}, line {number}: an earlier line has this key, or one with its id. "
                "Remove the line, and give that sender a new key."
            )
    return members


class KeyRing:
    """The keys that Bob knows now. It follows its file, so keys come and go while he runs."""

    def __init__(self, members: Iterable[Member], path: Path | None = None) -> None:
        self._members = {member.key_id: member for member in members}
        self._path = path
        #: It goes up whenever the members may have changed.
        self.generation = 0
        self._stamp: tuple[int, ...] | None = None
        self._lock = threading.Lock()

    @classmethod
    def of(cls, source: "RingSource") -> "KeyRing":
        """A ring as it is, or a lone key as a ring of one."""
        keys = load_keys(source)
        return keys if isinstance(keys, KeyRing) else cls([Member(None, fingerprint(keys), keys)])

    def find(self, key_id: int) -> Member | None:
        return self._members.get(key_id)

    def members(self) -> list[Member]:
        return list(self._members.values())

    def refresh(self) -> None:
        """Read the file again if it has changed. While it is unreadable, no key is known."""
        if self._path is None:
            return
        with self._lock:
            stamp = _stamp_of(self._path)
            if stamp == self._stamp:
                return
            self._stamp = stamp
            try:
                text = read_text(self._path, "key ring", MOST_RING_BYTES)
                self._members = parse_ring(text, str(self._path))
            except InputError as error:
                self._members = {}
                _log.warning("rejecting every frame until the key ring is mended: %s", error)
            self.generation += 1


RingSource = KeySource | KeyRing


def _stamp_of(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def load_keys(source: RingSource) -> Key | KeyRing:
    """Whichever the file holds."""
    if isinstance(source, Key | KeyRing):
        return source
    path = key_path(source)
    stamp, text = _stamp_of(path), read_text(path, "key file", MOST_RING_BYTES)
    if content_lines(text)[:1] != [RING_MARK]:
        return key_in(text, path)
    warn_if_readable(path)
    # A pipe can be read only once.
    ring = KeyRing(
        parse_ring(text, str(path)).values(), path.absolute() if path.is_file() else None
    )
    ring._stamp = stamp
    return ring
