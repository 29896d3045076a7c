"""Screens thousands of times for the one whose sender's tag best fits a burst.

It works on tags rounded to eight bits, which are quick to make and small to keep. It only picks a
winner. The winner's test is made with the exact tag, and counts everything that was screened.
"""

from collections import OrderedDict
from typing import Any

import numpy as np

from ..arrays import Values
from ..kernels import kernel
from .tags import PERIOD, Tags

#: Tags are made, and kept, for this many milliseconds at a time.
_BLOCK_MS = 256
_MAX_KEPT_BYTES = 96 << 20
# The kernel takes this many values of each tag in one pass.
_VALUES_PER_PASS = 8

# What the work costs on a typical core. A model, unlike a timer, gives repeatable verdicts.
_SECONDS_PER_CALL = 12e-6
_SECONDS_PER_PRODUCT = 4e-11
_SECONDS_PER_VALUE_MADE = 1.2e-9


@kernel("int8[period, times]", "int64", "int64", "float32[trials, n]")
def _best_times(tags: Any, first: int, stop: int, residuals: Values) -> Any:
    """For each trial, the best correlation with the tags from `first` to `stop`, and its column."""
    trials, size = residuals.shape
    if size > len(tags) or size % 8 or not 0 <= first <= stop <= tags.shape[1]:
        raise ValueError("the residuals or the times do not fit the tags")
    count = stop - first
    sums, energies = np.zeros((trials, count), np.float32), np.zeros(count, np.float32)
    part = np.empty((8, count), np.float32)
    for start in range(0, size, 8):
        for k in range(8):
            values = tags[start + k, first:stop]
            for t in range(count):
                part[k, t] = values[t]
                energies[t] += part[k, t] * part[k, t]
        for trial in range(trials):
            a, b, c, d, e, f, g, h = residuals[trial, start : start + 8]
            row = sums[trial]
            for t in range(count):
                low = a * part[0, t] + b * part[1, t] + c * part[2, t] + d * part[3, t]
                row[t] += low + e * part[4, t] + f * part[5, t] + g * part[6, t] + h * part[7, t]
    best, columns = np.zeros(trials, np.float32), np.full(trials, first)
    gains = np.float32(1) / np.sqrt(energies)
    for trial in range(trials):
        for t in range(count):
            if sums[trial, t] * gains[t] > best[trial]:
                best[trial], columns[trial] = sums[trial, t] * gains[t], first + t
    return best, columns


def prepared(residuals: Values) -> Values:
    """The rows of `residuals` as `Screen.best_times` takes them: of unit norm, and padded."""
    trials, size = residuals.shape
    rows = np.zeros((trials, size + -size % _VALUES_PER_PASS), np.float32)
    rows[:, :size] = residuals / np.sqrt(np.einsum("ij,ij->i", residuals, residuals))[:, None]
    return rows


class Screen:
    """Keeps the tags that it has made, of any keys, for the bursts that follow."""

    def __init__(self) -> None:
        self._blocks: OrderedDict[tuple[Tags, int], Any] = OrderedDict()
        self._kept_bytes = 0
        #: The modelled time that all its work has taken.
        self.spent_s = 0.0

    def best_times(self, tags: Tags, times: range, rows: Values) -> tuple[Values, Values]:
        """For each of the `prepared` `rows`, its best cosine with a tag of `times`, and that time.

        The cosine is zero if none is positive, as for a row that is not finite.
        """
        results = []
        for index in range(times.start // _BLOCK_MS, (times.stop - 1) // _BLOCK_MS + 1):
            start = index * _BLOCK_MS
            first, stop = max(times.start - start, 0), min(times.stop - start, _BLOCK_MS)
            block = self._block(tags, index, rows.shape[1])
            cosines, columns = _best_times(block, first, stop, rows)
            results.append((cosines, columns + start))
        self.spent_s += len(results) * _SECONDS_PER_CALL
        self.spent_s += len(times) * rows.size * _SECONDS_PER_PRODUCT
        if len(results) == 1:
            return results[0]
        cosines, found = map(np.array, zip(*results, strict=True))
        winners = cosines.argmax(axis=0), np.arange(len(rows))
        return cosines[winners], found[winners]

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
        while self._kept_bytes > _MAX_KEPT_BYTES:
            self._kept_bytes -= self._blocks.popitem(last=False)[1].nbytes
        return block
