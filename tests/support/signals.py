import numpy as np


def noise(seed, *shape):
    """Complex Gaussian samples of unit power."""
    rng = np.random.default_rng(seed)
    return ((rng.normal(size=shape) + 1j * rng.normal(size=shape)) / 2**0.5).astype(np.complex64)
