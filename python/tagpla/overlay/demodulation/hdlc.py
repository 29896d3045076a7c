"""Finds HDLC frames, as AX.25 and AIS send them, in a row of symbol decisions."""

import binascii
import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...arrays import Values

FLAG_BITS = 8
#: The shortest message of AIS has nine bytes, and the check sequence has two.
MIN_FRAME_BITS = 8 * (9 + 2)
# Two flags may share a zero.
_FLAG = re.compile(b"(?=01111110)")
# What the CRC-CCITT of a sound frame and its check sequence comes to.
_GOOD_REMAINDER = 0x1D0F
# G3RUH's scrambler is 1 + x¹² + x¹⁷.
_SCRAMBLER_TAPS = (12, 17)


class Frame(NamedTuple):
    """What lay between two flags."""

    #: The numbers of its opening flag's first symbol, and of the one after its closing flag.
    start: int
    stop: int
    #: Without the check sequence. `None` if that was wrong.
    data: bytes | None


def _checked(stuffed: bytes) -> bytes | None:
    bits = np.frombuffer(stuffed.replace(b"111110", b"11111"), np.uint8) & 1
    if b"111111" in stuffed or len(bits) % 8 or len(bits) < MIN_FRAME_BITS:
        return None
    # Bytes go out from their lowest bit, while this CRC routine begins with the highest.
    if binascii.crc_hqx(np.packbits(bits).tobytes(), 0xFFFF) != _GOOD_REMAINDER:
        return None
    return np.packbits(bits[:-16], bitorder="little").tobytes()


def _frames_in(bits: Values) -> tuple[list[Frame], int]:
    """The frames, and how many flags there are."""
    text = (bits.astype(np.uint8) + ord("0")).tobytes()
    flags = [match.start() for match in _FLAG.finditer(text)]
    frames: list[Frame] = []
    for opening, closing in pairwise(flags):
        if closing - opening - FLAG_BITS < MIN_FRAME_BITS:
            continue
        data = _checked(text[opening + FLAG_BITS : closing])
        frames.append(Frame(opening, closing + FLAG_BITS, data))
    return frames, len(flags)


def find_frames(levels: Values) -> list[Frame]:
    """Those in the symbols `levels`, which are ±1 in NRZI, with or without G3RUH's scrambling."""
    plain = np.append(False, levels[1:] == levels[:-1])[: len(levels)]
    descrambled = plain.copy()
    for tap in _SCRAMBLER_TAPS:
        descrambled[tap:] ^= plain[:-tap]

    def merit(reading: tuple[list[Frame], int]) -> tuple[int, int]:
        frames, flags = reading
        return sum(frame.data is not None for frame in frames), flags

    return max(_frames_in(plain), _frames_in(descrambled), key=merit)[0]
