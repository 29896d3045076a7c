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


# Looking these up is ten times as fast as asking the enumerations.
_KINDS, _FLAG_SETS = tuple(Kind), tuple(map(Flag, range(sum(Flag) + 1)))
_KINDS_WITH_MAC = {Kind.SCA, Kind.RESPONSE}
_HARDENED_FLAGS = {flags for flags in _FLAG_SETS if Flag.PAPER not in flags}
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
        return self.version > 1 and self.kind in _KINDS_WITH_MAC and self.flags in _HARDENED_FLAGS

    @property
    def body_bytes(self) -> int:
        """The payload and its MAC."""
        return self.payload_bytes + MAC_BYTES * self.has_mac

    def pack(self) -> bytes:
        kind, flags, key_id, counter, sequence, size, length, schedule, snr_db, version = self
        high, low = divmod(flags, 1 << _KIND_SHIFT)
        kind_byte, size = (kind << _KIND_SHIFT) + low, (high << _SIZE_BITS) + size
        fields = _FIELDS.pack(
            version, kind_byte, key_id, counter, sequence, size, length, schedule, snr_db
        )
        return fields + binascii.crc_hqx(fields, _CRC_START).to_bytes(2, "big")


class UnknownVersion(Exception):
    """A sound header of a format that this release cannot read."""


def parse_header(data: bytes) -> Header | None:
    """The header in `data`, or `None` if it is damaged or out of range."""
    # A sound CRC over the fields and their own CRC is zero.
    if len(data) != HEADER_BYTES or binascii.crc_hqx(data, _CRC_START):
        return None
    fields = _FIELDS.unpack_from(data)
    version, kind_byte, key_id, counter, sequence, size, length, schedule, snr_db = fields
    if version not in VERSIONS:
        raise UnknownVersion(version)
    (kind, low), (high, size) = divmod(kind_byte, 1 << _KIND_SHIFT), divmod(size, 1 << _SIZE_BITS)
    bits = (high << _KIND_SHIFT) + low
    if kind >= len(_KINDS) or bits >= _FLAG_LIMITS[version]:
        return None
    if size > MAX_PAYLOAD_BYTES or not MIN_LENGTH <= length <= MAX_LENGTH or schedule < 1:
        return None
    flags = _FLAG_SETS[bits]
    return Header(
        _KINDS[kind], flags, key_id, counter, sequence, size, length, schedule, snr_db, version
    )
