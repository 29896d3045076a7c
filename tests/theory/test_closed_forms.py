import math

import pytest
from gnuradio.tagpla.params import Conditions, Settings
from gnuradio.tagpla.theory import eve, sca, tbcr
from gnuradio.tagpla.theory.laws import FadedGaussian, StudentT
from scipy import stats
from scipy.special import ndtr

from support import reference
from support.integrals import angle_test_over_rayleigh, over_rayleigh

MODULES = {"sca": sca, "tbcr": tbcr}
PAPER = Settings("paper")
TABLE = [Conditions(snr_db) for snr_db in reference.SNRS_DB]


@pytest.mark.parametrize("name", MODULES)
def test_thresholds(name):
    thresholds = [MODULES[name].untagged_law(PAPER, c).threshold(1e-2) for c in TABLE]
    assert thresholds == pytest.approx(reference.THRESHOLDS[name], abs=1e-3)


@pytest.mark.parametrize(("name", "profile"), reference.DETECTION)
def test_detection(name, profile):
    rates = [MODULES[name].detection(Settings(profile), c) for c in TABLE]
    assert rates == pytest.approx(reference.DETECTION[name, profile], abs=5e-5)


def eves_rates(hypotheses, settings, conditions):
    untagged, tagged = hypotheses(settings, conditions)
    threshold = untagged.threshold(settings.target)
    return threshold, tagged.tail(threshold)


def test_eve_on_sca():
    rates = [eves_rates(eve.on_sca, PAPER, c)[1] for c in TABLE]
    bits = [eve.sca_equivocation_bits(PAPER, c) for c in TABLE]
    assert rates == pytest.approx(reference.EVE_ON_SCA, abs=5e-5)
    assert bits == pytest.approx(reference.SCA_EQUIVOCATION, abs=5e-5)


@pytest.mark.parametrize("target", [1e-2, 1e-12])
@pytest.mark.parametrize("snr_db", [-20, 20, 40, 80])
@pytest.mark.parametrize(
    ("hypotheses", "heard_power", "alices_noise", "fades"),
    [
        (eve.on_sca, 1, 0, 1),
        (eve.on_tbcr_near_alice, 1.1, 0.1, 1),
        (eve.on_tbcr_near_bob, 1.1, 0, 2),
    ],
)
def test_eve_against_integration(hypotheses, heard_power, alices_noise, fades, snr_db, target):
    noise_power, shift = 10 ** (-snr_db / 10), (1 - math.sqrt(0.9 / heard_power)) * 64

    def tail(distance, noise_power):
        spread = math.sqrt(32 * noise_power)
        return over_rayleigh(lambda p: ndtr(-distance * p ** (fades / 2) / spread))

    settings = Settings("paper", false_accept=target)
    threshold, rate = eves_rates(hypotheses, settings, Conditions(snr_db, 10))
    assert tail(threshold, noise_power + alices_noise) == pytest.approx(target, rel=1e-6, abs=0)
    assert tail(threshold - shift, noise_power) == pytest.approx(rate, rel=1e-6, abs=0)


@pytest.mark.parametrize("snr_db", [-20, 0, 20, 80])
def test_tbcrs_equivocation_against_integration(snr_db):
    conditions = Conditions(snr_db, 10)
    ratio = over_rayleigh(lambda p: 0.1 * p / (0.9 / 1.1 * 0.1 * p + 10 ** (-snr_db / 10)))
    bits = stats.bernoulli(stats.norm.sf(math.sqrt(ratio))).entropy() / math.log(2)
    assert eve.tbcr_equivocation_bits(PAPER, conditions) == pytest.approx(bits)
    assert 0 <= eve.sca_equivocation_bits(PAPER, conditions) < bits


