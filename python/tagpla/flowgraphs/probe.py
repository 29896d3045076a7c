"""The block that watches a radio's samples, for the live level and for diagnosis."""

import math

import numpy as np

from ..arrays import Frames
from ..blocks.common.base import SAMPLE, Buffers, SyncBlock
from ..link.frame.pulse import Rates
from ..link.sync.loudest import LoudestStretch, without_glitches

# Two of the longest usual bursts, so that one's start is inside.
_SYMBOLS = 30_000
_MOST_SAMPLES = 1 << 22
# Well short of a burst, so that the loudest run lies inside one.
_RUN_SYMBOLS = 200


class Probe(SyncBlock):
    def __init__(self, rates: Rates) -> None:
        super().__init__([SAMPLE], [])
        size = min(round(_SYMBOLS * rates.samples_per_symbol), _MOST_SAMPLES)
        self._loudest = LoudestStretch(size)
        self._step = max(int(rates.samples_per_symbol), 1)
        self._level = self._peak = 0.0
        #: Set by whoever calls `levels_dbfs`, since measuring them takes time.
        self.measures_levels = False

    def loudest(self) -> Frames:
        """Call this after the flowgraph has ended."""
        return self._loudest.stretch().samples

    def levels_dbfs(self) -> tuple[float, float] | None:
        """The RMS of the loudest moment since the last call, and the largest I or Q."""
        found, self._level, self._peak = (self._level, self._peak), 0.0, 0.0
        return (20 * math.log10(found[0]), 20 * math.log10(found[1])) if all(found) else None

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        self._loudest.add(inputs[0])
        if self.measures_levels:
            self._measure(without_glitches(inputs[0][:: self._step]))
        return len(inputs[0])

    def _measure(self, samples: Frames) -> None:
        runs = samples[: len(samples) // _RUN_SYMBOLS * _RUN_SYMBOLS].reshape(-1, _RUN_SYMBOLS)
        if len(runs):
            self._level = max(self._level, float(runs.std(axis=1).max()))
            self._peak = max(self._peak, float(np.abs(runs.view(np.float32)).max()))
