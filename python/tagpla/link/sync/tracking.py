"""Follows a channel that changes within a burst: phase noise, drift, fading and moving echoes.

It is tried only where a fixed channel fits badly, and kept only where it predicts the pilots
better. So a still channel loses neither time nor sensitivity to it.
"""

import numpy as np
from scipy import ndimage

from ...arrays import Flags, Frames, Values
from ...core.vectors import energy, powers_of, scale
from ...kernels import kernel
from ..frame.layout import SLOT
from .equalizer import equalize
from .moving_echoes import equalize_moving, triangle
from .tones import strongest_tone

# An error below this costs neither the code nor the tag anything.
_LEAST_ERROR = 0.02
# In deviations of the pilots' mean error on a still channel.
_SIGNIFICANT = 4
# One pilot in a deep fade must not decide for all.
_MOST_ERROR = 2.0
# In slots.
_WINDOWS = [triangle(reach) for reach in (1, 2, 4, 8, 16)]
# In cycles a slot, squared.
_MOST_DRIFT = 0.05
# Of the mean power. A fade deeper than this is not made up, since it would raise only noise.
_DEEPEST_FADE = 0.003
# The costly equaliser is for bursts that fall below about 7 dB for this many symbols.
_STRETCH, _MOST_SCATTER = 256, 0.2


def _bounded_mean(errors: Frames) -> Values:
    means: Values = np.fmin(powers_of(errors), _MOST_ERROR).mean(axis=1)
    return means


@kernel("complex64[rows, n]", "complex64[rows, n]", "int64")
def pilot_errors(symbols: Frames, known: Frames, training: int) -> Values:
    """The mean error power on the pilots after the training. None counts for over `_MOST_ERROR`."""
    errors, pilots = (
        np.zeros(len(symbols)),
        range(max(training, 0) + SLOT - 1, known.shape[1], SLOT),
    )
    for row in range(len(symbols)):
        for i in pilots:
            error = symbols[row, i] - known[row, i]
            power = error.real**2 + error.imag**2
            errors[row] += power if power < _MOST_ERROR else _MOST_ERROR
    return errors / len(pilots)


@kernel("complex64[rows, n]", "complex64[rows, n]", "int64")
def is_moving(symbols: Frames, known: Frames, training: int) -> Flags:
    """Whether the pilots err by more than noise, which alone changes from symbol to symbol."""
    if not 0 < training < symbols.shape[1]:
        raise ValueError("there must be symbols in the training, and after it")
    noise, gains = np.empty(len(symbols)), np.empty(training, np.complex64)
    for row in range(len(symbols)):
        for i in range(training):
            gains[i] = symbols[row, i] * known[row, i].conjugate()
        parts, total = gains.view(np.float32), np.float32(0)
        for i in range(2 * training - 2):
            total += (parts[i + 2] - parts[i]) * (parts[i + 2] - parts[i])
        noise[row] = total / (2 * training)
    margin = 1 + _SIGNIFICANT * (SLOT / (known.shape[1] - training)) ** 0.5
    least = np.maximum(np.minimum(margin * noise, 0.8), _LEAST_ERROR)
    moving: Flags = pilot_errors(symbols, known, training) > least
    return moving


def _pilot_gains(symbols: Frames, known: Frames) -> Frames:
    """The gain at each slot's last symbol, from all that is known within half a slot of it."""

    def sums(values: Frames) -> Frames:
        centred = np.pad(values[:, SLOT // 2 :], ((0, 0), (0, SLOT // 2)))
        totals: Frames = centred.reshape(len(values), -1, SLOT).sum(axis=2)
        return totals

    gains: Frames = sums(symbols * known.conj()) / sums(np.abs(known[:1]))
    return gains


def _smoothed(gains: Frames, training: int) -> tuple[Frames, Values]:
    """Each row under the window that best predicts a pilot from the others; and that error."""
    best, least = gains.copy(), np.full(len(gains), np.inf)
    for window in _WINDOWS:
        sums = ndimage.convolve1d(gains, window, mode="constant")
        weights = ndimage.convolve1d(np.ones(gains.shape[1], np.float32), window, mode="constant")
        errors = _bounded_mean((gains * (weights - 1) / (sums - gains) - 1)[:, training // SLOT :])
        is_better = errors < least
        best[is_better], least[is_better] = (sums / weights)[is_better], errors[is_better]
    return best, least


def _at_each_symbol(gains: Frames) -> Frames:
    before = np.hstack([gains[:, :1], gains[:, :-1]])[..., None]
    ramp = np.arange(1, SLOT + 1, dtype=np.float32) / SLOT
    return (before + (gains[..., None] - before) * ramp).reshape(len(gains), -1)


def _without_gain(symbols: Frames, known: Frames, training: int) -> tuple[Frames, Values]:
    smoothed, errors = _smoothed(_pilot_gains(symbols, known), training)
    gains = _at_each_symbol(smoothed)
    powers = powers_of(gains)
    return symbols * gains.conj() / (powers + _DEEPEST_FADE * powers.mean(axis=1)[:, None]), errors


def _turns(cycles: Values) -> Frames:
    turns: Frames = np.exp(-2j * np.pi * cycles).astype(np.complex64)
    return turns


def _phase_corrections(symbols: Frames, known: Frames, training: int) -> Frames:
    """A steady drift of frequency comes out first, since it can outrun the pilots."""
    gains = _pilot_gains(symbols, known)
    slots = np.arange(symbols.shape[1]) / SLOT
    at_pilots = np.s_[..., SLOT - 1 :: SLOT]
    drifts, _ = strongest_tone(gains[:, 1:] * gains[:, :-1].conj(), _MOST_DRIFT)
    curves = drifts[:, None] / 2 * slots**2
    offsets, _ = strongest_tone(gains * _turns(curves[at_pilots]), 0.5)
    turns = _turns(curves + offsets[:, None] * slots)
    plain, plain_errors = _smoothed(gains, training)
    smoothed, errors = _smoothed(gains * turns[at_pilots], training)
    is_plain = plain_errors <= errors
    turns[is_plain], smoothed[is_plain] = 1, plain[is_plain]
    corrections: Frames = turns * np.exp(-1j * np.angle(_at_each_symbol(smoothed)))
    return corrections


def _is_smeared(symbols: Frames) -> Values:
    """Whether the magnitudes scatter in some stretch, which phase noise does not make them do."""
    errors = 2 * np.fmin((np.abs(symbols) - 1) ** 2, _MOST_ERROR)
    is_smeared: Values = ndimage.uniform_filter1d(errors, _STRETCH).max(axis=1) > _MOST_SCATTER
    return is_smeared


def track(
    symbols: Frames, heard: Frames, known: Frames, training: int, dc_tones: Frames
) -> tuple[Frames, Values]:
    """Symbols at the sender's scale, and their error power.

    `symbols` come from before the equaliser, and `heard` is the same for `equalize_moving`.
    """
    corrections = _phase_corrections(symbols, known, training)
    steady = scale(symbols * corrections, np.sqrt(symbols.shape[1] / energy(symbols)))
    equalized = equalize(steady, known[:, :training], dc_tones * corrections)
    best, least = _without_gain(equalized, known, training)
    if len(rows := np.flatnonzero(_is_smeared(best))):
        equalized = equalize_moving(heard[rows], known[rows])
        other, errors = _without_gain(equalized, known[rows], training)
        is_better = errors < least[rows]
        best[rows[is_better]], least[rows[is_better]] = other[is_better], errors[is_better]
    return best, least
