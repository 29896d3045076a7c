"""Stereo WAV and RF64, with I on the left and Q on the right.

`wave` and SciPy trust the header's sizes, which a killed recorder leaves stale, and neither
streams every sample format.
"""

import logging
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from ...errors import InputError
from .dataset import Dataset, Span, opener
from .formats import CF32, CF64, CS16, CS24, CS32, CU8, SampleFormat
from .wording import plain

_log = logging.getLogger(__name__)

MAX_CHUNKS = 1000
MAX_WAV_RATE_HZ = 2**32 - 1

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_FORMATS = {
    (_PCM, 8): CU8,
    (_PCM, 16): CS16,
    (_PCM, 24): CS24,
    (_PCM, 32): CS32,
    (_FLOAT, 32): CF32,
    (_FLOAT, 64): CF64,
}
WAV_FORMATS = tuple(_FORMATS.values())

_CHUNK_HEAD = struct.Struct("<4sI")
_FMT = struct.Struct("<HHIIHH")
_DS64 = struct.Struct("<QQQI")
#: The largest size that RIFF can state, which writers also use for "not known".
_NO_SIZE = 0xFFFFFFFF
#: Enough of a chunk for every field that we read.
_CHUNK_PEEK = 64


def looks_like_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def read_wav(path: Path) -> Dataset:
    """Describe the WAV file at `path`."""
    file_bytes = path.stat().st_size
    chunks: dict[bytes, bytes] = {}
    with path.open("rb") as stream:
        for name, start, size in _walk(stream, 12):
            if name == b"data" and b"fmt " in chunks:
                form, rate_hz = _read_fmt(path, chunks[b"fmt "])
                if size == _NO_SIZE and len(chunks.get(b"ds64", b"")) >= 16:
                    size = int.from_bytes(chunks[b"ds64"][8:16], "little")
                span = _true_span(path, stream, start, size, file_bytes)
                freq_hz = _read_auxi(chunks.get(b"auxi", b""))
                return Dataset((path,), opener(path), (span,), form, rate_hz, freq_hz)
            chunks[name] = stream.read(min(size, _CHUNK_PEEK))
    raise InputError(f"{plain(path)} has a cut or damaged WAV header; copy or record it again")


def _walk(stream: IO[bytes], position: int) -> Iterator[tuple[bytes, int, int]]:
    """Yield each chunk's name, start and size, until something that is no chunk comes."""
    for _ in range(MAX_CHUNKS):
        stream.seek(position)
        head = stream.read(_CHUNK_HEAD.size + 1)
        # A chunk of odd size should be followed by a zero, but not every writer adds it.
        padding = head.startswith(b"\0")
        if len(head) < padding + _CHUNK_HEAD.size:
            return
        name, size = _CHUNK_HEAD.unpack_from(head, padding)
        if not (name.isascii() and name.decode().isprintable()):
            return
        start = stream.seek(position + padding + _CHUNK_HEAD.size)
        yield name, start, size
        position = start + size


def _read_fmt(path: Path, chunk: bytes) -> tuple[SampleFormat, float]:
    code, channels, rate_hz, _, _, bits = _FMT.unpack_from(chunk.ljust(_FMT.size, b"\0"))
    if code == _EXTENSIBLE:
        code = int.from_bytes(chunk[24:26], "little")
    if channels != 2:
        raise InputError(
            f"{plain(path)} has {channels} channel{'s' * (channels != 1)}, but I and Q need 2; "
            "record the baseband (IQ), not the audio"
        )
    # Odd widths such as 12 bits sit at the top of whole bytes.
    form = _FORMATS.get((code, -(-bits // 8) * 8))
    if form is None:
        raise InputError(
            f"{plain(path)} is WAV of type {code:#06x} with {bits} bits; "
            "save it as uncompressed PCM or float"
        )
    return form, float(rate_hz)


def _read_auxi(chunk: bytes) -> float | None:
    """Return the centre frequency, which follows two 16-byte times in SpectraVue's chunk."""
    year, month = struct.unpack_from("<HH", chunk.ljust(4, b"\0"))
    # SDR Console keeps XML under the same name.
    if len(chunk) < 36 or year > 9999 or month > 12:
        return None
    return float(int.from_bytes(chunk[32:36], "little"))


def _true_span(path: Path, stream: IO[bytes], start: int, size: int, file_bytes: int) -> Span:
    """Trust the stated size only if the file's end, or another whole chunk, comes after it."""
    held = file_bytes - start
    if held - size in (0, size % 2):
        return Span(start, size)
    following = next(_walk(stream, start + size), None) if size < held else None
    if following and following[1] + following[2] <= file_bytes:
        return Span(start, size)
    if size != _NO_SIZE:
        _log.warning(
            "%s: the WAV header states %d bytes of samples, but %d follow it; reading those",
            plain(path),
            size,
            held,
        )
    return Span(start)


def wav_header(form: SampleFormat, rate_hz: int, data_bytes: int | None) -> bytes:
    """Return a header of fixed length for `data_bytes` of samples, or for an unknown amount."""
    code = _FLOAT if form.kind == "f" else _PCM
    byte_rate = min(rate_hz * form.sample_bytes, _NO_SIZE)
    fmt = _chunk(b"fmt ", _FMT.pack(code, 2, rate_hz, byte_rate, form.sample_bytes, form.bits))
    # The spare chunk keeps room for RF64's sizes, which a file needs from 4 GiB on.
    kind, spare = b"RIFF", _chunk(b"JUNK", bytes(_DS64.size))
    riff_size = data_size = _NO_SIZE
    if data_bytes is not None:
        total = len(b"WAVE" + spare + fmt) + _CHUNK_HEAD.size + data_bytes
        if total < _NO_SIZE:
            riff_size, data_size = total, data_bytes
        else:
            sizes = _DS64.pack(total, data_bytes, data_bytes // form.sample_bytes, 0)
            kind, spare = b"RF64", _chunk(b"ds64", sizes)
    head = _CHUNK_HEAD.pack(kind, riff_size) + b"WAVE"
    return head + spare + fmt + _CHUNK_HEAD.pack(b"data", data_size)


def _chunk(name: bytes, body: bytes) -> bytes:
    return _CHUNK_HEAD.pack(name, len(body)) + body
