"""Means over the recent past of a stream of frames."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Flags, Values
from ..kernels import kernel

_FRAMES = 256
#: A power that is this many times the usual one is a glitch. Under Rayleigh fading, one frame in
#: 1e9 exceeds the median by so much.
GLITCH_RATIO = 30.0
# Fading puts one frame in a million this far below the others.
_DEEPEST_FADE = 1e6


class RunningMean:
    """Over the last 256 good values, however they are batched."""

    def __init__(self) -> None:
        self._past = np.zeros(0)

    def add(self, values: Values, is_good: Flags) -> Values:
        """The mean as of each good value, that value included; NaN for the others."""
        means = np.full(len(values), np.nan)
        if is_good.any():
            history = np.concatenate([self._past, values[is_good]])
            means[is_good] = self._means(history, len(self._past))
            self._past = history[1 - _FRAMES :]
        return means

    def _means(self, history: Values, first: int) -> Values:
        """As of each value of `history`, from the one at `first` on."""
        windows = sliding_window_view(np.pad(history, (_FRAMES - 1 - first, 0)), _FRAMES)
        counts = np.minimum(np.arange(first, len(history)) + 1, _FRAMES)
        means: Values = windows.sum(axis=1) / counts
        return means


class MeanPower(RunningMean):
    """A running mean of powers, in which a glitch counts only for its own frame.

    A past power is left out if it is far above both the median and the newest power. The newest
    one keeps a real rise in the level from being taken for a glitch.
    """

    def _means(self, history: Values, first: int) -> Values:
        return _means_without_glitches(history, first)


@kernel("float64[n]", "int64", is_brief=True)
def _means_without_glitches(history: Values, first: int) -> Values:
    means = np.empty(len(history) - first)
    for newest in range(first, len(history)):
        window, own = history[max(newest + 1 - _FRAMES, 0) : newest + 1], history[newest]
        # Powers are in the order of their bits, and whole numbers compare in vectors.
        bits, highest_bits, total = window.view(np.int64), np.int64(0), 0.0
        for i in range(len(window)):
            highest_bits, total = max(highest_bits, bits[i]), total + window[i]
        limit = highest = np.int64(highest_bits).view(np.float64)
        if highest > GLITCH_RATIO * own:
            # Most windows have no glitch, and one count shows that without the median.
            weak = 0
            for i in range(len(window)):
                weak += GLITCH_RATIO * window[i] < highest
            if 2 * weak >= len(window):
                limit = GLITCH_RATIO * max(own, np.sort(window)[(len(window) - 1) // 2])
            # Glitches may also be most of the window, as at the start of a stream.
            if own > 0:
                limit = min(limit, _DEEPEST_FADE * own)
        count = len(window)
        if limit < highest:
            total, count = 0.0, 0
            for value in window:
                if value <= limit:
                    total, count = total + value, count + 1
        means[newest - first] = total / count
    return means
