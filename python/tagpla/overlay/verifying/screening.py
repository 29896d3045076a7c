"""Screens thousands of times for the one whose sender's tag best fits a burst.

It works on tags rounded to eight bits, which are quick to make and small to keep. It only picks a
winner. The winner's test is made with the exact tag, and counts everything that was screened.
"""

from collections import OrderedDict
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Values
from ...kernels import kernel, subroutine
from ..tags import PERIOD, Tags

#: Tags are made, and kept, for this many milliseconds at a time.
_BLOCK_MS = 256
# Each key has room for the usual tolerance, and the rest serves a wider one.
_KEPT_BYTES_PER_KEY = 1 << 20
_SPARE_BYTES = 32 << 20

# What the work costs on a typical core. A model, unlike a timer, gives repeatable verdicts.
_SECONDS_PER_CALL = 12e-6
_SECONDS_PER_PRODUCT = 4e-11
_SECONDS_PER_VALUE_MADE = 2e-9


class Pick(NamedTuple):
    """The best time and timing of those screened. Picks compare by their first field."""

    #: About the winner's p-value over its timing's prior. It counts no other time.
    rough_p_value: float
    trial: int
    time_ms: int


@subroutine
def _correlate(tags: Any, first: int, stop: int, residuals: Values) -> Values:
    """Each residual's product with each tag from `first` to `stop`, over that tag's norm."""
    (trials, size), count = residuals.shape, stop - first
    sums, energies = np.zeros((trials, count), np.float32), np.zeros(count, np.float32)
    part = np.zeros((8, count), np.float32)
    padded = np.zeros((trials, size + 8), np.float32)
    for trial in range(trials):
        for i in range(size):
            padded[trial, i] = residuals[trial, i]
    # Eight values at a time, so that each sum is loaded and stored less often.
    for start in range(0, size, 8):
        for k in range(min(size - start, 8)):
            values = tags[start + k, first:stop]
            for t in range(count):
                part[k, t] = values[t]
                energies[t] += part[k, t] * part[k, t]
        for trial in range(trials):
            a, b, c, d, e, f, g, h = padded[trial, start : start + 8]
            row = sums[trial]
            for t in range(count):
                low = a * part[0, t] + b * part[1, t] + c * part[2, t] + d * part[3, t]
                row[t] += low + e * part[4, t] + f * part[5, t] + g * part[6, t] + h * part[7, t]
    gains = np.float32(1) / np.sqrt(energies)
    for trial in range(trials):
        for t in range(count):
            sums[trial, t] *= gains[t]
    return sums


@kernel("int8[period, times]", "int64", "int64", "float32[trials, n]", "float64[trials]")
def _pick(tags: Any, first: int, stop: int, residuals: Values, priors: Values) -> Any:
    """The fields of a `Pick`, with a column of `tags` for the time."""
    size = residuals.shape[1]
    if size > len(tags) or not 0 <= first < stop <= tags.shape[1]:
        raise ValueError("the residuals or the times do not fit the tags")
    products, best, winner = _correlate(tags, first, stop, residuals), np.inf, 0
    # Positive floats are in the same order as their bits, and a maximum of integers is faster.
    bits, highest = products.view(np.int32), np.zeros(1, np.int32)
    for trial in range(len(residuals)):
        top, energy = np.int32(0), np.float64(0)
        for t in range(stop - first):
            top = max(top, bits[trial, t])
        for i in range(size):
            energy += np.float64(residuals[trial, i]) ** 2
        highest[0] = top
        cosine = min(highest.view(np.float32)[0] / np.sqrt(energy), 0.999999)
        # The tail of Student's t, as Mills' ratio approximates it.
        tail = (1 - cosine**2) ** ((size - 1) / 2) / (1 + cosine * np.sqrt(2 * np.pi * size))
        if 0 < energy < np.inf and tail / priors[trial] < best:
            best, winner = tail / priors[trial], trial
    return best, winner, first + products[winner].argmax()


class Screen:
    """Keeps the tags that it has made, of any keys, for the bursts that follow."""

    def __init__(self) -> None:
        self._blocks: OrderedDict[tuple[Tags, int], Any] = OrderedDict()
        self._kept_bytes = 0
        #: How many keys one search may try, which sets how much is kept.
        self.key_count = 1
        #: The modelled time that all its work has taken.
        self.spent_s = 0.0

    def pick(self, tags: Tags, times: range, residuals: Values, priors: Values) -> Pick:
        """The best fit of the `tags` for any of `times` with any row of `residuals`.

        Each row is a timing, with its own one of the `priors`.
        """
        picks = []
        for index in range(times.start // _BLOCK_MS, (times.stop - 1) // _BLOCK_MS + 1):
            start = index * _BLOCK_MS
            first, stop = max(times.start - start, 0), min(times.stop - start, _BLOCK_MS)
            block = self._block(tags, index, residuals.shape[1])
            rough_p_value, trial, column = _pick(block, first, stop, residuals, priors)
            picks.append(Pick(rough_p_value, trial, start + column))
        self.spent_s += len(picks) * _SECONDS_PER_CALL
        self.spent_s += len(times) * residuals.size * _SECONDS_PER_PRODUCT
        return min(picks)

    def _block(self, tags: Tags, index: int, size: int) -> Any:
        block = self._blocks.pop((tags, index), None)
        if block is None or len(block) < size:
            self._kept_bytes -= 0 if block is None else block.nbytes
            # A little longer than is needed, since the next burst may be.
            size = min(size + -size % 32, PERIOD)
            block = tags.rounded_of_sender(index * _BLOCK_MS, _BLOCK_MS, size)
            self._kept_bytes += block.nbytes
            self.spent_s += block.size * _SECONDS_PER_VALUE_MADE
        self._blocks[tags, index] = block
        while self._kept_bytes > _SPARE_BYTES + self.key_count * _KEPT_BYTES_PER_KEY:
            self._kept_bytes -= self._blocks.popitem(last=False)[1].nbytes
        return block
