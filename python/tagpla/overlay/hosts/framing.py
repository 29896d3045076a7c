"""Makes each HDLC frame of a burst a burst of its own, which ends with the closing flag."""

import math

from ...arrays import Values
from ..demodulation.hdlc import find_frames
from .host import HostBurst, Option

FRAMING = Option(
    "framing",
    "--framing",
    "for afsk and fsk: read each AX.25 or AIS frame from the signal, in place of --payloads",
    choices=("hdlc",),
)
# A part's start gives its tag's time, so a receiver that misses many flags must find the same one.
_LEADING_SYMBOLS = 64


def split_at_frames(burst: HostBurst, levels: Values, edges: Values) -> list[HostBurst]:
    """A part of `burst` for each frame, with some of the flags or preamble before it.

    `levels` are the decisions on its symbols, and `edges` where they begin, in its own samples
    after the margin. A damaged frame has a part too, with no `frame`.
    """
    parts, start = [], 0
    for frame in find_frames(levels):
        start = max(start, math.floor(edges[max(frame.start - _LEADING_SYMBOLS, 0)]))
        # A sample's time is the middle of what it stands for.
        stop = min(math.floor(edges[frame.stop] + 1), burst.length)
        parts.append(burst.part(start, stop)._replace(frame=frame.data))
        start = stop
    return parts
