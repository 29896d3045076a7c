"""What the receiver says of one burst."""

import math
from typing import NamedTuple

from ...arrays import Frames
from ..frame.coding import Code
from ..frame.header import HEADER_BYTES, Header, UnknownVersion, parse_header
from ..frame.pulse import RECEIVER_SPS
from ..frame.soft_bits import soft_bits


class Burst(NamedTuple):
    """One burst as it was heard. `header` and `body` are there as far as it was read."""

    #: Of its first symbol, in the receiver's samples.
    position: float
    symbols: int
    #: In cycles a symbol.
    cfo: float
    #: Relative to a unit symbol.
    noise: float
    amplitude: float
    #: The noise power a symbol in the silence before it, in the receiver's own units.
    floor: float = math.nan
    header: Header | None = None
    #: The symbols after the header, without pilots, at the sender's scale.
    body: Frames | None = None
    is_other_version: bool = False
    #: A huge impulse was blanked, and what it left makes the measurements untypical.
    had_glitch: bool = False

    @property
    def end(self) -> float:
        return self.position + RECEIVER_SPS * self.symbols


def decode_headers(code: Code, symbols: Frames) -> list[tuple[Header | None, bool]]:
    """For each row: its header if that decodes, and whether it is of a format that we lack."""
    headers: list[tuple[Header | None, bool]] = []
    for data in code.decode(soft_bits(symbols), HEADER_BYTES):
        try:
            headers.append((parse_header(data.tobytes()), False))
        except UnknownVersion:
            headers.append((None, True))
    return headers
