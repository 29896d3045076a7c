import tracemalloc

import numpy as np
import pytest
from gnuradio.tagpla.params import Conditions, Settings
from gnuradio.tagpla.study.experiment import Experiment
from gnuradio.tagpla.study.montecarlo import statistics
from gnuradio.tagpla.study.predictions import expected_rate
from gnuradio.tagpla.study.rates import Rate
from gnuradio.tagpla.theory import sca
from scipy import stats

from support import reference
from support.rates import assert_rate
from support.simulation import simulate

TRIALS = 20_000
PAPER = Settings("paper")


def accepted(*model, trials=TRIALS, **options):
    return simulate(Experiment(*model, **options), trials, seed=1).accepted


@pytest.mark.parametrize("snr_db", reference.SNRS_DB)
@pytest.mark.parametrize(("scheme", "profile"), reference.DETECTION)
def test_alice_is_accepted_at_the_reference_rate(scheme, profile, snr_db):
    rate = reference.DETECTION[scheme, profile][reference.SNRS_DB.index(snr_db)]
    if (scheme, profile) == ("sca", "paper"):
        # Proposition 2 holds the tag's energy at its mean, and a simulation over keys cannot.
        rate = sca.detection_over_keys(PAPER, Conditions(snr_db))
    modulation = "qpsk" if snr_db % 10 else "bpsk"
    count = accepted(scheme, Settings(profile), Conditions(snr_db), modulation=modulation)
    assert_rate(count, TRIALS, rate, rounding=5e-5)


@pytest.mark.parametrize("sender", reference.PAPER_SCA_FORGERS)
def test_forgers_pass_the_papers_detector(sender):
    for snr_db, rate in reference.PAPER_SCA_FORGERS[sender].items():
        assert_rate(accepted("sca", PAPER, Conditions(snr_db), sender), TRIALS, rate, 0.002)


@pytest.mark.parametrize(("scheme", "rate"), [("sca", 0.01), ("tbcr", 0.012)])
def test_the_papers_false_alarms_with_qpsk(scheme, rate):
    # With TBCR's residual as printed, lacking the conjugate, this would be 0.11.
    count = accepted(scheme, PAPER, Conditions(20), "untagged", "qpsk")
    assert_rate(count, TRIALS, rate, rounding=5e-4)


@pytest.mark.parametrize(
    ("sender", "snr_db", "length"),
    [("untagged", 60, 16), ("wrong-key", 20, 8), ("random", -20, 4), ("loud", 30, 64)],
)
@pytest.mark.parametrize("scheme", ["sca", "tbcr"])
def test_keyless_senders_have_uniform_p_values(scheme, sender, snr_db, length):
    trials = 400_000
    experiment = Experiment(scheme, Settings(length=length), Conditions(snr_db, snr_db), sender)
    degrees = 2 * length - {"sca": 1, "tbcr": 3}[scheme]
    p_values = stats.t.sf(statistics(experiment, trials, seed=2), degrees)
    for target in (1e-1, 1e-2, 1e-3, 1e-4):
        assert_rate(np.sum(p_values <= target), trials, target)
    assert stats.kstest(p_values, "uniform").pvalue > 1e-4


@pytest.mark.parametrize(
    "experiment",
    [
        Experiment("sca", Settings(), Conditions(1, fading="none")),
        Experiment("sca", Settings(length=200, tag_power=0.02), Conditions(5, fading="rician")),
        Experiment("sca", Settings(), Conditions(15, csi_error=0.2)),
        Experiment("sca", Settings(false_accept=0.05), Conditions(0), "random"),
        Experiment("sca", PAPER, Conditions(10), "random"),
        Experiment("tbcr", Settings(), Conditions(4, 20, fading="none")),
        Experiment("tbcr", Settings(), Conditions(15, 10, csi_error=0.05)),
        Experiment("tbcr", PAPER, Conditions(6, 10, fading="rician", k_factor=10)),
        Experiment("tbcr", PAPER, Conditions(20), "wrong-key"),
        Experiment("tbcr", PAPER, Conditions(20), "random"),
    ],
)
def test_theory_and_simulation_agree_beyond_the_table(experiment):
    assert_rate(simulate(experiment, TRIALS, seed=3).accepted, TRIALS, expected_rate(experiment))


def test_memory_does_not_grow_with_the_trials():
    def peak(trials):
        tracemalloc.start()
        simulate(Experiment("tbcr", PAPER), trials, seed=1)
        bytes_at_peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return bytes_at_peak

    # One byte kept for each trial would show. The shorter run already fills its batches.
    assert peak(20_000) + 50_000 > peak(120_000)


def test_a_seed_fixes_the_result():
    first, again, other = (statistics(Experiment("sca"), 1200, seed) for seed in (1, 1, 2))
    assert len(set(first)) == 1200
    assert (first == again).all() and (first != other).all()


@pytest.mark.parametrize("count", [0, 1, 37, 100])
def test_the_interval_is_clopper_pearson(count):
    rate, exact = Rate(count, 100), stats.binomtest(count, 100).proportion_ci()
    assert (rate.ci_low, rate.ci_high) == pytest.approx(tuple(exact))
