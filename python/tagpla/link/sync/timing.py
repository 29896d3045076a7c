"""Matched filtering and symbol timing, block by block in the frequency domain.

A window is a burst's samples, with `MARGIN` symbols more at each end.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import uniform_filter1d

from ...arrays import Frames, Values
from ..layout import PREAMBLE
from ..pulse import RECEIVER_SPS, pulse_response
from .tones import strongest_tone, tones

MARGIN = 16
MOST_CLOCK_ERROR = 120e-6

_BLOCK = 256
_HOP = _BLOCK - 2 * MARGIN
# Over fewer blocks, the drift of real clocks is smaller than the error in its estimate.
_LEAST_BLOCKS_FOR_DRIFT = 8
# A clean signal's own bins pass this ratio only rarely.
_TONE_BINS, _TONE_RATIO = 5, 5

_FREQUENCIES = fft.fftfreq(RECEIVER_SPS * _BLOCK, 1 / RECEIVER_SPS)
_MATCHED = pulse_response(_FREQUENCIES)
_FLAT_BINS = np.flatnonzero(np.abs(_FREQUENCIES) < 0.4)[::2]
_TRIAL_DELAYS = np.arange(-16, 17) / 16


def _preamble_probes() -> Frames:
    """One column for each trial delay, which correlates a first block with the preamble."""
    preamble = np.tile(fft.fft(np.pad(PREAMBLE, (MARGIN, 0)), _BLOCK), RECEIVER_SPS)
    delayed = np.exp(2j * np.pi * _FREQUENCIES[:, None] * _TRIAL_DELAYS)
    probes: Frames = (preamble.conj()[:, None] * delayed).astype(np.complex64)
    return probes


_PROBES = _preamble_probes()


def window_samples(symbols: int) -> int:
    return RECEIVER_SPS * (symbols + 2 * MARGIN)


def matched_spectra(windows: Frames, cfo: Values) -> Frames:
    """Take out the carrier offset and apply the matched filter; (bursts, blocks, bins)."""
    count = windows.shape[1]
    blocks = -(-(count // RECEIVER_SPS - 2 * MARGIN) // _HOP)
    # Zeros, not the samples that follow: those may belong to a far stronger burst.
    padded = np.zeros((len(windows), window_samples(blocks * _HOP)), np.complex64)
    np.multiply(windows, tones(-cfo / RECEIVER_SPS, count), out=padded[:, :count])
    cut = sliding_window_view(padded, RECEIVER_SPS * _BLOCK, axis=1)[:, :: RECEIVER_SPS * _HOP]
    spectra: Frames = fft.fft(cut) * _MATCHED
    return spectra


def excise_tones(spectra: Frames) -> Frames:
    """Turn down bins that stand far above the rest of their block: narrow interference.

    It acts on what switches on after the equaliser has been trained.
    """
    powers = spectra.real**2 + spectra.imag**2
    smoothed = uniform_filter1d(powers, _TONE_BINS, axis=2, mode="wrap")
    usual = np.median(smoothed[..., _FLAT_BINS], axis=2, keepdims=True)
    is_tone = smoothed > _TONE_RATIO * usual
    return spectra * np.divide(usual, smoothed, out=np.ones_like(smoothed), where=is_tone)


def preamble_delays(spectra: Frames) -> Values:
    """How much later than the margin each preamble's strongest path begins."""
    # einsum, because a matrix product this small loses more to BLAS threads than it gains.
    fits = np.abs(np.einsum("bf,fd->bd", spectra[:, 0], _PROBES))
    delays: Values = _TRIAL_DELAYS[fits.argmax(axis=1)]
    return delays


def clock_errors(spectra: Frames) -> Values:
    """The delay gained with each symbol.

    Bins one symbol rate apart carry the same data, so their product's phase shows the timing
    (Godard, 1978). Its slope over the blocks is the drift.
    """
    if spectra.shape[1] < _LEAST_BLOCKS_FOR_DRIFT:
        return np.zeros(len(spectra))
    lines = (spectra[..., :_BLOCK].conj() * spectra[..., _BLOCK:]).sum(axis=2)
    # Unweighted, or a few blocks under interference would outvote the rest.
    cycles, _ = strongest_tone(np.exp(1j * np.angle(lines)), MOST_CLOCK_ERROR * _HOP)
    return np.clip(cycles / _HOP, -MOST_CLOCK_ERROR, MOST_CLOCK_ERROR)


def sample_symbols(spectra: Frames, delays: Values, drifts: Values, symbols: int) -> Frames:
    """One value a symbol, at the delay that each block has drifted to; (bursts, symbols)."""
    count, blocks, _ = spectra.shape
    since_preamble = _HOP * (np.arange(blocks) + 0.5) - len(PREAMBLE) / 2
    block_delays = (delays[:, None] + drifts[:, None] * since_preamble).ravel()
    upper, lower = spectra.reshape(-1, 2, _BLOCK).transpose(1, 0, 2)
    wrapped = np.exp(-2j * np.pi * block_delays).astype(np.complex64)[:, None]
    folded = (upper + lower * wrapped) * tones(block_delays / _BLOCK, _BLOCK)
    values = fft.ifft(folded, overwrite_x=True)[:, MARGIN:-MARGIN]
    result: Frames = values.reshape(count, -1)[:, :symbols] / RECEIVER_SPS
    return result
