"""The shared master key, and the keys derived from it."""

import secrets
from typing import NoReturn

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from ..errors import InputError

KEY_BYTES = 32


class Key:
    """A 256-bit master key. It shows nothing of itself in a `repr`, and cannot be pickled."""

    __slots__ = ("_derived", "_secret")

    def __init__(self, secret: bytes) -> None:
        if not isinstance(secret, bytes) or len(secret) != KEY_BYTES:
            raise InputError(f"a key is {KEY_BYTES} bytes; make one with `tagpla keygen FILE`")
        self._secret = secret
        self._derived: dict[str, bytes] = {}

    @classmethod
    def generate(cls) -> "Key":
        """A new key from the operating system's generator."""
        return cls(secrets.token_bytes(KEY_BYTES))

    def __repr__(self) -> str:
        return "Key(<secret>)"

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Key cannot be pickled; pass the path of its file")


def secret_of(key: Key) -> bytes:
    return key._secret


def derive(key: Key, label: str) -> bytes:
    """32 bytes for one purpose: HKDF-SHA-256, with no salt and "tagpla v1 LABEL" as its info."""
    # Each of Bob's blocks asks for the same ones, when a sender is first heard.
    if label not in key._derived:
        hkdf = HKDF(hashes.SHA256(), KEY_BYTES, salt=None, info=f"tagpla v1 {label}".encode())
        key._derived[label] = hkdf.derive(secret_of(key))
    return key._derived[label]


def fingerprint(key: Key) -> bytes:
    """Eight public bytes that name a key."""
    return derive(key, "fingerprint")[:8]


def key_id_of(fingerprint: bytes) -> int:
    """The part of a fingerprint that goes in a header."""
    return int.from_bytes(fingerprint[:4], "big")
