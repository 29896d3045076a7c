"""`min_snr_db`: bursts that are found far below the noise."""

import hashlib

import numpy as np
import pytest
from gnuradio import tagpla
from gnuradio.tagpla.link.frame.lead_in import lead_in_for
from gnuradio.tagpla.link.frame.settings import LinkSettings
from gnuradio.tagpla.link.sync.receiver import Receiver
from scipy import stats

from support import channel_cases as cases
from support import link
from support.commands import json_lines
from support.in_process import output_of
from support.paths import FIXTURES
from support.rates import most_by_chance
from support.signals import noise

WEAK = {"length": 1024, "covers": "sender", "min_snr_db": -7}
PAYLOADS = link.short_payloads(6)


def accepted(verdicts):
    return link.words(verdicts).count("accepted")


def test_the_lead_in_is_as_the_manual_gives_it():
    lead_in = lead_in_for(-6.2)
    assert (lead_in.length, lead_in.copies, lead_in.symbols) == (256, 8, 3577)
    sent = lead_in.before(np.ones((1, 480), np.complex64))[0]
    assert sent[:256] == pytest.approx(np.exp(0.65j * np.pi * np.arange(-128, 128) ** 2 / 256))
    bits = np.unpackbits(np.frombuffer(hashlib.shake_128(b"tagpla v1 lead-in").digest(819), "u1"))
    public = (1 - 2.0 * bits).view(complex)[:3273] / 2**0.5
    assert sent[256:3529] == pytest.approx(public) and not sent[3529:3577].any()
    assert lead_in_for(2) is lead_in_for(None) is None


def test_a_burst_is_at_most_three_and_a_half_times_its_section(key):
    assert len(link.transmit(key, PAYLOADS[:1], **WEAK)) / 4 <= 3.5 * 2048


@pytest.mark.parametrize("snr_db", [-6, -1, 2, 3, 4, 30, 150])
def test_each_burst_gets_one_verdict_at_any_level(key, snr_db):
    sent = link.transmit(key, PAYLOADS, **WEAK)
    verdicts = link.receive(key, cases.heard(sent, 6, cases.offsets(300e3), snr_db), **WEAK)
    assert link.words(verdicts) == ["accepted"] * 6
    starts = 4 * (48 + 3577) + len(sent) // 6 * np.arange(6)
    assert [v.sample for v in verdicts] == pytest.approx(starts, abs=2)
    assert [v.cfo_hz for v in verdicts[:2]] == pytest.approx([300e3, -300e3], abs=30)
    if snr_db < 40:
        assert [v.snr_db for v in verdicts] == pytest.approx([snr_db] * 6, abs=1)
        assert verdicts[-1].relay_db == pytest.approx(0, abs=3.5)


@pytest.mark.parametrize(("at_alice", "at_bob"), [(None, -7), (-7, None), (-7, -12)])
def test_strong_bursts_survive_ends_that_disagree(key, at_alice, at_bob):
    received = link.impair(link.transmit(key, PAYLOADS, min_snr_db=at_alice), 15, cfo_hz=9e3)
    verdicts = link.receive(key, received, min_snr_db=at_bob)
    assert link.words(verdicts) == ["accepted"] * 6 and link.delivered(verdicts) == PAYLOADS


@pytest.mark.parametrize(
    ("impair", "snr_db"),
    [
        (cases.tone(20), -7),
        (cases.impulses(30, 1000), -7),
        (cases.phase_noise(100), -7),
        (cases.phase_noise(1000), 20),
        (cases.fading(70, cases.ETU), 20),
    ],
)
def test_real_channels(key, impair, snr_db):
    sent = link.transmit(key, link.short_payloads(20), **WEAK)
    verdicts = link.receive(key, cases.heard(sent, 20, impair, snr_db), **WEAK)
    assert 20 - accepted(verdicts) <= most_by_chance(20, 0.05)


@pytest.mark.parametrize(("rate_hz", "symbol_rate_hz"), [(1.024e6, 5e5), (8e6, 5e5), (2e6, 5e4)])
def test_other_rates(key, rate_hz, symbol_rate_hz):
    options = WEAK | {"sample_rate_hz": rate_hz, "symbol_rate_hz": symbol_rate_hz}
    sent = link.transmit(key, PAYLOADS[:3], **options)
    sent = sent * np.exp(2j * np.pi * 71e3 / rate_hz * np.arange(len(sent)))
    received = sent + 0.35 * (4 * rate_hz / symbol_rate_hz) ** 0.5 * noise(1, len(sent))
    assert accepted(link.receive(key, received, **options)) == 3


