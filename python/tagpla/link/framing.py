"""Between a header with its payload and the symbols of a burst, in both directions."""

import hashlib
import zlib
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Bits, Bytes, Frames, Nonces
from ..core.keys import Key
from ..core.modulation import modulate
from ..core.nonces import DIGEST_BYTES, KEY_ID_BYTES, make_nonces
from ..core.sca import Sca
from ..core.schemes import make_scheme
from .coding import Code
from .derived import LinkSecrets
from .header import Flag, Header, Kind
from .layout import CRC_BYTES, HEADER_SYMBOLS, assemble, layout_of
from .settings import LinkSettings
from .softbits import soft_bits


class Outgoing(NamedTuple):
    """A frame that lacks only its authentication section."""

    nonce: Nonces
    #: SCA's message: the first L symbols of the coded payload.
    message: Frames
    #: The coded header, then the rest of the coded payload.
    bits: Bits
    is_tagged: bool = True


#: Keeps the streams in step where a challenge gets no response. The builder sends nothing for it.
NOTHING = Outgoing(make_nonces([0])[0], np.zeros(0, np.complex64), np.zeros(0, np.uint8))


def as_rows(strings: Sequence[bytes]) -> Bytes:
    """Byte strings of one length, as an array."""
    return np.frombuffer(b"".join(strings), np.uint8).reshape(len(strings), -1)


def _digest(header: Header, payload: bytes) -> bytes:
    covered = header.pack() + (b"" if Flag.COVERS_SENDER in header.flags else payload)
    return header.key_id.to_bytes(KEY_ID_BYTES, "big") + hashlib.sha256(covered).digest()


def nonces_for(headers: Sequence[Header], payloads: Sequence[bytes]) -> Nonces:
    """The counter, the key id, and a hash of the header and, unless it says not, the payload."""
    digests = as_rows(list(map(_digest, headers, payloads)))[:, :DIGEST_BYTES]
    return make_nonces([header.counter for header in headers], digests)


def header_bits(code: Code, headers: Sequence[Header]) -> Bits:
    return code.encode(as_rows([header.pack() for header in headers]), 2 * HEADER_SYMBOLS)


def burst_symbols(bits: Bits, section: Frames) -> Frames:
    """Whole bursts, from rows of `Outgoing.bits` and their authentication sections."""
    header, rest = np.split(modulate(bits, "qpsk"), [HEADER_SYMBOLS], axis=1)
    return assemble(np.concatenate([header, section, rest], axis=1))


def _with_crc(payload: bytes) -> bytes:
    return payload + zlib.crc32(payload).to_bytes(CRC_BYTES, "big")


def _by_size(headers: Sequence[Header]) -> dict[int, list[int]]:
    """The indices of the headers, for each size of payload."""
    batches = defaultdict(list)
    for index, header in enumerate(headers):
        batches[header.payload_bytes].append(index)
    return batches


def encode_frames(
    code: Code, headers: Sequence[Header], payloads: Sequence[bytes]
) -> list[Outgoing]:
    """For headers of one kind and length."""
    frames, nonces, heads = (
        [NOTHING] * len(headers),
        nonces_for(headers, payloads),
        header_bits(code, headers),
    )
    for batch in _by_size(headers).values():
        layout = layout_of(headers[batch[0]])
        bodies = code.encode(as_rows([_with_crc(payloads[i]) for i in batch]), layout.payload_bits)
        messages = modulate(bodies[:, : 2 * layout.carried], "qpsk")
        bits = np.concatenate([heads[batch], bodies[:, 2 * layout.carried :]], axis=1)
        for index, *parts in zip(batch, nonces[batch], messages, bits, strict=True):
            frames[index] = Outgoing(*parts)
    return frames


def decode_payloads(code: Code, symbols: Frames, size: int) -> list[bytes | None]:
    """The payload of `size` bytes in each row; `None` where the CRC fails."""
    rows = (row.tobytes() for row in code.decode(soft_bits(symbols), size + CRC_BYTES))
    return [data[:size] if _with_crc(data[:size]) == data else None for data in rows]


class Framing:
    """One end's view of the frame format. One thread may use an instance."""

    def __init__(self, key: Key, link: LinkSettings, code: Code | None = None) -> None:
        self.link = link
        self.secrets = LinkSecrets(key, link.scheme)
        self.scheme = make_scheme(link.scheme, key, link.settings)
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
            self.secrets.key_id,
            counter,
            sequence,
            len(payload),
            link.settings.length,
            link.schedule,
            heard_snr_db,
        )

    def is_tagged(self, header: Header) -> bool:
        # Only Alice's payloads have a place in the schedule.
        has_no_place = header.kind == Kind.CHALLENGE or Flag.IDLE in header.flags
        return has_no_place or self.secrets.is_tagged(header.sequence, self.link.schedule)

    def encode_all(self, headers: Sequence[Header], payloads: Sequence[bytes]) -> list[Outgoing]:
        frames = zip(headers, encode_frames(self._code, headers, payloads), strict=True)
        return [
            f if self.is_tagged(header) else f._replace(is_tagged=False) for header, f in frames
        ]

    def encode(self, header: Header, payload: bytes) -> Outgoing:
        return self.encode_all([header], [payload])[0]

    def decode(self, headers: Sequence[Header], bodies: Sequence[Frames]) -> list[bytes | None]:
        """The payloads of bursts with our key and settings; `None` where the CRC fails."""
        payloads: list[bytes | None] = [None] * len(headers)
        for size, batch in _by_size(headers).items():
            symbols = self._payload_symbols(
                [headers[i] for i in batch], np.stack([bodies[i] for i in batch])
            )
            for index, payload in zip(
                batch, decode_payloads(self._code, symbols, size), strict=True
            ):
                payloads[index] = payload
        return payloads

    def _payload_symbols(self, headers: list[Header], bodies: Frames) -> Frames:
        sections, symbols = np.split(bodies, [self.scheme.frame_length], axis=1)
        if isinstance(self.scheme, Sca):
            _, messages = self.scheme.cancel(sections, make_nonces([h.counter for h in headers]))
            symbols = np.concatenate([messages, symbols], axis=1)
        return symbols
