"""The whole receiver on cheap radios and moving channels."""

import numpy as np
import pytest
from gnuradio import channels, tagpla
from scipy import stats

from support import channel_cases as cases
from support import link
from support.rates import most_by_chance
from support.signals import noise

PAYLOADS = link.short_payloads(6)


def shifted(samples, hz):
    return samples * np.exp(2j * np.pi * hz / 2e6 * np.arange(len(samples)))


@pytest.mark.parametrize("case", cases.CASES, ids=lambda case: case.label)
@pytest.mark.slow
def test_the_manuals_table(key, case):
    frames = case.frames // 10
    assert frames - case.count(key, frames) <= most_by_chance(frames, 1 - case.least)


def test_gnu_radios_own_fading_model(key):
    sent = link.transmit(key, link.short_payloads(100))
    faded = link.through(channels.fading_model(8, 500 / 2e6, False, 0, 1), samples=sent)
    received = faded + link.noise_level(0.35, 20) * noise(1, len(faded))
    assert 100 - len(link.delivered(link.receive(key, received))) <= most_by_chance(100, 0.03)


@pytest.mark.parametrize("symbol_rate_hz", [500e3, 120e3])
@pytest.mark.parametrize("hz", [-300e3, -101e3, 76e3, 125e3, 300e3])
def test_a_lone_clean_burst_gets_one_verdict_with_its_place_and_offset(key, hz, symbol_rate_hz):
    """With no noise, its sidelobes and its image are preambles too."""
    sent = shifted(link.transmit(key, [b"x"], symbol_rate_hz=symbol_rate_hz), hz)
    (verdict,) = link.receive(key, sent + 0.03 * sent.conj(), symbol_rate_hz=symbol_rate_hz)
    assert (verdict.payload, verdict.cfo_hz) == (b"x", pytest.approx(hz, abs=20))
    assert verdict.sample * symbol_rate_hz / 2e6 == pytest.approx(48, abs=0.5)
    assert verdict.snr_db > 27


@pytest.mark.parametrize("most_items", [97, 4096])
def test_chunking_changes_nothing_off_centre_under_a_tone(key, most_items):
    sent = cases.heard(link.transmit(key, PAYLOADS), 6, cases.offsets(300e3), 12)
    received = sent + shifted(np.full(len(sent), 5), -170e3) + 3
    whole, cut = link.receive(key, received), link.receive(key, received, most_items)
    assert link.delivered(cut) == PAYLOADS
    assert [v.sample for v in cut] == [v.sample for v in whole]
    assert [v.p_value for v in cut] == pytest.approx([v.p_value for v in whole], rel=1e-2, abs=0)


@pytest.mark.parametrize(("search_hz", "count"), [(0, 0), (150e3, 0), (260e3, 6), (1e9, 6)])
def test_the_search_ends_where_it_is_told(key, search_hz, count):
    received = link.impair(link.transmit(key, PAYLOADS), 15, cfo_hz=250e3)
    assert len(link.delivered(link.receive(key, received, search_hz=search_hz))) == count


def test_a_wider_search_takes_all_that_the_sample_rate_holds(key):
    received = link.impair(link.transmit(key, PAYLOADS), 15, cfo_hz=-650e3)
    assert link.delivered(link.receive(key, received, search_hz=1e6)) == PAYLOADS


def test_noise_gets_no_verdict_in_any_lane(key):
    assert link.receive(key, noise(1, 2_000_000), symbol_rate_hz=20e3) == []


def test_keyless_p_values_are_uniform_through_every_stage(key):
    sent = link.transmit(key, link.short_payloads(400), covers="sender")
    forged = link.through(tagpla.eve(attack="random", seed=1), samples=sent)
    stages = cases.fading(200, cases.ETU), cases.phase_noise(300), cases.offsets(300e3)

    def impair(bursts, rng):
        for stage in (*stages, cases.tone(15), cases.impulses(30, 1000)):
            bursts = stage(bursts, rng)
        return bursts

    verdicts = link.receive(key, cases.heard(forged, 400, impair, 20), covers="sender")
    p_values = [v.p_value for v in verdicts if v.tag_passed is not None]
    assert len(p_values) > 300 and "accepted" not in link.words(verdicts)
    assert stats.kstest(p_values, "uniform").pvalue > 1e-3
