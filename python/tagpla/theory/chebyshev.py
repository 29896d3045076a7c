"""The paper's own routes to TBCR's rates with noise at Alice: Proposition 1 and Appendix A.

Each approximates a `FadedGaussian` under Rayleigh fading, whose `tail` is the exact route. With
c = distance/sqrt(steady), that tail is ½ − c·∫ φ(c·u)·exp(−ratio·u²/(1 − u²)) du, for u from 0
to 1, where ratio = faded/steady.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Values
from .laws import FadedGaussian

_SEARCH_STEPS = 400


def _rule(law: FadedGaussian, nodes: int) -> tuple[Values, Values]:
    """Gauss-Chebyshev nodes u, and weights that hold all of the integrand except Λ."""
    angles = np.pi * (np.arange(nodes) + 0.5) / nodes
    # (1 + cos)/2, which squares to the (k + 1)²/4 that (A.8) expands wrongly.
    places = np.cos(angles / 2) ** 2
    fading = np.exp(-law.faded / law.steady * places**2 / (1 - places**2))
    return places, np.pi / (2 * nodes) * np.sin(angles) * fading / math.sqrt(2 * math.pi)


def tail(law: FadedGaussian, values: ArrayLike, nodes: int) -> Values:
    """The Gauss-Chebyshev sum. Too few nodes can take it outside 0 to 1."""
    places, weights = _rule(law, nodes)
    reach = (np.asarray(values, float) - law.mean) / math.sqrt(law.steady)
    tails: Values = 0.5 - reach * (np.exp(-((reach[..., None] * places) ** 2) / 2) @ weights)
    return tails


def threshold(law: FadedGaussian, probability: float, nodes: int) -> float:
    """The paper's traversal: where the sum first falls to `probability`. NaN if it never does."""
    from scipy.optimize import brentq  # Slow to import.

    # Beyond the last of these, even the smallest node has left the Gaussian.
    reaches = np.geomspace(1e-3, 16 * nodes**2, _SEARCH_STEPS)
    values = law.mean + math.sqrt(law.steady) * np.concatenate([[0], reaches])
    (below,) = np.nonzero(tail(law, values, nodes) <= probability)
    if not len(below):
        return math.nan
    bracket = values[below[0] - 1 : below[0] + 1]
    return float(brentq(lambda value: tail(law, value, nodes) - probability, *bracket))


def _heuristic_slope(law: FadedGaussian, nodes: int) -> float:
    return float(_rule(law, nodes)[1].sum()) / math.sqrt(law.steady)


def heuristic_tail(law: FadedGaussian, value: float, nodes: int) -> float:
    """The sum with Λ taken as 1, which is a straight line in `value`."""
    return 0.5 - _heuristic_slope(law, nodes) * (value - law.mean)


def heuristic_threshold(law: FadedGaussian, probability: float, nodes: int) -> float:
    """Where that line meets `probability`. NaN if every node's weight has vanished."""
    slope = _heuristic_slope(law, nodes)
    return law.mean + (0.5 - probability) / slope if slope > 1e-300 else math.nan
