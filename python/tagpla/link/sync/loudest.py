"""Keeps the loudest stretch of a stream, in which to look for the cause of a failure."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arrays import Frames
from ...kernels import kernel

# A signal lasts for at least this many samples, and none of its samples is so far above the rest.
_MIN_SIGNAL_SAMPLES = 128
_MAX_PEAK_RATIO = 100
# Far above the full scale of 32-bit integers, which is the largest that a recording uses.
_MAX_AMPLITUDE = 1e12


def without_glitches(samples: Frames) -> Frames:
    """A copy with zeros for the samples that are NaN, infinite, or far above every signal."""
    with np.errstate(all="ignore"):
        amplitudes = np.abs(samples)
    is_kept = amplitudes < _MAX_AMPLITUDE
    if np.count_nonzero(is_kept) > _MIN_SIGNAL_SAMPLES:
        level = np.partition(amplitudes[is_kept], -_MIN_SIGNAL_SAMPLES)[-_MIN_SIGNAL_SAMPLES]
        is_kept &= amplitudes <= _MAX_PEAK_RATIO * level
    kept: Frames = np.where(is_kept, samples, np.complex64(0))
    return kept


@kernel("complex64[n]")
def _rough_energy(samples: Frames) -> float:
    """From every eighth sample, and without the DC."""
    count, total, power = 0, 0j, 0.0
    for i in range(0, len(samples), 8):
        # Taking the first sample away keeps a large DC from costing precision.
        value = np.complex128(samples[i]) - samples[0]
        count, total, power = count + 1, total + value, power + value.real**2 + value.imag**2
    return (power - abs(total) ** 2 / count) * len(samples) / count


class Stretch(NamedTuple):
    """Some samples in a row."""

    samples: Frames
    #: Of the first.
    time_ms: int = 0


class LoudestStretch:
    """Cuts a stream into stretches of `size` samples, and keeps the one with the most energy.

    It takes glitches out, since one huge sample would otherwise hide every signal after it.
    """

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
            index += len(part)
            if len(part) == len(self._samples):
                self._weigh(part)
                continue
            self._samples[self._filled : self._filled + len(part)] = part
            self._filled += len(part)
            if self._filled == len(self._samples):
                self._weigh(self._samples)
                self._filled = 0

    def stretch(self) -> Stretch:
        """The loudest so far, which may be the one that is not yet full."""
        self._weigh(self._samples[: self._filled])
        return self._loudest

    def _weigh(self, samples: Frames) -> None:
        # A NaN does not pass this test, so its stretch is weighed again without it.
        if not len(samples) or _rough_energy(samples) <= self._energy:
            return
        samples = without_glitches(samples)
        if (energy := _rough_energy(samples)) > self._energy:
            self._loudest, self._energy = Stretch(samples, self._time_ms), energy
