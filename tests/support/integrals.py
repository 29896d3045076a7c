"""Adaptive integration, to check the package's closed forms and fixed grids."""

import math

import numpy as np
from scipy import integrate, stats
from scipy.special import ndtr


def over_rayleigh(function):
    """The mean of a function of |h|²."""

    def integrand(log_power):
        return function(math.exp(log_power)) * math.exp(log_power - math.exp(log_power))

    return integrate.quad(integrand, -70, 5, points=range(-60, 5, 2), limit=400, epsabs=0)[0]


def angle_test_over_rayleigh(shift_squared, degrees, target):
    """How often a shifted Gaussian, over an independent χ, exceeds Student's threshold."""
    scales = np.linspace(0.01, 3, 600)
    weights = stats.chi.pdf(scales * math.sqrt(degrees), degrees)
    thresholds = stats.t.isf(target, degrees) * scales
    return over_rayleigh(
        lambda power: ndtr(math.sqrt(shift_squared(power)) - thresholds) @ weights / weights.sum()
    )
