"""A flowgraph that accepts almost nothing says why, and one that is right says nothing."""

import numpy as np
import pytest
from gnuradio import blocks, gr, tagpla
from gnuradio.tagpla.blocks.common import examiner
from gnuradio.tagpla.core.nonces import make_nonces

from support.flowgraphs import run_block
from support.signals import noise

FRAMES = 100
PROFILES = ["hardened", "paper"]
OTHER = {"hardened": "paper", "paper": "hardened"}
PHASES = np.exp(2j * np.pi * np.random.default_rng(3).random((FRAMES, 1))).astype(np.complex64)
NO_TAG = "they show no tag. If they are Alice's, then she has another key, profile or length"


def bpsk(length=64):
    return np.random.default_rng(1).choice([-1, 1], (FRAMES, length)).astype(np.complex64)


def heard(frames, snr_db=10):
    return (frames + 10 ** (-snr_db / 20) * noise(2, *frames.shape)).astype(np.complex64)


def sca_frames(key, **settings):
    (series,) = run_block(tagpla.ssg_interleaver(key, **settings), bpsk(settings.get("length", 64)))
    return run_block(tagpla.tag_embedder(key, **settings), series)[0]


def sca_decisions(key, profile, frames, most_items=10_000):
    folder = tagpla.ssc_folder(key, profile=profile)
    folded = run_block(folder, frames, most_items=most_items)[0]
    return run_block(
        tagpla.authenticator_detector(key, profile=profile), folded, most_items=most_items
    )


def tbcr_responses(key, profile):
    return run_block(tagpla.challenge_responder(key, profile=profile, alice_snr_db=50), bpsk())[0]


def tbcr_decisions(key, profile, *inputs, false_accept=None):
    options = {
        "scheme": "tbcr",
        "gain_port": False,
        "alice_snr_db": 50,
        "false_accept": false_accept,
    }
    return run_block(
        tagpla.authenticator_detector(key, profile=profile, snr_db=22, **options), *inputs
    )


@pytest.mark.parametrize("profile", PROFILES)
def test_a_sound_flowgraph_draws_no_word_even_if_eve_sends_every_other_frame(
    key, wrong_key, profile, caplog
):
    series, responses = sca_frames(key, profile=profile), tbcr_responses(key, profile)
    assert sca_decisions(key, profile, heard(series))[0].all()
    assert tbcr_decisions(key, profile, heard(responses, 22), bpsk())[0].all()
    series[::2] = sca_frames(wrong_key, profile=profile)[::2]
    responses[::2] = tbcr_responses(wrong_key, profile)[::2]
    sca_decisions(key, profile, heard(series))
    tbcr_decisions(key, profile, heard(responses, 22), bpsk())
    assert caplog.text == ""


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize(("delay", "words"), [(3, "3 symbols late"), (-11, "11 symbols early")])
def test_a_delay_is_measured(key, profile, delay, words, caplog):
    sca_decisions(key, profile, heard(np.roll(sca_frames(key, profile=profile), delay)))
    assert f"SSC Folder: the frames are misaligned: they come {words}. Mark them" in caplog.text
    caplog.clear()
    tbcr_decisions(key, profile, heard(np.roll(tbcr_responses(key, profile), delay), 22), bpsk())
    assert f"the frames are misaligned: they come {words}" in caplog.text


@pytest.mark.parametrize("profile", PROFILES)
def test_another_profile_is_named(key, profile, caplog):
    sca_decisions(key, profile, heard(sca_frames(key, profile=OTHER[profile])))
    tbcr_decisions(key, profile, heard(tbcr_responses(key, OTHER[profile]), 22), bpsk())
    assert caplog.text.count(f"the sender seems to use the profile {OTHER[profile]}") == 2


