"""Each attack works where it should, and not against `hardened`."""

import numpy as np
import pytest
from gnuradio.tagpla.link.attacker import ATTACKS
from gnuradio.tagpla.params import Conditions, Settings
from gnuradio.tagpla.study.attacks.table import Contest, Defence, defences, measure
from gnuradio.tagpla.study.experiment import Experiment
from gnuradio.tagpla.study.forgeries import FORGERIES
from gnuradio.tagpla.study.predictions import expected_rate

from support.rates import assert_rate, most_by_chance
from support.simulation import simulate

TRIALS = 40
CASES = [(s, name) for s in ("sca", "tbcr") for name, a in ATTACKS.items() if a.suits(s)]
CASES = [case for case in CASES if case[1] != "downgrade"]
# The least share that must pass Bob without his defence; 0.9 unless listed.
WORKS = {"random": 0.15, "loud": 0.25, ("sca", "wrong-key"): 0.1}
# These leave only noise for the paper's TBCR detector, and seldom pass it.
WORKS |= {("tbcr", "wrong-key"): 0, "reflect": 0}


@pytest.mark.parametrize(("scheme", "attack"), CASES)
def test_on_the_link(scheme, attack):
    weakened = [d for d in defences(attack) if d.off not in (None, "mac")] or [
        Defence("paper", 1e-2)
    ]
    weak, strong = (
        measure(scheme, attack, d, TRIALS, 1) for d in (*weakened, Defence("hardened", 1e-6))
    )
    assert weak.rate.rate >= WORKS.get(attack, WORKS.get((scheme, attack), 0.9))
    # Every attempt reaches the test of the tag, so nothing but the defence turns it away.
    assert strong.tested == strong.rate.trials == TRIALS
    assert strong.rate.accepted == (TRIALS if attack == "relay" else 0)


@pytest.mark.parametrize(("scheme", "attack"), [("sca", "learn"), ("tbcr", "recount")])
def test_forged_tags_pass_at_a_loose_target_and_the_mac_stops_them(scheme, attack):
    tag_alone, both = (
        measure(scheme, attack, Defence("hardened", 0.2, off), 250, 1) for off in ("mac", None)
    )
    assert_rate(tag_alone.rate.accepted, 250, 0.2)
    assert (both.rate.accepted, both.tested) == (0, 250)


@pytest.mark.parametrize("scheme", ["sca", "tbcr"])
def test_a_downgrade_works_only_until_bob_has_heard_version_2(scheme):
    before, after = (
        measure(scheme, "downgrade", Defence("hardened", 0.3, off), 150, 1).rate
        for off in ("upgrade", None)
    )
    assert_rate(before.accepted, 150, 0.3)
    assert (after.accepted, after.trials) == (0, 150)


@pytest.mark.parametrize(
    ("scheme", "sender"), [(s, name) for name, f in FORGERIES.items() for s in f.schemes]
)
def test_as_a_sender(scheme, sender):
    paper, hardened = (
        Experiment(scheme, Settings(profile, false_accept=0.01), Conditions(20, 20), sender)
        for profile in ("paper", "hardened")
    )
    passed = simulate(hardened, 10_000, 1).accepted
    if sender == "relay":
        assert passed > 9900
    else:
        assert_rate(passed, 10_000, 0.01)
    if sender != "reflect":
        assert simulate(paper, 2000, 1).rate > 0.9
    with pytest.raises(ValueError, match="no closed form"):
        expected_rate(paper)


@pytest.mark.parametrize("scheme", ["sca", "tbcr"])
def test_the_relay_score_is_the_noise_that_eve_adds(scheme):
    def scores(eve_snr_db, rounds):
        contest = Contest(scheme, "relay", Defence("hardened", 1e-6), 1, 10, eve_snr_db)
        return np.array([verdict.relay_db for verdict in rounds(contest, 60)])

    direct = scores(30, Contest.direct_rounds)
    assert np.median(direct) == pytest.approx(0, abs=0.5)
    assert (direct > 2.5).sum() <= most_by_chance(60, 0.005)
    # Bob has noise of 0.1; a TBCR Alice who hears him as well forwards 0.082 more.
    own = {"sca": 0.1, "tbcr": 0.182}[scheme]
    for eve_snr_db in (7, 35):
        expected_db = 10 * np.log10(1 + 10 ** (-eve_snr_db / 10) / own)
        assert np.median(scores(eve_snr_db, Contest.rounds)) == pytest.approx(expected_db, abs=0.6)
