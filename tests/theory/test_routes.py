"""The paper's approximate routes to TBCR's threshold."""

import math

import numpy as np
import pytest
from gnuradio.tagpla.params import Conditions, Settings
from gnuradio.tagpla.theory import chebyshev, tbcr
from scipy import stats
from scipy.special import ndtr

from support.integrals import over_rayleigh

PAPER = Settings("paper")
ALICES_NOISE = 10**-0.5


def untagged(snr_db):
    return tbcr.paper_untagged_law(PAPER, Conditions(snr_db))


def integrated(distance, snr_db, steady=ALICES_NOISE):
    noise_power = 10 ** (-snr_db / 10)
    return over_rayleigh(lambda p: ndtr(-distance / math.sqrt(320 * (steady + noise_power / p))))


def equation_a8(threshold, snr_db, nodes, last_factor):
    """In the paper's own variables. `last_factor(k)` is the bracket in Λ."""
    a, k = 2 * threshold**2 * 0.1 / 64, np.cos((2 * np.arange(nodes) + 1) * np.pi / (2 * nodes))
    fading = 10 ** (-snr_db / 10) * (k + 1) ** 2 / (ALICES_NOISE * (3 - k**2 - 2 * k))
    terms = np.sqrt((1 - k**2) / (2 * np.pi)) * np.exp(
        -fading - a * last_factor(k) / 8 / ALICES_NOISE
    )
    return 0.5 - math.sqrt(a / ALICES_NOISE) * np.pi / (2 * nodes) * terms.sum()


@pytest.mark.parametrize("nodes", [3, 100])
def test_the_sums_are_the_papers(nodes):
    full = equation_a8(30, 10, nodes, lambda k: k**2 + 1 + 2 * k)
    rough = equation_a8(30, 10, nodes, lambda k: 0)
    assert chebyshev.tail(untagged(10), 30, nodes) == pytest.approx(full)
    assert chebyshev.heuristic_tail(untagged(10), 30, nodes) == pytest.approx(rough)


def test_equation_a8_needs_2k_where_it_prints_half_of_k():
    exact = integrated(30, 10)
    assert equation_a8(30, 10, 1000, lambda k: k**2 + 1 + 2 * k) == pytest.approx(exact, rel=1e-4)
    assert equation_a8(30, 10, 1000, lambda k: k**2 + 1 + k / 2) > 5 * exact


@pytest.mark.parametrize("snr_db", [-20, 0, 20, 80])
def test_the_sum_converges_on_the_integral(snr_db):
    law = untagged(snr_db)
    errors = [
        integrated(chebyshev.threshold(law, 1e-2, nodes), snr_db) - 1e-2 for nodes in (200, 2000)
    ]
    assert abs(errors[1]) < min(abs(errors[0]) / 50, 1e-5)
    tagged = tbcr.paper_tagged_law(PAPER, Conditions(snr_db))
    forwarded = ALICES_NOISE * 0.9 / (1 + ALICES_NOISE)
    rates = [integrated(threshold - 64, snr_db, forwarded) for threshold in (40, 90)]
    assert chebyshev.tail(tagged, [40, 90], 2000) == pytest.approx(rates, abs=1e-6)


@pytest.mark.parametrize("target", [1e-2, 1e-12])
def test_the_heuristic_misses_any_target_by_a_known_amount(target):
    # Its two limits, worked out by hand: with no noise at Bob, and with none at Alice.
    width = 1 - 2 * target
    limits = {80: stats.norm.sf(width * math.sqrt(math.pi / 2))}
    limits[-20] = (1 - width / math.sqrt(1 + width**2)) / 2
    for snr_db, rate in limits.items():
        threshold = chebyshev.heuristic_threshold(untagged(snr_db), target, 1000)
        assert integrated(threshold, snr_db) == pytest.approx(rate, abs=5e-4)
        assert rate > 0.1


@pytest.mark.parametrize("route", [chebyshev.threshold, chebyshev.heuristic_threshold])
def test_a_route_with_no_answer_says_so(route):
    assert math.isnan(route(tbcr.paper_untagged_law(PAPER, Conditions(-60, 150)), 1e-12, 5))
