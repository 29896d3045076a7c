"""The burst header, version 1."""

import binascii
import enum
import struct
from dataclasses import dataclass

from ..params import MAX_LENGTH, MIN_LENGTH

VERSION = 1
MAX_PAYLOAD_BYTES = 1500
SEQUENCE_MODULUS = 1 << 32

_FIELDS = struct.Struct(">BBIQIHHBb")
HEADER_BYTES = _FIELDS.size + 2
_KIND_SHIFT = 6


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


@dataclass(frozen=True)
class Header:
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
        fields = _FIELDS.pack(
            VERSION,
            self.kind << _KIND_SHIFT | self.flags,
            self.key_id,
            self.counter,
            self.sequence,
            self.payload_bytes,
            self.length,
            self.schedule,
            self.heard_snr_db,
        )
        return fields + _crc(fields)


class UnknownVersion(Exception):
    """A sound header of a format that this release cannot read."""


def _crc(data: bytes) -> bytes:
    return binascii.crc_hqx(data, 0xFFFF).to_bytes(2, "big")


def parse_header(data: bytes) -> Header | None:
    """The header in `data`, or `None` if it is damaged or out of range."""
    if len(data) != HEADER_BYTES or _crc(data[:-2]) != data[-2:]:
        return None
    version, packed, *fields = _FIELDS.unpack(data[:-2])
    if version != VERSION:
        raise UnknownVersion(version)
    kind, flags = divmod(packed, 1 << _KIND_SHIFT)
    if kind > max(Kind) or flags > sum(Flag):
        return None
    header = Header(Kind(kind), Flag(flags), *fields)
    is_in_range = (
        header.payload_bytes <= MAX_PAYLOAD_BYTES
        and MIN_LENGTH <= header.length <= MAX_LENGTH
        and header.schedule >= 1
    )
    return header if is_in_range else None
