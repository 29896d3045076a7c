"""The burst header, version 1."""

import binascii
import enum
import struct
from typing import NamedTuple

from ..params import MAX_LENGTH, MIN_LENGTH

VERSION = 1
MAX_PAYLOAD_BYTES = 1500
SEQUENCE_MODULUS = 1 << 32

_FIELDS = struct.Struct(">BBIQIHHBb")
HEADER_BYTES = _FIELDS.size + 2
_KIND_SHIFT = 6
_CRC_START = 0xFFFF


class Kind(enum.IntEnum):
    SCA = 0
    CHALLENGE = 1
    RESPONSE = 2


class Flag(enum.IntFlag):
    PAPER = 1
    COVERS_SENDER = 2
    FIRST = 4
    #: Alice's data ends here. In a challenge: this is only a receipt, and wants no answer.
    LAST = 8
    #: A TBCR response from an Alice who has no data waiting.
    IDLE = 16


# Looking these up is ten times as fast as calling the enumerations.
_KINDS, _FLAG_SETS = tuple(Kind), tuple(map(Flag, range(sum(Flag) + 1)))


class Header(NamedTuple):
    kind: Kind
    flags: Flag
    key_id: int
    #: SCA's counter, or TBCR's nonce.
    counter: int
    #: Numbers Alice's payloads. In a challenge, the one that Bob acknowledges.
    sequence: int
    payload_bytes: int
    length: int
    schedule: int
    #: In a response: the mean SNR at which Alice hears challenges.
    heard_snr_db: int = 0

    def pack(self) -> bytes:
        fields = _FIELDS.pack(VERSION, (self.kind << _KIND_SHIFT) + self.flags, *self[2:])
        return fields + binascii.crc_hqx(fields, _CRC_START).to_bytes(2, "big")


class UnknownVersion(Exception):
    """A sound header of a format that this release cannot read."""


def parse_header(data: bytes) -> Header | None:
    """The header in `data`, or `None` if it is damaged or out of range."""
    # A sound CRC over the fields and their own CRC is zero.
    if len(data) != HEADER_BYTES or binascii.crc_hqx(data, _CRC_START):
        return None
    version, packed, *fields = _FIELDS.unpack_from(data)
    if version != VERSION:
        raise UnknownVersion(version)
    kind, flags = divmod(packed, 1 << _KIND_SHIFT)
    if kind >= len(_KINDS) or flags >= len(_FLAG_SETS):
        return None
    header = Header(_KINDS[kind], _FLAG_SETS[flags], *fields)
    is_in_range = (
        header.payload_bytes <= MAX_PAYLOAD_BYTES
        and MIN_LENGTH <= header.length <= MAX_LENGTH
        and header.schedule >= 1
    )
    return header if is_in_range else None
