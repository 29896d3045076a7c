"""A linear equaliser against echoes, narrow interference and what is left of DC."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arrays import Frames
from ...core.vectors import energy, fit_gains

# Undoing an echo takes mostly earlier symbols.
_EARLIER, _LATER = 10, 4
_TAPS = _EARLIER + 1 + _LATER
# With no echo, each spare tap seems to remove one symbol's worth of error by fitting the noise.
_CHANCE_IMPROVEMENT = 1.5 * _TAPS


def _weights(inputs: Frames, wanted: Frames) -> Frames:
    """Least squares, drawn back towards a plain gain as far as chance explains its advantage.

    That is James-Stein shrinkage. Without it, spare taps cost a weak, clean signal 0.5 dB.
    """
    adjoint = inputs.conj().transpose(0, 2, 1)
    gram = (adjoint @ inputs).astype(np.complex128) + 1e-3 * np.eye(inputs.shape[2])
    full = np.linalg.solve(gram, adjoint @ wanted[:, :, None])[:, :, 0].astype(np.complex64)
    plain = np.zeros_like(full)
    plain[:, _EARLIER] = np.nan_to_num(fit_gains(wanted, inputs[:, :, _EARLIER]))
    full_error, plain_error = (
        energy(wanted - (inputs @ weights[:, :, None])[:, :, 0]) for weights in (full, plain)
    )
    chance = _CHANCE_IMPROVEMENT * full_error / (inputs.shape[1] - inputs.shape[2])
    trust = 1 - chance / np.maximum(plain_error - full_error, chance + 1e-30)
    return plain + trust.astype(np.float32)[:, None] * (full - plain)


def equalize(symbols: Frames, training: Frames, dc_tones: Frames) -> Frames:
    """Fit each burst's first symbols to `training`, and apply the result to all of it.

    `symbols` has about unit power. `dc_tones` is what DC looks like in it.
    """
    count = training.shape[1]
    taps = sliding_window_view(np.pad(symbols, ((0, 0), (_EARLIER, _LATER))), _TAPS, axis=1)
    weights = _weights(np.concatenate([taps[:, :count], dc_tones[:, :count, None]], 2), training)
    equalized = dc_tones * weights[:, -1:]
    for tap in range(_TAPS):
        equalized += taps[:, :, tap] * weights[:, tap, None]
    return equalized
