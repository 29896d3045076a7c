"""What the tagger knows of each thing in its input that a payload may belong to."""

import enum
from typing import NamedTuple

from ..hosts.host import HostBurst


class Packet(NamedTuple):
    """A burst that can be tagged, or something that was passed over."""

    #: Its signal's first sample in the stream, and how many it has.
    position: int
    length: int
    #: `None` if it is sent on as it came.
    burst: HostBurst | None = None
    #: Why it is sent on as it came, or why Bob may not find the burst.
    fault: str | None = None
    #: Whether the modem surely had a payload for it, as it had not for a click or for padding.
    has_payload: bool = True
    #: The silence that its length tag covers too, and the part of it that comes first.
    padding: int = 0
    lead_in: int = 0
    #: A silent packet's `length` takes in its padding, since nothing tells the two apart.
    is_silent: bool = False


class Lull(enum.IntEnum):
    """How long the input has been idle."""

    NONE = enum.auto()
    #: A signal that has come whole need not wait to see what follows it.
    BRIEF = enum.auto()
    #: The modem has stopped, and its filters keep the last few samples.
    LONG = enum.auto()
    #: Nothing waits any longer.
    END = enum.auto()
