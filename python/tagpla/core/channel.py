"""Block fading and noise for simulations. E|h|² is 1, and a noise power is a complex variance."""

import math

import numpy as np

from ..arrays import Frames, Gains
from ..params import Conditions
from .vectors import scale


def complex_noise(rng: np.random.Generator, shape: tuple[int, ...], power: float) -> Frames:
    parts = rng.standard_normal((*shape, 2), dtype=np.float32)
    parts *= np.float32(math.sqrt(power / 2))
    return parts.view(np.complex64)[..., 0]


def draw_gains(rng: np.random.Generator, count: int, conditions: Conditions) -> Gains:
    """One h for each frame: a direct part of phase zero, plus a Gaussian scattered part."""
    scattered = conditions.scattered_power
    return complex_noise(rng, (count,), scattered) + np.float32(math.sqrt(1 - scattered))


def propagate(rng: np.random.Generator, frames: Frames, gains: Gains, noise_power: float) -> Frames:
    """y = h·x + w."""
    return scale(frames, gains) + complex_noise(rng, frames.shape, noise_power)


def misestimate(rng: np.random.Generator, gains: Gains, csi_error: float) -> Gains:
    """ĥ such that h = ĥ + Δh, where Δh has variance `csi_error` and is uncorrelated with ĥ."""
    kept = 1 - csi_error
    return np.float32(kept) * gains + complex_noise(rng, gains.shape, csi_error * kept)
