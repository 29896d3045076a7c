"""Recorders that keep their own metadata: SDRangel in a header, PortaPack in a text file."""

import re
import struct
import zlib
from pathlib import Path

from ..files import read_text
from .dataset import THE_REST, Dataset, Flags, refusal
from .formats import CS16, CS32

SDRANGEL_ENDING = ".sdriq"
PORTAPACK_ENDINGS = (".c16", ".c8")

# Rate, frequency, start time, bits of a value, filler, and a CRC of all of those.
_SDRANGEL_HEADER = struct.Struct("<IQ8xI4xI")
_LONGEST_PORTAPACK_TEXT = 1 << 14


def read_sdrangel(path: Path, head: bytes, flags: Flags) -> Dataset:
    # Headers from before version 4.2.1 are up to three samples shorter, and have no CRC.
    size, form = _SDRANGEL_HEADER.size, flags.sample_format
    rate_hz, freq_hz, bits, crc = _SDRANGEL_HEADER.unpack_from(head.ljust(size, b"\0"))
    if crc == zlib.crc32(head[: size - 4]) and bits in (16, 24):
        form = form or (CS16 if bits == 16 else CS32)
    elif form:
        rate_hz = freq_hz = 0
    else:
        cure = "give --rate and --format cs16, or cs32 for 24-bit samples"
        raise refusal(path, f"has an old or damaged SDRangel header; {cure}")
    # 24-bit values sit at the bottom of 32-bit words.
    gain = 256 if form == CS32 else 1
    return Dataset((path,), ((size, THE_REST),), form, float(rate_hz), float(freq_hz), gain=gain)


def read_portapack(path: Path) -> Dataset:
    for note in map(path.with_suffix, (".TXT", ".txt")):
        if note.is_file() and note.stat().st_size <= _LONGEST_PORTAPACK_TEXT:
            lines = read_text(note, "PortaPack note", _LONGEST_PORTAPACK_TEXT).lower()
            settings = {key: float(hz) for key, hz in re.findall(r"(\w+) *= *(\d{1,12})\b", lines)}
            rate_hz, freq_hz = settings.get("sample_rate"), settings.get("center_frequency")
            return Dataset((path, note), rate_hz=rate_hz, freq_hz=freq_hz)
    return Dataset((path,))
