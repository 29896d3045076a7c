"""Quadrature over the channel: nodes and weights, so that an average is a dot product."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfc, i0e

from ..arrays import Values

# Deep fades decide the rates at strict targets and high SNR, so nodes are even in log|h|².
_LOG_POWER_SPAN = (-60.0, 4.0)
_LOG_POWER_STEP = 0.05
_NEGLIGIBLE_WEIGHT = 1e-30
_PHASE_NODES = 64


def channel_powers(scattered_power: float) -> tuple[Values, Values]:
    """Values of |h|² and their weights, for a Rician channel. 1 is Rayleigh; 0 is no fading."""
    if scattered_power == 0:
        return np.ones(1), np.ones(1)
    step = min(_LOG_POWER_STEP, math.sqrt(scattered_power) / 4)
    powers = np.exp(np.arange(*_LOG_POWER_SPAN, step))
    magnitudes, direct = np.sqrt(powers), math.sqrt(1 - scattered_power)
    weights = (
        powers
        * np.exp(-((magnitudes - direct) ** 2) / scattered_power)
        * i0e(2 * magnitudes * direct / scattered_power)
    )
    weights /= weights.sum()
    matters = weights > _NEGLIGIBLE_WEIGHT
    return powers[matters], weights[matters]


def mean_probability(probabilities: ArrayLike, weights: Values) -> Values:
    """The weighted mean along the last axis. Rounding must not take it above 1."""
    means: Values = np.minimum(np.asarray(probabilities) @ weights, 1)
    return means


def phases(ratios: Values) -> tuple[Values, Values]:
    """The size of the phase of a positive constant plus complex Gaussian noise.

    `ratios` are the constant's power over the noise's. The weights have a row for each.
    """
    # Cubic spacing resolves the narrow peak at zero that a high ratio gives.
    even = (np.arange(_PHASE_NODES) + 0.5) / _PHASE_NODES
    angles = np.pi * even**3
    ratio = np.minimum(ratios, 1e10)[:, None]
    along = np.sqrt(ratio) * np.cos(angles)
    density = np.exp(-ratio) + math.sqrt(math.pi) * along * erfc(-along) * np.exp(
        -ratio * np.sin(angles) ** 2
    )
    weights = density * even**2
    return angles, weights / weights.sum(axis=1, keepdims=True)
