"""What an HDLC frame says, as far as it is AX.25 or AIS. Anyone may have written it."""

import re
from typing import NamedTuple

_ADDRESS_BYTES = 7
# A destination, a source and up to eight digipeaters.
_MAX_ADDRESSES = 10
_CALL_SIGN = re.compile(rb"[A-Z0-9]{1,6} *")
_UNNUMBERED_INFORMATION = 0x03
_POLL_BIT = 0x10


class _Address(NamedTuple):
    call_sign: str
    ssid: int
    #: For a digipeater, whether it has sent the frame on.
    has_repeated: bool

    def __str__(self) -> str:
        return f"{self.call_sign}-{self.ssid}" if self.ssid else self.call_sign


def _addresses(frame: bytes) -> list[_Address]:
    """Those of an AX.25 frame, from the destination on. There are none if it is not AX.25."""
    addresses = []
    for first in range(0, min(len(frame), _MAX_ADDRESSES * _ADDRESS_BYTES), _ADDRESS_BYTES):
        field = frame[first : first + _ADDRESS_BYTES]
        letters = bytes(byte >> 1 for byte in field[:-1])
        if len(field) < _ADDRESS_BYTES or not _CALL_SIGN.fullmatch(letters):
            break
        addresses.append(_Address(letters.decode().rstrip(), field[-1] >> 1 & 15, field[-1] > 127))
        if field[-1] & 1:
            return addresses if len(addresses) >= 2 else []
    return []


def source_names(frame: bytes) -> list[str]:
    """The names that a key ring may have for the station which sent `frame`, the likeliest first.

    For AX.25 that is the last digipeater to have sent it on, or else its source, with its SSID and
    without. Any other frame is taken for AIS, whose bits 8 to 37 are the sender's MMSI.
    """
    if addresses := _addresses(frame):
        sender = [addresses[1], *(each for each in addresses[2:] if each.has_repeated)][-1]
        return [str(sender), sender.call_sign]
    return [f"{int.from_bytes(frame[1:5], 'big') >> 2:09d}"]


def frame_text(frame: bytes) -> str:
    """One line of printable ASCII: AX.25 as a TNC's monitor shows it, or else hexadecimal."""
    if not (addresses := _addresses(frame)):
        return frame.hex()
    destination, source, *path = addresses
    repeaters = "".join(f",{each}{'*' if each.has_repeated else ''}" for each in path)
    body = frame[_ADDRESS_BYTES * len(addresses) :]
    if len(body) >= 2 and body[0] & ~_POLL_BIT == _UNNUMBERED_INFORMATION:
        # As in APRS, the control byte and the protocol's number say nothing.
        body = body[2:]
    text = "".join(chr(byte) if 32 <= byte < 127 else f"<0x{byte:02x}>" for byte in body)
    return f"{source}>{destination}{repeaters}:{text}"
