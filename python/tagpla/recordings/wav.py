"""WAV and RF64: stereo with I on the left and Q on the right, or audio.

`wave` and SciPy trust the header's sizes, which a killed recorder leaves stale, and neither
streams every sample format.
"""

import struct
from pathlib import Path
from typing import IO

from .audio import AudioFormat
from .dataset import THE_REST, Dataset, Flags, Spans, refusal, warn
from .formats import CF32, CF64, CS16, CS24, CS32, CU8, SampleFormat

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


def read_wav(path: Path, head: bytes, flags: Flags) -> Dataset:
    """Describe the file that begins `head`. Samples may lie in many chunks, as a KiwiSDR's do."""
    file_bytes, spans, position = path.stat().st_size, Spans(), 12
    chunks: dict[bytes, bytes] = {}
    described = None
    with path.open("rb") as stream:
        while chunk := _chunk_at(stream, position):
            name, start, size = chunk
            if name == b"data" and b"fmt " in chunks:
                this = _read_fmt(path, chunks[b"fmt "], flags)
                if (described := described or this) != this:
                    raise refusal(path, "changes its format or rate part-way; split it")
                if size == _NO_SIZE and len(chunks.get(b"ds64", b"")) >= 16:
                    size = int.from_bytes(chunks[b"ds64"][8:16], "little")
                size = _true_size(path, stream, start, size, file_bytes)
                spans.add(start, size)
            elif name in (b"fmt ", b"ds64", b"auxi"):
                chunks[name] = stream.read(min(size, _CHUNK_PEEK))
            elif _is_group(stream, name):
                size = 4
            position = start + size
        stream.seek(min(position, file_bytes))
        is_padding = not stream.read(1 << 16).strip(b"\0")
    if described is None and flags.sample_format:
        start = head.index(b"data") + _CHUNK_HEAD.size if b"data" in head else 0
        return Dataset((path,), ((start, THE_REST),))
    if described is None:
        raise refusal(path, "has a missing, cut or damaged WAV header; give --format and --rate")
    if not is_padding:
        warn(path, f"has its last {file_bytes - position} bytes in no WAV chunk; they are left out")
    form, rate_hz, channels = described
    if flags.is_audio:
        if channels > 1:
            warn(path, f"has {channels} channels; only the first, which is the left, is read")
        form = AudioFormat(form.kind, form.bits, channels=max(channels, 1))
    elif channels != 2:
        finding = f"has {channels} channel{'s' * (channels != 1)}, but I and Q need 2"
        if not flags.sample_format:
            raise refusal(
                path,
                f"{finding}; record the baseband (IQ), not the audio, or tag that with --host afsk",
            )
        warn(path, f"{finding}; reading I and Q in turn, as --format says")
    return Dataset((path,), spans, form, rate_hz, _read_auxi(chunks.get(b"auxi", b"")))


def _chunk_at(stream: IO[bytes], position: int) -> tuple[bytes, int, int] | None:
    """The name, start and size of the chunk there, if there is one. The stream is at its start."""
    stream.seek(position)
    head = stream.read(_CHUNK_HEAD.size + 1)
    # A chunk of odd size should be followed by a zero, but not every writer adds it.
    padding = head.startswith(b"\0")
    if len(head) < padding + _CHUNK_HEAD.size:
        return None
    name, size = _CHUNK_HEAD.unpack_from(head, padding)
    if not (name.isascii() and name.decode().isprintable()):
        return None
    return name, stream.seek(position + padding + _CHUNK_HEAD.size), size


def _is_group(stream: IO[bytes], name: bytes) -> bool:
    """A list of data chunks, or a whole file that was joined to the end of another."""
    return name + stream.read(4) in (b"LISTwavl", b"RIFFWAVE", b"RF64WAVE", b"BW64WAVE")


def _read_fmt(path: Path, chunk: bytes, flags: Flags) -> tuple[SampleFormat, float, int]:
    code, channels, rate_hz, _, align, bits = _FMT.unpack_from(chunk.ljust(_FMT.size, b"\0"))
    if code == _EXTENSIBLE:
        code = int.from_bytes(chunk[24:26], "little")
    # Odd widths such as 12 bits sit at the top of the bytes that each value takes.
    width = max(-(-bits // 8) * 8, 8 * align // max(channels, 1))
    if (form := flags.sample_format or _FORMATS.get((code, width))) is None:
        cure = "save it as uncompressed PCM or float, or give --format"
        raise refusal(path, f"is WAV of type {code:#06x} with {bits} bits; {cure}")
    return form, flags.rate_hz or float(rate_hz), channels


def _read_auxi(chunk: bytes) -> float | None:
    """Return the centre frequency, which follows two 16-byte times in SpectraVue's chunk."""
    year, month = struct.unpack_from("<HH", chunk.ljust(4, b"\0"))
    # SDR Console keeps XML under the same name.
    if len(chunk) < 36 or year > 9999 or month > 12:
        return None
    return float(int.from_bytes(chunk[32:36], "little"))


def _true_size(path: Path, stream: IO[bytes], start: int, size: int, file_bytes: int) -> int:
    """Trust the stated size only if the file's end, or another chunk, comes after it."""
    held = file_bytes - start
    if held - size in (0, size % 2):
        return size
    if size < held and (following := _chunk_at(stream, start + size)):
        name, its_start, its_size = following
        if name in (b"data", b"RF64", b"BW64") or its_start + its_size <= file_bytes:
            return size
    if size != _NO_SIZE:
        warn(path, f"states {size} bytes of samples in its header, but has {held}; reading those")
    return held


def wav_header(form: SampleFormat, rate_hz: int, data_bytes: int | None) -> bytes:
    """Return a header of fixed length for `data_bytes` of samples, or for an unknown amount."""
    code = _FLOAT if form.kind == "f" else _PCM
    byte_rate = min(rate_hz * form.sample_bytes, _NO_SIZE)
    channels = 8 * form.sample_bytes // form.bits
    fmt = _chunk(
        b"fmt ", _FMT.pack(code, channels, rate_hz, byte_rate, form.sample_bytes, form.bits)
    )
    # The spare chunk keeps room for RF64's sizes, which a file needs from 4 GiB on.
    kind, spare = b"RIFF", _chunk(b"JUNK", bytes(_DS64.size))
    if isinstance(form, AudioFormat):
        # Dire Wolf reads no file that has one. So long a recording states no size instead.
        spare = b""
    riff_size = data_size = _NO_SIZE
    if data_bytes is not None:
        total = len(b"WAVE" + spare + fmt) + _CHUNK_HEAD.size + data_bytes
        if total < _NO_SIZE:
            riff_size, data_size = total, data_bytes
        elif spare:
            sizes = _DS64.pack(total, data_bytes, data_bytes // form.sample_bytes, 0)
            kind, spare = b"RF64", _chunk(b"ds64", sizes)
    head = _CHUNK_HEAD.pack(kind, riff_size) + b"WAVE"
    return head + spare + fmt + _CHUNK_HEAD.pack(b"data", data_size)


def _chunk(name: bytes, body: bytes) -> bytes:
    return _CHUNK_HEAD.pack(name, len(body)) + body
