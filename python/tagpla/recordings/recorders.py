"""Recorders that keep their own metadata: SDRangel in a header, PortaPack in a text file."""

import re
import struct
import zlib
from pathlib import Path

from ..errors import InputError
from ..files import read_text
from ..quoting import plain
from .dataset import Dataset, Span, opener
from .formats import CS16, CS32

SDRANGEL_ENDING = ".sdriq"
PORTAPACK_ENDINGS = (".c16", ".c8")

# Rate, frequency, start time, bits of a value, filler, and a CRC of all of those.
_SDRANGEL_HEADER = struct.Struct("<IQ8xI4xI")
_LONGEST_PORTAPACK_TEXT = 1 << 14


def read_sdrangel(path: Path) -> Dataset:
    size = _SDRANGEL_HEADER.size
    with path.open("rb") as stream:
        header = stream.read(size).ljust(size, b"\0")
    rate_hz, freq_hz, bits, crc = _SDRANGEL_HEADER.unpack(header)
    if crc != zlib.crc32(header[:-4]) or bits not in (16, 24):
        raise InputError(f"{plain(path)} has a damaged SDRangel header; copy or record it again")
    # 24-bit values sit at the bottom of 32-bit words.
    form, gain = (CS16, 1) if bits == 16 else (CS32, 256)
    return Dataset(
        (path,), opener(path), (Span(size),), form, float(rate_hz), float(freq_hz), gain=gain
    )


def _is_note(path: Path) -> bool:
    return path.is_file() and path.stat().st_size <= _LONGEST_PORTAPACK_TEXT


def read_portapack(path: Path) -> Dataset:
    notes = [note for note in map(path.with_suffix, (".TXT", ".txt")) if _is_note(note)][:1]
    settings = {}
    for note in notes:
        lines = read_text(note, "PortaPack note", _LONGEST_PORTAPACK_TEXT).lower()
        settings = {key: float(hz) for key, hz in re.findall(r"(\w+) *= *(\d{1,12})\b", lines)}
    return Dataset(
        (path, *notes),
        opener(path),
        rate_hz=settings.get("sample_rate"),
        freq_hz=settings.get("center_frequency"),
    )
