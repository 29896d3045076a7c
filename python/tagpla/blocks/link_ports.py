"""What the link's blocks share: their record ports, and their view of the frame format."""

import numpy as np

from ..core.keyfile import KeySource, load_key
from ..core.ring import KeyRing, RingSource
from ..link import records
from ..link.framing import Framing
from ..link.senders import Senders
from ..link.settings import LinkSettings
from ..params import Settings
from .base import Port

OUTGOING: Port = np.dtype((np.uint8, (records.OUTGOING.itemsize,)))
HEARD: Port = np.dtype((np.uint8, (records.HEARD.itemsize,)))


def make_framing(
    key: KeySource, scheme: str, settings: Settings, covers: str, schedule: int
) -> Framing:
    link = LinkSettings(scheme, settings, covers, schedule)
    return Framing(load_key(key), link)


def make_senders(
    key: RingSource, scheme: str, settings: Settings, covers: str, schedule: int
) -> Senders:
    link = LinkSettings(scheme, settings, covers, schedule)
    return Senders(KeyRing.of(key), link)
