"""Simulated Eves, against integrals that keep the terms which the paper's closed forms drop."""

import math

import numpy as np
import pytest
from gnuradio.tagpla.params import Conditions, Settings
from gnuradio.tagpla.study.experiment import MODELS, Experiment
from gnuradio.tagpla.study.figures.energy import ENERGY_LISTENERS
from gnuradio.tagpla.study.predictions import expected_rate
from scipy import stats
from scipy.special import gammaincc, ndtr

from support.integrals import over_rayleigh
from support.rates import assert_rate
from support.simulation import simulate

TRIALS = 10_000
# The inner product of tag and message, and its binomial law.
OVERLAPS = 2 * np.arange(65)[:, None] - 64
CHANCES = stats.binom.pmf(np.arange(65), 64, 0.5)
COSINES = np.cos(np.pi * (np.arange(32) + 0.5) / 32)
EVES = [("sca", "alice"), ("tbcr", "alice"), ("tbcr", "bob")]


def experiment(model, snr_db, sender="alice", **settings):
    return Experiment(model, Settings("paper", **settings), Conditions(snr_db, 10), sender)


def assert_simulates_as(experiment, rate):
    assert_rate(simulate(experiment, TRIALS, seed=1).accepted, TRIALS, rate)


@pytest.mark.parametrize("sender", ["alice", "untagged"])
@pytest.mark.parametrize("snr_db", [20, 35])
@pytest.mark.parametrize(("scheme", "near"), EVES)
def test_the_papers_eves(scheme, near, snr_db, sender):
    eve = experiment(MODELS[scheme].listener(near), snr_db, sender)
    threshold, noise, is_sca = eve.threshold(), 10 ** (-snr_db / 10), scheme == "sca"
    signal, tag = (
        (math.sqrt(0.9 / (1 if is_sca else 1.1)), 0.1**0.5) if sender == "alice" else (1, 0)
    )

    def given(power):
        leak = tag * OVERLAPS * (1 if is_sca else COSINES / math.sqrt(power))
        forwarded = 0 if is_sca else 0.1 * signal**2
        spread = math.sqrt(32 * (forwarded + noise / power ** (near == "bob")) / power)
        return CHANCES @ ndtr((64 * (1 - signal) + leak - threshold) / spread).mean(axis=1)

    assert_simulates_as(eve, over_rayleigh(given))


@pytest.mark.parametrize("sender", ["alice", "untagged"])
@pytest.mark.parametrize(("scheme", "near"), EVES)
def test_the_closed_forms_hold_where_the_dropped_terms_are_small(scheme, near, sender):
    # The tag's leak grows as the square root of L, and the noise here far outweighs it.
    model, snr_db = MODELS[scheme].listener(near), -3
    eve = experiment(model, snr_db, sender, length=128, tag_power=0.15, false_accept=0.3)
    assert_simulates_as(eve.under(alice_snr_db=40), expected_rate(eve.under(alice_snr_db=40)))


def test_the_energy_detector_on_sca():
    eve = experiment(ENERGY_LISTENERS["sca"], 8)
    noise = 10**-0.8
    level = stats.chi2.isf(0.01, 128)

    # Each pair of tag symbols that agree leaves (2·ρt)² in the fold. A Poisson mixture of
    # central χ² tails makes the noncentral one.
    def given(power):
        shifts = np.minimum(0.4 * np.arange(20, 45) * power / noise, 400)[:, None]
        terms = np.arange(400)
        tails = stats.poisson.pmf(terms, shifts / 2) @ gammaincc(64 + terms, level / 2)
        return CHANCES[20:45] @ tails / CHANCES[20:45].sum()

    powers = stats.expon.ppf((np.arange(200) + 0.5) / 200)
    assert_simulates_as(eve, np.mean([given(power) for power in powers]))
    assert_simulates_as(experiment(eve.model, 8, "untagged"), 0.01)


def test_the_energy_detector_near_alice():
    eve = experiment(ENERGY_LISTENERS["tbcr"], 8)
    with_tag, without = 10**-0.8 + 0.1 * 0.9 / 1.1, 10**-0.8 + 0.1
    level = stats.chi2.isf(0.01, 126) * without / with_tag
    tag_energies = 0.1 * (64 - OVERLAPS[1:-1, 0] ** 2 / 64)
    assert_simulates_as(eve, CHANCES[1:-1] @ stats.ncx2.sf(level, 126, 2 * tag_energies / with_tag))
    assert_simulates_as(experiment(eve.model, 8, "untagged"), 0.01)
