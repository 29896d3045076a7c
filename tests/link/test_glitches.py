"""A NaN, infinite or huge sample costs the frame that it touches, and no estimate carries it on."""

import numpy as np
import pytest
from gnuradio import tagpla
from gnuradio.tagpla.core.averages import MeanPower
from gnuradio.tagpla.installation import radio_check
from gnuradio.tagpla.link.frame.settings import LinkSettings
from gnuradio.tagpla.link.protocol.relay_score import NoiseFloor

from support import in_process, link, modems, stepped
from support.commands import json_lines
from support.flowgraphs import run_block
from support.signals import noise

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
run = in_process.run
BAD = [np.nan, np.inf, 3e38, 1e18, 1e8, 1e5, 1e3]
FRAMES = 6


def spoilt(samples, places, bad):
    samples = samples.astype(np.complex64)
    samples[places] = complex(bad, bad)
    return samples


def means_of(powers, batch=1000):
    mean, parts = MeanPower(), np.split(powers, range(batch, len(powers), batch))
    return np.concatenate([mean.add(part, np.ones(len(part), bool)) for part in parts])


def plain_means(powers):
    return [powers[max(i - 255, 0) : i + 1].mean() for i in range(len(powers))]


def test_fading_is_no_glitch():
    powers = np.random.default_rng(1).exponential(size=3000)
    # While there are few frames, a deep fade looks like the usual level.
    assert means_of(powers)[8:] == pytest.approx(plain_means(powers)[8:])


def test_a_rise_in_the_level_is_no_glitch():
    powers = np.repeat([1.0, 1e4], 300)
    assert means_of(powers) == pytest.approx(plain_means(powers))


@pytest.mark.parametrize("batch", [1, 7, 1000])
@pytest.mark.parametrize("places", [[0], [1], [0, 1, 2], [100], [100, 101, 340]])
def test_a_glitch_counts_in_no_later_mean(places, batch):
    powers = np.full(400, 2.0)
    powers[places] = 1e20
    assert np.delete(means_of(powers, batch), places) == pytest.approx(2)


def test_glitches_do_not_become_the_noise_floor():
    floor = NoiseFloor()
    assert [floor.add(power) for power in (1e20, 1e20, 1.0, np.nan, 3.0)][2::2] == [1, 2]


@pytest.mark.parametrize("bad", BAD)
@pytest.mark.parametrize("place", [0, 5])
def test_the_responder_forwards_later_challenges_at_their_level(key, bad, place):
    heard = np.exp(1j * np.angle(noise(1, 20, 64))).astype(np.complex64)
    (expected,) = run_block(tagpla.challenge_responder(key), heard)
    (sent,) = run_block(tagpla.challenge_responder(key), spoilt(heard, (place, 9), bad))
    assert sent[place + 1 :] == pytest.approx(expected[place + 1 :], abs=1e-4)


@pytest.mark.parametrize("options", [{}, {"profile": "paper"}, {"covers": "sender"}])
def test_sca_bob_judges_later_frames_as_if_nothing_had_happened(key, options):
    sent = link.transmit(key, link.short_payloads(FRAMES), **options)
    received, size = link.impair(sent, 15), len(sent) // FRAMES

    def later(samples):
        return [v for v in link.receive(key, samples, **options) if v.sample > size]

    # The first frame's measurements count in the estimates as they should be, or not at all.
    whole, without_first = later(received), later(np.pad(received[size:], (size, 0)))
    for bad in BAD:
        for place in 60, size // 2, size - 700:
            verdicts = later(spoilt(received, place, bad))
            assert link.words(verdicts) == ["accepted"] * (FRAMES - 1)
            for field in "threshold", "relay_db":
                found, *allowed = (
                    [getattr(v, field) for v in each] for each in (verdicts, whole, without_first)
                )
                assert any(found == pytest.approx(each, abs=0.3) for each in allowed), (bad, place)


@pytest.mark.parametrize("profile", ["hardened", "paper"])
@pytest.mark.parametrize("is_at_alice", [True, False])
def test_tbcr_goes_on_after_a_burst_of_huge_samples(key, profile, is_at_alice):
    settings = LinkSettings(scheme="tbcr", profile=profile)
    alice, bob, verdicts = stepped.Alice(key, settings), stepped.Bob(key, settings), []
    for turn in range(4):
        alice.send(b"data")
        huge = {"amplitude": 1e12, "noise": 1e3, "floor": 1e27} if turn == 1 else {}
        response = alice.answer(bob.challenge()._replace(**(huge if is_at_alice else {})))
        verdicts += bob.hear(response._replace(**({} if is_at_alice else huge)))
    alice.close()
    bob.close()
    for verdict in verdicts[2:]:
        assert verdict.verdict == "accepted"
        assert verdict.threshold == pytest.approx(verdicts[0].threshold)
        assert verdict.statistic == pytest.approx(verdicts[0].statistic, rel=0.2)


@pytest.mark.parametrize("name", modems.MODEMS)
def test_the_overlay_verifies_later_bursts(key, name):
    modem = modems.MODEMS[name]
    settings = modem.settings(covers="sender")
    sent = modems.tag(key, modem.stream(modems.random_payloads(4)), settings)
    received = sent + 0.01 * noise(1, len(sent))
    for bad in BAD:
        verdicts = modems.verify(key, spoilt(received, [0, 300, 1000], bad), settings)
        later = [verdict for verdict in verdicts if verdict.sample > len(sent) // 4]
        assert link.words(later) == ["accepted"] * 3


@pytest.fixture(scope="module")
def off_centre(key):
    """Bursts 600 kHz from the centre, with the radio's DC as strong as they are."""
    sent = link.transmit(key, link.short_payloads(FRAMES))
    return link.impair(sent, 15, cfo_hz=600e3, dc=0.35)


@pytest.mark.parametrize("bad", [np.nan, 3e38, 1e18, 1e8])
@pytest.mark.parametrize("count", [1, 2500])
def test_a_retuned_recording_loses_only_the_frame(run, off_centre, bad, count):
    spoilt(off_centre, slice(500, 500 + count), bad).tofile("a.cf32")
    lines = json_lines(run("bob --radio file:a.cf32 --rate 2e6 --offset 600k --json").out)
    later = [line for line in lines if line["sample"] > len(off_centre) // FRAMES]
    assert [line["verdict"] for line in later] == ["accepted"] * (FRAMES - 1)


@pytest.mark.parametrize("bad", BAD)
def test_the_likely_cause_is_still_found(run, wrong_key, bad):
    received = link.impair(link.transmit(wrong_key, link.short_payloads(FRAMES)), 20, cfo_hz=600e3)
    stream = np.concatenate([0.01 * noise(1, 300_000), received])
    spoilt(stream, [4000, 4008], bad).tofile("a.cf32")
    assert "off frequency" in run("bob --radio file:a.cf32 --rate 2e6").err


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30])
def test_doctor_still_measures_a_radios_level(tmp_path, bad):
    # A tone of amplitude 0.01 is at -40 dB of full scale.
    samples = (0.01 * np.exp(0.1j * np.arange(20_000))).astype(np.complex64)
    samples[500] = bad
    samples.tofile(tmp_path / "a.cf32")
    finding = radio_check._listen(f"file:{tmp_path / 'a.cf32'}", {"rate_hz": 2e6})
    assert finding.status == "ok" and "at -40 dB of full scale" in finding.detail
