"""Keeps the loudest stretch of a stream, for a diagnosis."""

import numpy as np

from ..arrays import Frames
from ..blocks.base import SAMPLE, Buffers, SyncBlock
from ..link.pulse import Rates

# Two of the longest usual bursts, so that one's start is inside.
_SYMBOLS = 30_000
_MOST_SAMPLES = 1 << 22


class Probe(SyncBlock):
    def __init__(self, rates: Rates) -> None:
        super().__init__([SAMPLE], [])
        size = min(round(_SYMBOLS * rates.samples_per_symbol), _MOST_SAMPLES)
        self._stretch, self._filled = np.zeros(size, np.complex64), 0
        self._loudest, self._power = self._stretch[:0], -1.0
        #: Cleared once there is nothing left to diagnose.
        self.is_needed = True

    def loudest(self) -> Frames:
        """Call this after the flowgraph has ended."""
        self._weigh()
        return self._loudest

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        if not self.is_needed:
            return len(inputs[0])
        part = inputs[0][: len(self._stretch) - self._filled]
        self._stretch[self._filled : self._filled + len(part)] = part
        self._filled += len(part)
        if self._filled == len(self._stretch):
            self._weigh()
        return len(part)

    def _weigh(self) -> None:
        samples, self._filled = self._stretch[: self._filled], 0
        with np.errstate(all="ignore"):
            power = np.nan_to_num(samples[::8]).var() * len(samples) if len(samples) else -1
        if power > self._power:
            self._loudest, self._power = samples.copy(), float(power)
