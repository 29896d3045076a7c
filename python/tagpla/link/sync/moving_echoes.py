"""An equaliser for echoes that change within a burst, by soft interference cancellation.

It estimates the channel block by block from the known symbols, equalises, and repeats with soft
decisions as further pilots (Tüchler, Singer and Koetter, 2002, without the decoder). It takes
two samples a symbol, so it needs no timing. To its decisions, the tag is only noise.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from ...arrays import Frames, Values
from ...core.vectors import powers_of

_BLOCK, _MARGIN = 192, 32
_HOP = _BLOCK - 2 * _MARGIN
_CORE = np.s_[..., _MARGIN:-_MARGIN]
# In symbols, to either side: the burst may have been found by its echo.
_REACH = 12
_LAGS = np.arange(-_REACH, _REACH + 1)
# For each pass, the blocks to either side that share in an estimate. At first only pilots count.
_SHARING = (4, 2, 2, 1, 1)
# Of the interference that is left: the part that stands for the error in the channel's estimate.
_DOUBT = 0.15
_TINY = np.float32(1e-6)


def _spectra(symbols: Frames, count: int) -> Frames:
    padding = [(0, 0)] * (symbols.ndim - 1) + [
        (_MARGIN, count * _HOP + _MARGIN - symbols.shape[-1])
    ]
    blocks = sliding_window_view(np.pad(symbols, padding), _BLOCK, axis=-1)[..., ::_HOP, :]
    spectra: Frames = fft.fft(blocks)
    return spectra


def triangle(reach: int) -> Values:
    """A window that takes in `reach` neighbours to either side."""
    return np.bartlett(2 * reach + 3)[1:-1].astype(np.float32)


def _shared(values: Frames, reach: int) -> Frames:
    """A triangular sum over neighbouring blocks."""
    sums: Frames = ndimage.convolve1d(values, triangle(reach), axis=-2, mode="constant")
    return sums


class _Channel:
    """Arrays are (bursts, samples of a symbol, blocks, bins or lags)."""

    def __init__(self, heard: Frames) -> None:
        self._size = heard.shape[-1]
        self._count = -(-self._size // _HOP)
        self._heard = _spectra(heard, self._count)
        self._response = np.zeros_like(self._heard)
        self._taps = self._response[..., _LAGS]
        self._is_inside = np.arange(self._count * _HOP).reshape(-1, _HOP) < self._size

    def _in_blocks(self, values: Values) -> Values:
        padded = np.pad(values, ((0, 0), (0, self._count * _HOP - self._size)))
        return padded.reshape(len(values), 1, self._count, _HOP)

    def _block_means(self, values: Values) -> Values:
        counts = self._is_inside.sum(axis=1, keepdims=True).astype(np.float32)
        means: Values = (values * self._is_inside).sum(axis=-1, keepdims=True) / counts
        return means

    def _estimate(self, sent: Frames, energies: Values, sharing: int) -> None:
        """One step towards least squares; then each tap shrinks as far as it is only noise."""
        errors = np.zeros_like(self._heard)
        errors[_CORE] = fft.ifft(self._heard - self._response * sent)[_CORE] * self._is_inside
        matches = fft.ifft(fft.fft(errors) * sent.conj())[..., _LAGS] + energies * self._taps
        weights = _shared(energies, sharing) + _TINY
        taps = _shared(matches, sharing) / weights
        noise = 2 / 3 * self._block_means(powers_of(errors[_CORE])) / weights
        profile = np.maximum((powers_of(taps) - noise).mean(axis=2, keepdims=True), 0)
        self._taps = taps * profile / (profile + noise + _TINY)
        self._response[:] = 0
        self._response[..., _LAGS] = self._taps
        self._response = fft.fft(self._response)

    def refine(self, guesses: Frames, sharing: int) -> tuple[Frames, Values]:
        """Each symbol, with all but its own guess cancelled; and the variance of its error."""
        sent, sureness = (
            _spectra(guesses[:, None], self._count),
            self._in_blocks(powers_of(guesses)),
        )
        self._estimate(sent, sureness.sum(axis=-1, keepdims=True), sharing)
        errors: Frames = self._heard - self._response * sent
        doubts = np.maximum(1 - self._block_means(sureness), 0)
        gains = powers_of(self._response).sum(axis=1, keepdims=True)
        left = doubts * gains.mean(axis=-1, keepdims=True) / self._heard.shape[1]
        total = self._block_means(powers_of(fft.ifft(errors)[_CORE])).mean(axis=1, keepdims=True)
        noise = np.maximum(total - left, _DOUBT * left) + _TINY
        weights = 1 / (doubts * gains + noise)
        bias = (weights * gains).mean(axis=-1, keepdims=True) + _TINY
        matched = (self._response.conj() * errors).sum(axis=1, keepdims=True)
        corrections = (fft.ifft(weights * matched)[_CORE] / bias).reshape(len(guesses), -1)
        variances = np.repeat(np.maximum(1 / bias - doubts, _TINY)[:, 0, :, 0], _HOP, axis=1)
        return guesses + corrections[:, : self._size], variances[:, : self._size]


def equalize_moving(heard: Frames, known: Frames) -> Frames:
    """`heard` is (bursts, 2, symbols): each burst on its symbols' instants, and between them."""
    channel, guesses = _Channel(heard), known
    for sharing in _SHARING:
        symbols, variances = channel.refine(guesses, sharing)
        parts = np.tanh((symbols * (2**0.5 / variances)).astype(np.complex64).view(np.float32))
        guesses = np.where(known != 0, known, parts.view(np.complex64) * np.float32(0.5**0.5))
    return symbols
