"""Between a header with its payload and the symbols of a burst, in both directions.

A frame's body is its payload and then its MAC, if it has one.
"""

import hashlib
import itertools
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
from ...core.schemes import make_scheme
from .coding import Code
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


def header_bits(code: Code, headers: Sequence[Header]) -> Bits:
    return code.encode(as_rows([header.pack() for header in headers]), 2 * HEADER_SYMBOLS)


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


def encode_frames(code: Code, headers: Sequence[Header], bodies: Sequence[bytes]) -> list[Outgoing]:
    """For headers of one kind and length."""
    frames, nonces, heads = (
        [NOTHING] * len(headers),
        nonces_for(headers, bodies),
        header_bits(code, headers),
    )
    for batch in _by_size(headers).values():
        layout = layout_of(headers[batch[0]])
        coded = code.encode(as_rows([_with_crc(bodies[i]) for i in batch]), layout.payload_bits)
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
    code: Code, framings: Sequence["Framing"], headers: Sequence[Header], heard: Sequence[Frames]
) -> list[bytes | None]:
    """The body of each burst under its sender's framing; `None` where the CRC fails."""
    bodies: list[bytes | None] = [None] * len(headers)
    for size, batch in _by_size(headers).items():
        by_key = defaultdict(list)
        for index in batch:
            by_key[framings[index]].append(index)
        symbols = [
            framing.body_symbols([headers[i] for i in rows], np.array([heard[i] for i in rows]))
            for framing, rows in by_key.items()
        ]
        decoded = decode_bodies(code, np.concatenate(symbols), size)
        for index, body in zip(itertools.chain(*by_key.values()), decoded, strict=True):
            bodies[index] = body
    return bodies


class Framing:
    """One end's view of the frame format. One thread may use an instance."""

    def __init__(self, key: Key, link: LinkSettings, code: Code | None = None) -> None:
        self.link = link
        self.subkeys = Subkeys(key, link.scheme)
        self.scheme = make_scheme(link.scheme, key, link)
        self._code = code or Code()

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
        # Only Alice's payloads have a place in the schedule.
        has_no_place = header.kind == Kind.CHALLENGE or Flag.IDLE in header.flags
        return has_no_place or self.subkeys.is_tagged(header.sequence, self.link.schedule)

    def encode_all(self, headers: Sequence[Header], payloads: Sequence[bytes]) -> list[Outgoing]:
        bodies = [p + self.subkeys.mac(h, p) for h, p in zip(headers, payloads, strict=True)]
        frames = encode_frames(self._code, headers, bodies)
        for index, (header, payload) in enumerate(zip(headers, payloads, strict=True)):
            if self.link.is_sweep and (point := read_point(payload)):
                level_db = point.sweep.level_db(point.step)
                frames[index] = frames[index]._replace(is_tagged=point.is_tagged, level_db=level_db)
            elif not self.is_tagged(header):
                frames[index] = frames[index]._replace(is_tagged=False)
        return frames

    def encode(self, header: Header, payload: bytes) -> Outgoing:
        return self.encode_all([header], [payload])[0]

    def body_symbols(self, headers: Sequence[Header], heard: Frames) -> Frames:
        """Of bursts of one size, with our key and settings: what `decode_bodies` takes."""
        sections, symbols = (
            heard[:, : self.scheme.frame_length],
            heard[:, self.scheme.frame_length :],
        )
        if isinstance(self.scheme, Sca):
            _, messages = self.scheme.cancel(sections, make_nonces([h.counter for h in headers]))
            symbols = np.concatenate([messages, symbols], axis=1)
        return symbols
