"""SCA's Bob for a recording, whose bursts are found and demodulated in several processes."""

import math
import time
from collections import deque
from typing import Any

from ...keys.ring import RingSource
from ...keys.state import StateSource
from ...link.frame.header import Kind
from ...link.frame.settings import LinkSettings
from ...link.protocol.senders import Senders
from ...link.segments import SegmentReader, WorkerDied
from ...link.sync.bodies import Reading
from ...link.sync.burst import Burst
from ..common.base import WORK_DONE, Buffers, GeneralBlock
from ..common.pipeline import TICKET, open_outbox
from .bob import sca_bob
from .burst_receiver import burst_receiver

# GNU Radio can stop a block only between two calls.
_WAIT_S = 0.05
# A signal to the whole process group ends the workers a moment before it stops this flowgraph.
_SIGNAL_DELAY_S = 0.5


class _SegmentSource(GeneralBlock):
    """Stands in for the radio, and for the receiver's first two stages."""

    def __init__(self, reader: SegmentReader) -> None:
        super().__init__([], [TICKET])
        self.outbox: deque[Reading] = open_outbox(self)
        self._reader, self._deadline_s = reader, math.inf
        self.make_wakeable()

    def general_work(self, inputs: Buffers, outputs: Buffers) -> int:
        bursts = self._next_bursts()
        if bursts is None:
            return WORK_DONE
        if not bursts:
            self.wake()
            return 0
        self.outbox.append(Reading(bursts, []))
        return 1

    def _next_bursts(self) -> list[Burst] | None:
        try:
            return self._reader.take(_WAIT_S)
        except WorkerDied:
            self._deadline_s = min(self._deadline_s, time.monotonic() + _SIGNAL_DELAY_S)
            if time.monotonic() > self._deadline_s:
                raise
        time.sleep(_WAIT_S)
        return []


class RecordingBob(sca_bob):
    """An `sca_bob` with no input, who takes his bursts from `reader`."""

    def __init__(
        self, key: RingSource, settings: LinkSettings, state: StateSource, reader: SegmentReader
    ) -> None:
        class Receiver(burst_receiver):
            _inputs = ()

            def _first_stages(self, senders: Senders, kind: Kind) -> list[Any]:
                return [_SegmentSource(reader)]

        self._receiver_class = Receiver
        super().__init__(key, settings=settings, state=state)
