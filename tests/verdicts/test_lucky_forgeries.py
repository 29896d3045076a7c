"""Where the tag alone decides, forgeries that pass must not refuse what Alice sends later."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import tagpla
from gnuradio.tagpla.core.keys import fingerprint
from gnuradio.tagpla.core.nonces import make_nonces
from gnuradio.tagpla.link.frame.settings import LinkSettings
from gnuradio.tagpla.link.protocol.freshness import replay_windows
from gnuradio.tagpla.verdicts.proof import TagEvidence
from gnuradio.tagpla.verdicts.replay import Claim
from gnuradio.tagpla.verdicts.state_files import BobsFiles

from support import flood, link, stepped
from support.flowgraphs import run_block
from support.paths import FIXTURES
from support.rates import assert_rate
from support.signals import noise

SENDER = LinkSettings(covers="sender", false_accept=0.25)
VERSION_1 = LinkSettings(frame_version=1, false_accept=0.25)
COUNTERS = {
    "huge": lambda next_counter, index: 2**63 + index,
    "an hour ahead": lambda next_counter, index: next_counter + 3600 * 10**6 + index,
    "her next": lambda next_counter, index: next_counter + index,
}


def sent(key, settings, payloads):
    with link.seeded(1000):
        alice = stepped.Alice(key, settings)
        for payload in payloads:
            alice.send(payload)
        return alice.bursts()


def weakened(bursts):
    """The payload is lost, and the tag's p-value is near 1e-9, which proves nothing."""
    return [
        burst._replace(body=burst.body + 0.65 * noise(seed, len(burst.body)))
        for seed, burst in enumerate(map(stepped.without_payload, bursts))
    ]


def forged(headers):
    return flood.forge(np.random.default_rng(1), headers)


def accepted(verdicts):
    return link.words(verdicts).count("accepted")


@pytest.mark.parametrize("counter_of", COUNTERS.values(), ids=COUNTERS)
@pytest.mark.parametrize(("settings", "heard"), [(SENDER, list), (SENDER, weakened)])
def test_they_refuse_no_later_frame_and_pass_only_once(key, tmp_path, settings, heard, counter_of):
    real = heard(sent(key, settings, link.short_payloads(100)))
    first = real[0].header
    forgeries = forged(
        [first._replace(counter=counter_of(first.counter, i), sequence=5) for i in range(400)]
    )
    bob = stepped.Bob(key, settings, tmp_path / "state")
    assert_rate(accepted(bob.hear(*forgeries)), 400, 0.25)
    bob.close()
    bob = stepped.Bob(key, settings, tmp_path / "state")
    assert accepted(bob.hear(*real)) == 100
    bob.close()
    assert not accepted(stepped.Bob(key, settings, tmp_path / "state").hear(*real, *forgeries))


def test_nor_in_version_1_where_the_tag_also_covers_the_payload(key):
    real, bob = sent(key, VERSION_1, link.short_payloads(20)), stepped.Bob(key, VERSION_1)
    # Eve cannot interleave her part of the section, so only a short payload may still decode.
    header = real[0].header._replace(payload_bytes=0)
    forgeries = forged([header._replace(counter=2**63 + i) for i in range(1200)])
    assert accepted(bob.hear(*forgeries)) > 64
    assert link.delivered(bob.hear(*real)) == link.short_payloads(20)


def test_nor_do_they_make_her_data_late_or_stale(key):
    payload = bytes(range(250)) * 16
    real, bob = sent(key, SENDER, [payload]), stepped.Bob(key, SENDER)
    ahead = real[0].header.counter + 10**6
    assert accepted(bob.hear(*forged([real[0].header._replace(counter=ahead)] * 40)))
    verdicts = bob.hear(*real)
    assert len(verdicts) == 3 and not any(v.late or v.is_stale for v in verdicts)
    assert verdicts[-1].unverified_payload == payload


def test_a_weak_frame_is_not_accepted_again_when_a_clean_copy_follows(key):
    first, second = sent(key, SENDER, link.short_payloads(2))
    verdicts = stepped.Bob(key, SENDER).hear(*weakened([second, first]), first, second)
    assert link.words(verdicts) == ["accepted", "accepted", "replayed", "replayed"]
    assert [v.late for v in verdicts[:2]] == [False, True]
    assert min(v.p_value for v in verdicts[:2]) > 2**-64