@pytest.mark.parametrize("target", [1e-2, 1e-12])
@pytest.mark.parametrize("snr_db", [-20, 10, 80])
@pytest.mark.parametrize("csi_error", [0, 0.1])
@pytest.mark.parametrize(("name", "alices_noise"), [("sca", 0), ("tbcr", 0.1)])
def test_propositions_1_and_2_against_integration(name, alices_noise, csi_error, snr_db, target):
    settings = Settings("paper", false_accept=target)
    conditions = Conditions(snr_db, 10, csi_error=csi_error)
    threshold = MODULES[name].untagged_law(settings, conditions).threshold(target)

    def tail(distance, steady, faded):
        return over_rayleigh(lambda p: ndtr(-distance / math.sqrt(320 * (steady + faded / p))))

    noise_power, forwarded = 10 ** (-snr_db / 10), alices_noise * 0.9 / 1.1
    rate = tail(threshold - 64, forwarded, noise_power + (6.4 + forwarded) * csi_error)
    assert tail(threshold, alices_noise, noise_power) == pytest.approx(target, rel=1e-6, abs=0)
    assert MODULES[name].detection(settings, conditions) == pytest.approx(rate, rel=1e-6, abs=0)


@pytest.mark.parametrize("target", [1e-2, 1e-12])
@pytest.mark.parametrize("snr_db", [-20, 10, 80])
@pytest.mark.parametrize("name", MODULES)
def test_hardened_against_integration(name, snr_db, target):
    noise_power, degrees = 10 ** (-snr_db / 10), {"sca": 127, "tbcr": 125}[name]
    shift_squared = {
        "sca": lambda p: 25.6 * p / noise_power,
        "tbcr": lambda p: 12.6 / (0.9 / 1.1 * 0.1 + noise_power / p),
    }[name]
    rate = angle_test_over_rayleigh(shift_squared, degrees, target)
    ours = MODULES[name].detection(Settings(false_accept=target), Conditions(snr_db, 10))
    assert ours == pytest.approx(rate, rel=1e-4, abs=0)


def test_the_mixture_over_keys():
    for snr_db, rate in reference.PAPER_SCA_OVER_KEYS.items():
        assert sca.detection_over_keys(PAPER, Conditions(snr_db)) == pytest.approx(rate, abs=0.005)


@pytest.mark.parametrize(
    ("settings", "fading", "snr_db", "step", "rate"),
    [
        (Settings(), "none", 1.93, 0.005, 0.9),
        (Settings(), "rayleigh", 9.8, 0.05, 0.9),
        (Settings(false_accept=1e-2), "rayleigh", 14.0, 0.05, 0.99),
        (PAPER, "rayleigh", 11.8, 0.05, 0.99),
        (Settings("paper", false_accept=1e-6), "rayleigh", 45.9, 0.05, 0.9),
    ],
)
def test_the_snr_that_sca_needs(settings, fading, snr_db, step, rate):
    below, above = (
        sca.detection(settings, Conditions(snr_db + d, fading=fading)) for d in (-step, step)
    )
    assert below < rate < above


@pytest.mark.parametrize("target", [0.4, 1e-2, 1e-12])
@pytest.mark.parametrize(("steady", "faded"), [(0, 3e4), (0, 3e-6), (100, 3e4), (100, 3e-6)])
def test_the_papers_threshold_meets_its_target(steady, faded, target):
    threshold = FadedGaussian(0, steady, faded).threshold(target)
    tail = over_rayleigh(lambda p: stats.norm.sf(threshold / math.sqrt(steady + faded / p)))
    assert tail == pytest.approx(target, rel=1e-6, abs=0)


@pytest.mark.parametrize("target", [0.4, 1e-6, 1e-15])
@pytest.mark.parametrize("degrees", [5, 127, 16383])
def test_the_angle_threshold_meets_its_target(degrees, target):
    law = StudentT(degrees)
    threshold = law.threshold(target)
    assert stats.t.sf(threshold, degrees) == pytest.approx(target, rel=1e-6, abs=0)
    assert law.tail([threshold, -threshold]) == pytest.approx([target, 1 - target], rel=1e-6, abs=0)


@pytest.mark.parametrize("profile", ["hardened", "paper"])
@pytest.mark.parametrize("name", MODULES)
@pytest.mark.parametrize(("length", "target"), [(4, 1e-15), (4, 0.49), (8192, 1e-15)])
def test_rates_stay_probabilities_at_the_limits(name, profile, length, target):
    settings = Settings(profile, length, false_accept=target)
    rates = [MODULES[name].detection(settings, Conditions(snr, snr)) for snr in (-60, 20, 80, 150)]
    assert all(0 <= rate <= 1 for rate in rates)
    assert rates[0] < 0.6 and rates[2] <= rates[3] + 1e-12
