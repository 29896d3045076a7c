"""A linear equaliser against echoes, narrow interference and what is left of DC.

It uses no BLAS or LAPACK: on matrices this small, their threads cost several times the work.
"""

import numpy as np

from ...arrays import Frames, Values

# Undoing an echo takes mostly earlier symbols.
_EARLIER, _LATER = 10, 4
_TAPS = _EARLIER + 1 + _LATER
# With no echo, each spare tap seems to remove one symbol's worth of error by fitting the noise.
_CHANCE_IMPROVEMENT = 1.5 * _TAPS
_DIAGONAL_LOAD = 1e-3


def _against_taps(padded: Frames, signal: Frames) -> Frames:
    """signalᴴ times each tap's input; (bursts, taps)."""
    conjugate, count = signal.conj(), signal.shape[1]
    sums = [(conjugate * padded[:, tap : tap + count]).sum(axis=1) for tap in range(_TAPS)]
    return np.stack(sums, axis=1)


def _normal_equations(padded: Frames, dc_tones: Frames, wanted: Frames) -> Frames:
    """[XᴴX | Xᴴ·wanted], where the columns of X are the taps' inputs and then the DC tone."""
    count = wanted.shape[1]
    system = np.zeros((len(wanted), _TAPS + 1, _TAPS + 2), np.complex128)
    first_row = _against_taps(padded, padded[:, :count])
    system[:, 0, :_TAPS], system[:, :_TAPS, 0] = first_row, first_row.conj()
    # One tap on, the same sum gains a term at its end and loses one at its start.
    gained, lost = padded[:, count : count + _TAPS - 1], padded[:, : _TAPS - 1]
    for tap in range(1, _TAPS):
        change = gained[:, tap - 1, None].conj() * gained - lost[:, tap - 1, None].conj() * lost
        system[:, tap, 1:_TAPS] = system[:, tap - 1, : _TAPS - 1] + change
    dc_row = _against_taps(padded, dc_tones)
    system[:, _TAPS, :_TAPS], system[:, :_TAPS, _TAPS] = dc_row, dc_row.conj()
    system[:, _TAPS, _TAPS] = count
    system[:, :_TAPS, -1] = _against_taps(padded, wanted).conj()
    system[:, _TAPS, -1] = (dc_tones.conj() * wanted).sum(axis=1)
    return system + _DIAGONAL_LOAD * np.eye(_TAPS + 1, _TAPS + 2)


def _solve(system: Frames) -> Frames:
    """Gauss-Jordan elimination. A positive definite matrix needs no pivoting."""
    for pivot in range(system.shape[1]):
        row = system[:, pivot] / system[:, pivot, pivot, None]
        system = system - system[:, :, pivot, None] * row[:, None, :]
        system[:, pivot] = row
    return system[:, :, -1]


def _weights(system: Frames, count: int) -> Frames:
    """Least squares, drawn back towards a plain gain as far as chance explains its advantage.

    That is James-Stein shrinkage. Without it, spare taps cost a weak, clean signal 0.5 dB.
    """
    matches, full = system[:, :, -1], _solve(system)
    plain = np.zeros_like(full)
    plain[:, _EARLIER] = matches[:, _EARLIER] / system[:, _EARLIER, _EARLIER]

    def error(weights: Frames) -> Values:
        # The training symbols have unit power.
        return np.maximum(count - (weights.conj() * matches).sum(axis=1).real, 1e-9)

    chance = _CHANCE_IMPROVEMENT * error(full) / (count - _TAPS - 1)
    trust = 1 - chance / np.maximum(error(plain) - error(full), chance)
    return np.asarray(plain + trust[:, None] * (full - plain), np.complex64)


def equalize(symbols: Frames, training: Frames, dc_tones: Frames) -> Frames:
    """Fit each burst's first symbols to `training`, and apply the result to all of it.

    `symbols` has about unit power. `dc_tones` is what DC looks like in it.
    """
    count, padded = training.shape[1], np.pad(symbols, ((0, 0), (_EARLIER, _LATER)))
    weights = _weights(_normal_equations(padded, dc_tones[:, :count], training), count)
    equalized = dc_tones * weights[:, -1:]
    for tap in range(_TAPS):
        equalized += padded[:, tap : tap + symbols.shape[1]] * weights[:, tap, None]
    return equalized
