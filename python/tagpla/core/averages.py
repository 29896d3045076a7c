"""A mean over the recent past of a stream of frames."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Flags, Values

_FRAMES = 256


class RunningMean:
    """Over the last 256 good values, however they are batched."""

    def __init__(self) -> None:
        self._past = np.zeros(_FRAMES - 1)
        self._count = 0

    def add(self, values: Values, is_good: Flags) -> Values:
        """The mean as of each good value, that value included; NaN for the others."""
        means = np.full(len(values), np.nan)
        if is_good.any():
            history = np.concatenate([self._past, values[is_good]])
            counts = self._count + np.arange(1, is_good.sum() + 1)
            totals = sliding_window_view(history, _FRAMES).sum(axis=1)
            means[is_good] = totals / np.minimum(counts, _FRAMES)
            self._past, self._count = history[1 - _FRAMES :], int(counts[-1])
        return means