def test_chunking_changes_nothing(key):
    received = link.impair(link.transmit(key, PAYLOADS[:2], **WEAK), -6, cfo_hz=-120e3, ppm=100)
    whole, cut = link.receive(key, received, **WEAK), link.receive(key, received, 301, **WEAK)
    assert accepted(whole) == 2
    assert [v.statistic for v in cut] == pytest.approx([v.statistic for v in whole], rel=1e-3)


def test_noise_silence_and_bad_samples_get_no_verdict_and_cost_no_later_burst(key):
    junk = [noise(1, 1_000_000), np.zeros(30_000), np.full(9000, np.nan), np.full(9000, np.inf)]
    burst = link.impair(link.transmit(key, PAYLOADS[:1], **WEAK), -5)
    assert link.words(link.receive(key, np.concatenate([*junk, burst]), **WEAK)) == ["accepted"]


def test_a_burst_that_is_cut_anywhere_raises_nothing(key):
    settings, sent = LinkSettings(**WEAK), link.transmit(key, PAYLOADS[:1], **WEAK)
    for first in range(0, 2600, 200):
        bursts = Receiver(settings.rates, lead_in=settings.lead_in).feed(sent[first:])
        assert [burst.body is not None for burst in bursts] == [True]


def test_keyless_p_values_are_uniform(key):
    options = WEAK | {"length": 64, "min_snr_db": -3}
    sent = link.transmit(key, link.short_payloads(300), **options | {"min_snr_db": None})
    forged = link.through(tagpla.eve(attack="random", seed=1), samples=sent).reshape(300, -1)
    genuine = link.transmit(key, link.short_payloads(300), **options).reshape(300, -1)
    # Alice's own lead-ins, before Eve's bursts.
    genuine[:, -forged.shape[1] + 96 :] = forged[:, 96:]
    verdicts = link.receive(key, link.impair(genuine.ravel(), -2), **options)
    p_values = [v.p_value for v in verdicts if v.tag_passed is not None]
    assert len(p_values) > 280 and not accepted(verdicts)
    assert stats.kstest(p_values, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("profile", ["hardened", "paper"])
def test_both_schemes_and_profiles(key, profile):
    options = WEAK | {"profile": profile, "length": 4096}
    path = {"snr_db": -5, "cfo_hz": 21e3}
    assert accepted(link.exchange(key, PAYLOADS[:3], path, path, **options)) == 3
    received = link.impair(link.transmit(key, PAYLOADS[:3], **options), **path)
    assert accepted(link.receive(key, received, **options)) == 3


def test_the_options_that_plan_gives_work(capsys, key_file, tmp_path):
    command = "plan --snr -8 --fading none --tag-power 0.1 --detection 0.99 --json"
    (plan,) = json_lines(output_of(capsys, command))
    common = f"--scheme sca --key {key_file} {plan['link_options']} --rate 2e6 --radio file:"
    output_of(capsys, f"alice --frames 30 --state :memory: {common}{tmp_path}/a.cf32")
    sent = np.fromfile(tmp_path / "a.cf32", np.complex64)
    assert len(sent) / 30 / 2e6 == pytest.approx(plan["airtime_s"], rel=1e-3)
    link.impair(sent, -8).tofile(tmp_path / "b.cf32")
    lines = json_lines(output_of(capsys, f"bob --json {common}{tmp_path}/b.cf32"))
    assert 30 - sum(line["verdict"] == "accepted" for line in lines) <= most_by_chance(30, 0.05)


def test_a_recording_of_version_1_is_still_found_by_its_lead_in(key):
    sent = (np.fromfile(FIXTURES / "lead_in_v1.cs8", np.int8) / 127).view(complex)
    # With its preamble gone, only the lead-in can show where the burst is.
    sent[2 * (48 + lead_in_for(-1).symbols) :][:256] = 0
    verdicts = link.receive(key, np.pad(sent, (0, 200)), min_snr_db=-1, sample_rate_hz=1e6)
    assert link.delivered(verdicts) == [b"weak"]
