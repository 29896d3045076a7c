import numpy as np
import pytest
from gnuradio.tagpla.core.channel import draw_gains, misestimate, propagate
from gnuradio.tagpla.core.pilots import prepend_pilots, split_pilots
from gnuradio.tagpla.params import Conditions
from scipy import stats

from support.signals import noise

COUNT = 40_000
# Four standard deviations of the mean of exponential variables.
SPREAD = 4 / COUNT**0.5


@pytest.mark.parametrize(
    ("conditions", "magnitude"),
    [
        (Conditions(), stats.rayleigh(scale=0.5**0.5)),
        (Conditions(fading="rician", k_factor=3), stats.rice(6**0.5, scale=8**-0.5)),
    ],
)
def test_fading_follows_its_distribution(conditions, magnitude):
    gains = draw_gains(np.random.default_rng(1), COUNT, conditions)
    assert stats.kstest(np.abs(gains), magnitude.cdf).pvalue > 1e-4


def test_no_fading_is_unity():
    assert (draw_gains(np.random.default_rng(1), 9, Conditions(fading="none")) == 1).all()


def test_the_pilot_estimate_has_the_least_squares_variance():
    gains, frames = noise(1, COUNT), noise(2, COUNT, 4)
    received = propagate(np.random.default_rng(3), prepend_pilots(frames, 16), gains, 0.5)
    rest, estimates = split_pilots(received, 16)
    assert np.var(estimates - gains) == pytest.approx(0.5 / 16, rel=SPREAD)
    assert np.var(rest - gains[:, None] * frames) == pytest.approx(0.5, rel=SPREAD)


def test_the_estimates_error_is_uncorrelated_with_the_estimate():
    gains = noise(1, COUNT)
    estimates = misestimate(np.random.default_rng(2), gains, 0.3)
    assert np.var(gains - estimates) == pytest.approx(0.3, rel=SPREAD)
    assert abs(np.mean((gains - estimates) * estimates.conj())) < SPREAD * 0.5
