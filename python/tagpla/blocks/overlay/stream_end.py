"""Tells a block that holds samples back when no more will come, which GNU Radio does not."""

import time

from ..common.base import SAMPLE, Buffers, SyncBlock

_POLL_S = 0.001


class StreamEnd(SyncBlock):
    """Reads the same stream as that block. A sink stops when its stream ends."""

    def __init__(self) -> None:
        super().__init__([SAMPLE], [])
        self._has_stopped, self._count = False, 0

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        self._count = self.nitems_read(0) + len(inputs[0])
        return len(inputs[0])

    def on_start(self) -> None:
        self._has_stopped = False

    def on_stop(self) -> None:
        self._has_stopped = True

    def has_ended(self, samples_read: int) -> bool:
        """Whether the stream has ended, and a block that has had `samples_read` has had it all."""
        return self._has_stopped and samples_read >= self._count

    def is_over(self, samples_read: int) -> bool:
        """For a block with nothing else to do, so it pauses if the answer is no."""
        if self.has_ended(samples_read):
            return True
        time.sleep(_POLL_S)
        return False
