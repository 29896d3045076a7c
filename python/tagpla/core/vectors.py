"""Inner products of frames, row by row.

Sums are in double precision: the square of a very weak or very strong single-precision sample
would vanish or overflow, and a forger chooses her power.
"""

import numpy as np

from ..arrays import Frames, Gains, Values


def _as_reals(frames: Frames) -> Values:
    return np.ascontiguousarray(frames, dtype=np.complex128).view(np.float64)


def real_dot(first: Frames, second: Frames) -> Values:
    """Re(firstᴴ·second)."""
    products: Values = np.einsum("...i,...i->...", _as_reals(first), _as_reals(second))
    return products


def energy(frames: Frames) -> Values:
    reals = _as_reals(frames)
    energies: Values = np.einsum("...i,...i->...", reals, reals)
    return energies


def fit_gains(frames: Frames, known: Frames) -> Gains:
    """The g that brings g·known nearest to each frame, by least squares."""
    products = np.einsum("...i,...i->...", known.conj(), frames, dtype=np.complex128)
    gains: Gains = products / energy(known)
    return gains


def project_out(frames: Frames, known: Frames) -> Frames:
    """What is left of each frame once every multiple of `known` is taken out."""
    return frames - fit_gains(frames, known)[:, None] * known


def scale(frames: Frames, factors: Values | Gains | float) -> Frames:
    """Each frame times its own factor, or all times one."""
    return frames * np.asarray(factors, np.complex64).reshape(-1, 1)
