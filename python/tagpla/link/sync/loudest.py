"""Keeps the loudest stretch of a stream, in which to look for the cause of a failure."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arrays import Frames


class Stretch(NamedTuple):
    """Some samples in a row."""

    samples: Frames
    #: Of the first.
    time_ms: int = 0


class LoudestStretch:
    """Cuts a stream into stretches of `size` samples, and keeps the one with the most energy."""

    def __init__(self, size: int) -> None:
        self._samples, self._filled, self._time_ms = np.zeros(size, np.complex64), 0, 0
        self._loudest, self._energy = Stretch(self._samples[:0]), -1.0

    def add(self, samples: Frames, time_ms: Callable[[int], int] = lambda index: 0) -> None:
        """Take the next `samples`. `time_ms` gives the time of the one at an index."""
        index = 0
        while index < len(samples):
            if not self._filled:
                self._time_ms = time_ms(index)
            part = samples[index : index + len(self._samples) - self._filled]
            self._samples[self._filled : self._filled + len(part)] = part
            self._filled, index = self._filled + len(part), index + len(part)
            if self._filled == len(self._samples):
                self._weigh()
                self._filled = 0

    def stretch(self) -> Stretch:
        """The loudest so far, which may be the one that is not yet full."""
        self._weigh()
        return self._loudest

    def _weigh(self) -> None:
        samples = self._samples[: self._filled]
        with np.errstate(all="ignore"):
            energy = np.nan_to_num(samples[::8]).var() * len(samples) if len(samples) else -1
        if energy > self._energy:
            self._loudest, self._energy = Stretch(samples.copy(), self._time_ms), float(energy)