def test_weak_frames_together_move_the_window_and_keep_the_file_small(key, tmp_path):
    settings = replace(SENDER, false_accept=1e-4)
    missed, *rest = weakened(sent(key, settings, link.short_payloads(300)))
    bob = stepped.Bob(key, settings, tmp_path / "state")
    assert accepted(bob.hear(*rest)) > 250
    assert link.words(bob.hear(missed)) == ["replayed"]
    assert len((tmp_path / "state").read_text().split()) < 64 + 20


@pytest.mark.parametrize("bob_moves_on", [False, True])
def test_a_lucky_response_does_not_spend_alices_turn(key, bob_moves_on):
    settings = replace(SENDER, scheme="tbcr")
    with link.seeded(1):
        alice, bob = stepped.Alice(key, settings), stepped.Bob(key, settings)
        alice.send(b"data")
        real = alice.answer(bob.challenge())
        forgeries = forged([real.header._replace(sequence=i) for i in range(40)])
        assert accepted(bob.hear(*forgeries)) and not accepted(bob.hear(*forgeries))
        if bob_moves_on:
            bob.challenge()
    assert link.words(bob.hear(real, real)) == ["accepted", "replayed"]


def test_a_response_is_too_late_once_a_later_challenge_is_answered(key):
    settings = replace(SENDER, scheme="tbcr")
    with link.seeded(1):
        alice, bob = stepped.Alice(key, settings), stepped.Bob(key, settings)
        held = alice.answer(bob.challenge())
        assert accepted(bob.hear(*forged([held.header._replace(sequence=i) for i in range(40)])))
        verdicts = bob.hear(alice.answer(bob.challenge()), held)
    assert link.words(verdicts) == ["accepted", "replayed"]


def test_the_replay_filter_is_not_locked_either(key):
    counters = [*range(2**63, 2**63 + 20_000), *range(500), *range(500)]
    decisions = np.ones(len(counters), np.uint8)
    decisions[:20_000] = np.random.default_rng(1).random(20_000) < 0.01
    block = tagpla.replay_filter(key, state=":memory:")
    (passed,) = run_block(block, decisions, make_nonces(counters))
    assert decisions[:20_000].sum() > 64
    assert passed.tolist() == decisions[:-500].tolist() + [0] * 500


@pytest.mark.parametrize(("false_accept", "needed"), [(1e-6, 5), (0.01, 32), (0.25, 732)])
def test_a_run_of_passes_proves_its_lowest_counter(false_accept, needed):
    # Each pass multiplies the evidence by 15/16 + 1/(32 × false_accept), and proof is 2⁶⁴.
    evidence = TagEvidence()
    proofs = [evidence.add_pass(2**63 if i != 2 else 7, false_accept) for i in range(needed)]
    assert proofs == [None] * (needed - 1) + [7]


@pytest.mark.parametrize("false_accept", [0.01, 0.25, 0.49])
def test_luck_proves_nothing(false_accept):
    evidence = TagEvidence()
    for counter, draw in enumerate(np.random.default_rng(1).random(200_000)):
        if draw < false_accept:
            assert evidence.add_pass(counter, false_accept) is None
        else:
            evidence.add_failure()


def outcomes(key, state, *claims):
    """Each claim is a counter, its digest, and `None` for a proven frame."""
    files = BobsFiles([fingerprint(key)], state, holds=True)
    claims = [Claim(fingerprint(key), 2, c, True, chance, digest) for c, digest, chance in claims]
    try:
        return replay_windows(files, SENDER).admit(claims)
    finally:
        files.close()


def test_with_no_more_room_a_proven_frame_still_passes(key, monkeypatch, caplog):
    monkeypatch.setattr("gnuradio.tagpla.verdicts.replay.MAX_UNPROVEN_FRAMES", 100)
    lucky = [(2**63 + i, 0, 0.25) for i in range(100)]
    found = outcomes(key, ":memory:", *lucky, (5, 0, 0.25), (6, 0, None), *lucky)
    assert found == ["new"] * 100 + ["spent", "new"] + ["spent"] * 100
    assert "Change the key" in caplog.text


def test_version_2_of_the_state_file_opens_and_is_written_only_while_needed(key, tmp_path):
    path = shutil.copy(FIXTURES / "bob_v2.state", tmp_path / "state")
    claims = (1000, 0, None), (2**63, 0xABCD, 0.25), (2**63, 1, 0.25)
    assert outcomes(key, path, *claims) == ["spent", "spent", "new"]
    assert path.read_text().startswith("tagpla-state-v2 bob")
    outcomes(key, path, (2**63 + 1, 0, None))
    assert path.read_text().startswith("tagpla-state-v1 bob")