def test_another_key_or_length_gets_the_list_of_causes_and_no_false_lead(key, wrong_key, caplog):
    sca_decisions(key, "hardened", heard(sca_frames(wrong_key)))
    sca_decisions(key, "hardened", heard(sca_frames(key, length=32).reshape(-1, 128)))
    tbcr_decisions(key, "hardened", heard(tbcr_responses(wrong_key, "hardened")), bpsk())
    assert [NO_TAG in message for message in caplog.messages] == [True] * 3


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("outward", [1, PHASES], ids=["aligned", "faded"])
def test_swapped_inputs_are_named(key, profile, outward, caplog):
    responder = tagpla.challenge_responder(key, profile=profile, alice_snr_db=50)
    (responses,) = run_block(responder, bpsk() * outward)
    tbcr_decisions(key, profile, bpsk(), heard(responses, 22))
    assert len(caplog.messages) == 1 and "first two inputs seem to be swapped" in caplog.text


def test_responses_that_slipped_against_their_challenges_lead_to_the_matcher(key, caplog):
    responses = heard(tbcr_responses(key, "hardened"))
    tbcr_decisions(key, "hardened", np.delete(responses, 31, axis=0), bpsk()[:-1])
    assert "64 symbols early" in caplog.text and "Challenge Matcher" in caplog.text
    tbcr_decisions(key, "hardened", responses[::-1], bpsk())
    assert "do not resemble their challenges" in caplog.text


def test_a_missing_equaliser_and_a_weak_tag_are_told_apart(key, caplog):
    sca_decisions(key, "hardened", heard(sca_frames(key) * PHASES, 3))
    sca_decisions(key, "hardened", heard(sca_frames(key), -7))
    assert len(caplog.messages) == 2
    assert "phase is wrong" in caplog.messages[0] and "too weak" in caplog.messages[1]


def test_a_paper_threshold_that_no_frame_can_reach_is_named(key, caplog):
    responses = heard(tbcr_responses(key, "paper"), 22)
    assert not tbcr_decisions(key, "paper", responses, bpsk(), false_accept=1e-6)[0].any()
    assert "the tag is there, but below the paper's threshold" in caplog.text


def test_frames_that_come_one_at_a_time_are_examined_and_advice_comes_once(
    key, caplog, monkeypatch
):
    monkeypatch.setattr(examiner, "_REST_S", 0)
    sca_decisions(key, "hardened", heard(np.roll(sca_frames(key), 3)), most_items=1)
    assert caplog.text.count("3 symbols late") == caplog.text.count(NO_TAG) == 1


@pytest.mark.parametrize("profile", PROFILES)
def test_diagnosis_changes_no_verdict(key, profile, monkeypatch, caplog):
    frames = heard(np.roll(sca_frames(key, profile=profile), 3))
    frames[::7], frames[1::7], frames[2::7] = (
        heard(sca_frames(key, profile=profile))[::7],
        0,
        np.nan,
    )
    monkeypatch.setattr(examiner, "_REST_S", 0)
    examined = sca_decisions(key, profile, frames, most_items=8)
    assert "misaligned" in caplog.text and examined[0][::7].all()
    monkeypatch.setattr(examiner.Examiner, "take_run", lambda self: None)
    for ours, plain in zip(examined, sca_decisions(key, profile, frames), strict=True):
        assert np.array_equal(ours, plain, equal_nan=True)


@pytest.mark.parametrize(("counters", "is_warned"), [([5, 6, 7], True), ([9, 2**63, 4], False)])
def test_tbcr_under_a_real_key_warns_of_nonces_that_count(key_file, counters, is_warned, caplog):
    detector = tagpla.authenticator_detector(key_file, scheme="tbcr", nonce_port=True)
    run_block(detector, bpsk()[:3], bpsk()[3:6], make_nonces(counters), most_items=1)
    assert ("Set the Nonce Source's Counters to Random" in caplog.text) == is_warned


@pytest.mark.parametrize(
    ("hers", "reason"), [({"profile": "paper"}, "profile"), ({"length": 32}, "length"), ({}, None)]
)
def test_a_whole_bob_names_the_setting_that_differs(key, hers, reason, caplog):
    top, alice = gr.top_block(), tagpla.sca_alice(key, state=":memory:", **hers)
    top.connect(alice, blocks.multiply_const_cc(1), tagpla.sca_bob(key, state=":memory:"))
    for _ in range(15):
        alice.send(b"data")
    alice.finish()
    top.run()
    said = [message for message in caplog.messages if message.startswith("Bob: 10 frames have")]
    assert [reason in message for message in said] == ([True] if reason else [])
