"""Between a header with its payload and the symbols of a burst, in both directions.

A frame's body is its payload and then its MAC, if it has one.
"""

import hashlib
import zlib
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Bits, Bytes, Frames, Nonces
from ...core.keys import Key
from ...core.modulation import modulate
from ...core.nonces import DIGEST_BYTES, KEY_ID_BYTES, make_nonces
from ...core.sca import Sca
from ...core.scheme import Scheme
from ...core.schemes import make_scheme
from .coding import Code, encode
from .header import Flag, Header, Kind
from .layout import CRC_BYTES, HEADER_SYMBOLS, assemble, layout_of
from .settings import LinkSettings
from .soft_bits import soft_bits
from .subkeys import Subkeys
from .sweep import read_point


class Outgoing(NamedTuple):
    """A frame that lacks only its authentication section."""

    nonce: Nonces
    #: SCA's message: the first L symbols of the coded payload.
    message: Frames
    #: The coded header, then the rest of the coded payload.
    bits: Bits
    is_tagged: bool = True
    level_db: float = 0.0


#: Keeps the streams in step where a challenge gets no response. The builder sends nothing for it.
NOTHING = Outgoing(make_nonces([0])[0], np.zeros(0, np.complex64), np.zeros(0, np.uint8))


def as_rows(strings: Sequence[bytes]) -> Bytes:
    """Byte strings of one length, as an array."""
    return np.frombuffer(b"".join(strings), np.uint8).reshape(len(strings), -1)


def covered_hash(header: Header, body: bytes) -> bytes:
    """The SHA-256 of all that a frame's tag covers."""
    covers_body = header.version == 1 and Flag.COVERS_SENDER not in header.flags
    return hashlib.sha256(header.pack() + (body if covers_body else b"")).digest()


def _digest(header: Header, body: bytes) -> bytes:
    return header.key_id.to_bytes(KEY_ID_BYTES, "big") + covered_hash(header, body)


def nonces_for(headers: Sequence[Header], bodies: Sequence[bytes]) -> Nonces:
    """The counter, the key id, and a hash of the header; in version 1, of the payload too."""
    digests = as_rows(list(map(_digest, headers, bodies)))[:, :DIGEST_BYTES]
    return make_nonces([header.counter for header in headers], digests)


def header_bits(headers: Sequence[Header]) -> Bits:
    return encode(as_rows([header.pack() for header in headers]), 2 * HEADER_SYMBOLS)


def burst_symbols(bits: Bits, section: Frames) -> Frames:
    """Whole bursts, from rows of `Outgoing.bits` and their authentication sections."""
    header, rest = np.split(modulate(bits, "qpsk"), [HEADER_SYMBOLS], axis=1)
    return assemble(np.concatenate([header, section, rest], axis=1))


def _with_crc(body: bytes) -> bytes:
    return body + zlib.crc32(body).to_bytes(CRC_BYTES, "big")


def _by_size(headers: Sequence[Header]) -> dict[int, list[int]]:
    """The indices of the headers, for each size of body."""
    batches = defaultdict(list)
    for index, header in enumerate(headers):
        batches[header.body_bytes].append(index)
    return batches


def encode_frames(headers: Sequence[Header], bodies: Sequence[bytes]) -> list[Outgoing]:
    """For headers of one kind and length."""
    frames, nonces, heads = (
        [NOTHING] * len(headers),
        nonces_for(headers, bodies),
        header_bits(headers),
    )
    for batch in _by_size(headers).values():
        layout = layout_of(headers[batch[0]])
        coded = encode(as_rows([_with_crc(bodies[i]) for i in batch]), layout.payload_bits)
        messages = modulate(coded[:, : 2 * layout.carried], "qpsk")
        bits = np.concatenate([heads[batch], coded[:, 2 * layout.carried :]], axis=1)
        for index, *parts in zip(batch, nonces[batch], messages, bits, strict=True):
            frames[index] = Outgoing(*parts)
    return frames


def decode_bodies(code: Code, symbols: Frames, size: int) -> list[bytes | None]:
    """The body of `size` bytes in each row; `None` where the CRC fails."""
    rows = (row.tobytes() for row in code.decode(soft_bits(symbols), size + CRC_BYTES))
    return [data[:size] if _with_crc(data[:size]) == data else None for data in rows]


def decode_frames(
    code: Code, scheme: Scheme, headers: Sequence[Header], heard: Sequence[Frames]
) -> list[bytes | None]:
    """The body of each burst; `None` where the CRC fails.

    `heard` has each burst's symbols after its header, and `scheme` has the bursts' keys.
    """
    size = scheme.frame_length
    messages: Frames = np.zeros((len(headers), 0), np.complex64)
    if isinstance(scheme, Sca):
        sections = np.array([symbols[:size] for symbols in heard])
        _, messages = scheme.cancel(sections, make_nonces([h.counter for h in headers]))
    bodies: list[bytes | None] = [None] * len(headers)
    for body_bytes, batch in _by_size(headers).items():
        coded = np.hstack([messages[batch], np.array([heard[i][size:] for i in batch])])
        for index, body in zip(batch, decode_bodies(code, coded, body_bytes), strict=True):
            bodies[index] = body
    return bodies


class Framing:
    """One end's view of the frame format. One thread may use an instance."""

    def __init__(self, key: Key, link: LinkSettings) -> None:
        self.link = link
        self.subkeys = Subkeys(key, link.scheme)
        self.scheme = make_scheme(link.scheme, key, link)

    def header(
        self,
        kind: Kind,
        counter: int,
        sequence: int,
        payload: bytes,
        flags: int = 0,
        heard_snr_db: int = 0,
    ) -> Header:
        link = self.link
        return Header(
            kind,
            link.flags | flags,
            self.subkeys.key_id,
            counter,
            sequence,
            len(payload),
            link.length,
            link.schedule,
            heard_snr_db,
            link.sent_version,
        )

    def is_tagged(self, header: Header) -> bool:
        if self.link.schedule == 1:
            return True
        # Only Alice's payloads have a place in the schedule.
        has_no_place = header.kind == Kind.CHALLENGE or Flag.IDLE in header.flags
        return has_no_place or self.subkeys.is_tagged(header.sequence, self.link.schedule)

    def encode_all(self, headers: Sequence[Header], payloads: Sequence[bytes]) -> list[Outgoing]:
        bodies = [p + self.subkeys.mac(h, p) for h, p in zip(headers, payloads, strict=True)]
        frames = encode_frames(headers, bodies)
        for index, (header, payload) in enumerate(zip(headers, payloads, strict=True)):
            if self.link.is_sweep and (point := read_point(payload)):
                level_db = point.sweep.level_db(point.step)
                frames[index] = frames[index]._replace(is_tagged=point.is_tagged, level_db=level_db)
            elif not self.is_tagged(header):
                frames[index] = frames[index]._replace(is_tagged=False)
        return frames

    def encode(self, header: Header, payload: bytes) -> Outgoing:
        return self.encode_all([header], [payload])[0]
