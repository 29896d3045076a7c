"""The burst header, which has one size in every version of the frame format."""

import binascii
import enum
import struct
from typing import NamedTuple

from ...params import MAX_LENGTH, MIN_LENGTH

VERSIONS = (1, 2)
MAX_PAYLOAD_BYTES = 1500
#: Version 2 spreads a PDU over several frames.
MAX_PDU_BYTES = 65_535
MAC_BYTES = 8
SEQUENCE_MODULUS = 1 << 32

_FIELDS = struct.Struct(">BBIQIHHBb")
HEADER_BYTES = _FIELDS.size + 2
_KIND_SHIFT = 6
# The flags that do not fit beside the kind lie above the size of the payload.
_SIZE_BITS = 11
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
    #: From version 2: the next frame goes on with this PDU; and this frame goes on with the last.
    MORE = 32
    CONTINUED = 64
    #: From version 2: the first frame of a run of Alice.
    OPENS = 128


# Looking these up is ten times as fast as calling the enumerations.
_KINDS, _FLAG_SETS = tuple(Kind), tuple(map(Flag, range(sum(Flag) + 1)))
_FLAG_LIMITS = {1: int(Flag.MORE), 2: len(_FLAG_SETS)}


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
    version: int = VERSIONS[-1]

    @property
    def has_mac(self) -> bool:
        """A challenge has none, since its payload is a receipt, which is itself a MAC."""
        return self.version > 1 and self.kind != Kind.CHALLENGE and Flag.PAPER not in self.flags

    @property
    def body_bytes(self) -> int:
        """The payload and its MAC."""
        return self.payload_bytes + MAC_BYTES * self.has_mac

    def pack(self) -> bytes:
        high, low = divmod(int(self.flags), 1 << _KIND_SHIFT)
        kind, size = (self.kind << _KIND_SHIFT) + low, (high << _SIZE_BITS) + self.payload_bytes
        fields = _FIELDS.pack(self.version, kind, *self[2:5], size, *self[6:-1])
        return fields + binascii.crc_hqx(fields, _CRC_START).to_bytes(2, "big")


class UnknownVersion(Exception):
    """A sound header of a format that this release cannot read."""


def parse_header(data: bytes) -> Header | None:
    """The header in `data`, or `None` if it is damaged or out of range."""
    # A sound CRC over the fields and their own CRC is zero.
    if len(data) != HEADER_BYTES or binascii.crc_hqx(data, _CRC_START):
        return None
    version, packed, key_id, counter, sequence, size, *rest = _FIELDS.unpack_from(data)
    if version not in VERSIONS:
        raise UnknownVersion(version)
    (kind, low), (high, size) = divmod(packed, 1 << _KIND_SHIFT), divmod(size, 1 << _SIZE_BITS)
    flags = (high << _KIND_SHIFT) + low
    if kind >= len(_KINDS) or flags >= _FLAG_LIMITS[version]:
        return None
    header = Header._make(
        (_KINDS[kind], _FLAG_SETS[flags], key_id, counter, sequence, size, *rest, version)
    )
    is_in_range = (
        header.payload_bytes <= MAX_PAYLOAD_BYTES
        and MIN_LENGTH <= header.length <= MAX_LENGTH
        and header.schedule >= 1
    )
    return header if is_in_range else None
