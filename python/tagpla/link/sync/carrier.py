"""Carrier frequency and phase, from the symbols that everyone knows."""

import numpy as np
from scipy.ndimage import convolve1d

from ...arrays import Frames, Values
from ...core.vectors import energy
from ..layout import PREAMBLE, SLOT
from ..pulse import RECEIVER_SPS
from .search import roughly_matched
from .timing import MARGIN
from .tones import strongest_tone

MOST_CFO = 0.25
# Several times the error of the preamble's estimate at the weakest usable signal.
_MOST_RESIDUAL_CFO = 1.2e-3
# About 20 pilots, which holds the phase to 0.1 radian at 3 dB.
_PHASE_WINDOW = np.hanning(33).astype(np.float32)


def preamble_cfo(windows: Frames) -> tuple[Values, Values]:
    """The offset, and the share of the power there that the preamble explains, from 0 to 1."""
    first, last = RECEIVER_SPS * MARGIN, RECEIVER_SPS * (MARGIN + len(PREAMBLE))
    filtered = roughly_matched(windows[:, : last + first])
    # The search may be a sample out.
    trials = np.stack([filtered[:, first + d : last + d : RECEIVER_SPS] for d in (-1, 0, 1)], 1)
    trials = trials.reshape(-1, len(PREAMBLE))
    cfo, power = strongest_tone(trials * PREAMBLE, MOST_CFO)
    shares = np.nan_to_num(power / (len(PREAMBLE) * energy(trials)))
    best = 3 * np.arange(len(windows)) + shares.reshape(-1, 3).argmax(axis=1)
    return cfo[best], shares[best]


def _slot_sums(symbols: Frames, known: Frames) -> Frames:
    sums: Frames = (symbols * known.conj()).reshape(len(symbols), -1, SLOT).sum(axis=2)
    return sums


def residual_cfo(symbols: Frames, known: Frames) -> Values:
    """What is left of the offset. `known` is zero wherever the symbol is not."""
    cycles, _ = strongest_tone(_slot_sums(symbols, known), _MOST_RESIDUAL_CFO * SLOT)
    return cycles / SLOT


def follow_phase(symbols: Frames, known: Frames) -> Frames:
    """Turn each slot back by the phase of the known symbols around it."""
    smoothed = convolve1d(_slot_sums(symbols, known), _PHASE_WINDOW, axis=1, mode="constant")
    turns = np.exp(-1j * np.angle(smoothed)).astype(np.complex64)
    slots = symbols.reshape(len(symbols), -1, SLOT) * turns[:, :, None]
    return slots.reshape(symbols.shape)
