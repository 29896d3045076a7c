"""Finds preambles in a stream, whatever their level and carrier offset.

It correlates the phase steps between symbols, which an offset only rotates, and it drops the
magnitudes, so that one threshold serves every level.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ...arrays import Frames, Values
from ..layout import PREAMBLE
from ..pulse import RECEIVER_SPS, pulse_at

# Short enough that the guard keeps a strong burst's mean out of a weak neighbour.
_DC_BLOCK = 64
_FFT_SIZE, _HOP = 1024, 768
# Noise exceeds this about once in 2e4 samples, and the next stage sorts those out.
_THRESHOLD = 0.28
_PEAK_REACH = 16

_SHORT_PULSE = pulse_at(np.arange(-3, 4) / RECEIVER_SPS).astype(np.float32)


def _template() -> Frames:
    steps = np.zeros(_FFT_SIZE, np.complex64)
    steps[RECEIVER_SPS : RECEIVER_SPS * len(PREAMBLE) : RECEIVER_SPS] = PREAMBLE[1:] * PREAMBLE[:-1]
    spectrum: Frames = fft.fft(steps).conj() / np.float32(len(PREAMBLE) - 1)
    return spectrum


_TEMPLATE = _template()


def roughly_matched(samples: Frames) -> Frames:
    """A short matched filter along the last axis, with no delay."""
    reach = len(_SHORT_PULSE) // 2
    filtered = samples * _SHORT_PULSE[reach]
    for lag in range(1, reach + 1):
        weighted = samples * _SHORT_PULSE[reach + lag]
        filtered[..., lag:] += weighted[..., :-lag]
        filtered[..., :-lag] += weighted[..., lag:]
    return filtered


@np.errstate(all="ignore")
def _phase_steps(samples: Frames) -> Frames:
    blocks = samples.reshape(-1, _DC_BLOCK)
    filtered = roughly_matched((blocks - blocks.mean(axis=1, keepdims=True)).ravel())
    phases = filtered * (1 / np.abs(filtered))
    phases[~np.isfinite(phases)] = 0
    steps = np.zeros_like(phases)
    steps[RECEIVER_SPS:] = phases[RECEIVER_SPS:] * phases[:-RECEIVER_SPS].conj()
    return steps


def _scores(samples: Frames) -> Values:
    """From 0 to 1, for a preamble at each position; `samples` has a DC block spare at each end."""
    steps = _phase_steps(samples)[_DC_BLOCK:-_DC_BLOCK]
    spectra = fft.fft(sliding_window_view(steps, _FFT_SIZE)[::_HOP])
    spectra *= _TEMPLATE
    scores: Values = np.abs(fft.ifft(spectra, overwrite_x=True)[:, :_HOP]).ravel()
    return scores


class PreambleSearch:
    """Works on a fixed grid of the stream, so that its results do not depend on the chunking."""

    def __init__(self) -> None:
        self._unscored = np.zeros(_DC_BLOCK, np.complex64)
        self._recent_scores = np.zeros(2 * _PEAK_REACH, np.float32)
        self._scored = 0

    @property
    def settled(self) -> int:
        """Every preamble before this position has been reported."""
        return self._scored - _PEAK_REACH

    def feed(self, samples: Frames) -> list[int]:
        """The stream positions of the first symbols of any preambles that are now certain."""
        waiting = np.concatenate([self._unscored, samples])
        overlap = _FFT_SIZE - _HOP + 2 * _DC_BLOCK
        count = max(len(waiting) - overlap, 0) // _HOP * _HOP
        self._unscored = waiting[count:]
        if not count:
            return []
        scores = np.concatenate([self._recent_scores, _scores(waiting[: count + overlap])])
        above = np.flatnonzero(scores[_PEAK_REACH:-_PEAK_REACH] > _THRESHOLD)
        around = sliding_window_view(scores, 2 * _PEAK_REACH + 1)[above]
        peaks = above[around.argmax(axis=1) == _PEAK_REACH] + self.settled
        self._recent_scores = scores[-2 * _PEAK_REACH :]
        self._scored += count
        return list(peaks.tolist())
