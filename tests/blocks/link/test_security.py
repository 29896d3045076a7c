"""Many senders, changing keys, and Eve as a block."""

import numpy as np
import pytest
from gnuradio import blocks, gr, tagpla
from gnuradio.tagpla.core.keys import Key, fingerprint
from gnuradio.tagpla.keys.ring_editing import add_key, revoke
from gnuradio.tagpla.link.sync import bodies, reader

from support import link


@pytest.fixture
def ring(tmp_path, key, wrong_key):
    add_key(tmp_path / "ring", key, "Ann")
    add_key(tmp_path / "ring", wrong_key, "Bea")
    return tmp_path / "ring"


def test_one_bob_names_many_alices(ring, key, wrong_key):
    stranger = Key(bytes(32))
    bursts = [np.split(link.transmit(k, [b"1", b"2"]), 2) for k in (key, wrong_key, stranger)]
    sent = np.concatenate([own[turn] for turn in (0, 1, 0) for own in bursts])
    verdicts = link.receive(ring, sent)
    assert [v.sender for v in verdicts] == ["Ann", "Bea", None] * 3
    assert link.words(verdicts) == ["accepted", "accepted", "rejected"] * 2 + ["replayed"] * 2 + [
        "rejected"
    ]


def test_one_member_cannot_pose_as_another(ring, key, wrong_key, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("gnuradio.tagpla.link.frame.subkeys.fingerprint", lambda _: fingerprint(key))
        sent = link.transmit(wrong_key, [b"from Ann, honestly"])
    assert [(v.sender, v.verdict) for v in link.receive(ring, sent)] == [("Ann", "rejected")]


def test_a_key_keeps_its_window_when_it_moves_into_a_ring(ring, key):
    sent = link.transmit(key, [b"once"])
    assert [link.receive(k, sent, state=None)[0].verdict for k in (key, ring)] == [
        "accepted",
        "replayed",
    ]


def test_rotation_loses_no_frame_and_revocation_acts_at_once(ring, key):
    new_key, verdicts = Key(bytes(32)), []
    old, new = (np.split(link.transmit(k, link.short_payloads(3)), 3) for k in (key, new_key))
    steps = [
        (old[0], lambda: add_key(ring, new_key, "Ann")),
        (new[0], lambda: None),
        (old[1], lambda: revoke(ring, fingerprint(key).hex())),
        (new[1], lambda: None),
        (old[2], lambda: None),
    ]

    class Script(gr.sync_block):
        """Sends each burst only when the verdict on the last is in, and its step is done."""

        def __init__(self):
            super().__init__("script", [], [np.complex64])
            self.sent = 0
            self.set_output_multiple(len(old[0]))
            self.set_blkd_input_timer_value(5)

        def work(self, _, outputs):
            if len(verdicts) < self.sent:
                return 0
            if self.sent:
                steps[self.sent - 1][1]()
            if self.sent == len(steps):
                return -1
            outputs[0][: len(old[0])] = steps[self.sent][0]
            self.sent += 1
            return len(old[0])

    bob = tagpla.sca_bob(ring)
    bob.subscribe(verdicts.append)
    link.through(Script(), bob)
    assert [(v.verdict, v.sender) for v in verdicts[:4]] == [("accepted", "Ann")] * 4
    assert (verdicts[4].verdict, verdicts[4].reason) == ("rejected", "sent under a revoked key")


def test_tbcr_keys_take_turns(ring, wrong_key):
    top, verdicts = gr.top_block(), []
    alice, bob = tagpla.tbcr_alice(wrong_key), tagpla.tbcr_bob(ring, challenges=6, time_limit_s=1.5)
    bob.subscribe(verdicts.append)
    for payload in (b"1", b"2"):
        alice.send(payload)
    top.connect(bob, alice, bob)
    top.run()
    assert [(v.sender, v.verdict, v.payload) for v in verdicts] == [
        ("Ann", "timeout", None),
        ("Bea", "accepted", b"1"),
        ("Bea", "accepted", b"2"),
        ("Bea", "accepted", None),
        ("Ann", "timeout", None),
        ("Bea", "accepted", None),
    ]


def test_frame_blocks_need_the_nonce_port_for_a_ring(ring):
    with pytest.raises(ValueError, match="nonce_port"):
        tagpla.authenticator_detector(ring)


@pytest.mark.parametrize(("profile", "word"), [("paper", "accepted"), ("hardened", "rejected")])
def test_eve_learns_to_forge_only_the_papers_frames(key, profile, word):
    payloads = [np.random.default_rng(seed).bytes(16) for seed in range(70)]
    overheard = link.impair(link.transmit(key, payloads, profile=profile), 25, cfo_hz=2e4)
    forged = link.through(tagpla.eve(attack="learn"), samples=overheard)
    verdicts = link.receive(key, link.impair(forged, 15), profile=profile)
    assert link.words(verdicts) == [word] * 6
    assert {v.unverified_payload for v in verdicts} == {
        b"forged by Eve..." if profile == "paper" else None
    }


def test_the_relay_limit_refuses_a_noisy_relay_and_spares_the_counter(key):
    sent = link.transmit(key, link.short_payloads(12))
    relayed = link.through(tagpla.eve(attack="relay"), samples=link.impair(sent, 8))
    received = link.impair(np.concatenate([relayed, sent]), 18)
    assert link.words(link.receive(key, received)) == ["accepted"] * 12 + ["replayed"] * 12
    limited = link.receive(key, received, relay_limit_db=4)
    assert link.words(limited) == ["rejected"] * 12 + ["accepted"] * 12
    assert "relay limit" in limited[0].reason


def test_eve_in_a_live_exchange(key):
    top, verdicts = gr.top_block(), []
    bob, eve = tagpla.tbcr_bob(key, challenges=2, time_limit_s=1.5), tagpla.eve(attack="reflect")
    bob.subscribe(verdicts.append)
    eve.set_attack("loud")
    top.connect(bob, eve, blocks.copy(8), bob)
    top.run()
    assert link.words(verdicts) == ["rejected"] * 2


def test_a_flood_of_long_claims_costs_little_and_starves_nothing(key, monkeypatch):
    """Each forged head claims 1,500 bytes, and the next follows at once."""
    head = link.transmit(key, [bytes(1500)])[: 4 * (48 + 500)]
    real = link.transmit(key, [b"real"], seed=2)
    stream = np.concatenate([np.tile(head, 300), real, np.tile(head, 100), np.zeros(60_000)])
    demodulated, demodulate = [], bodies.demodulate

    def counting(windows, *rest):
        demodulated.append(2 * windows.size)
        return demodulate(windows, *rest)

    for stage in reader, bodies:
        monkeypatch.setattr(stage, "demodulate", counting)
    assert link.delivered(link.receive(key, stream)) == [b"real"]
    assert sum(demodulated) < 1.5 * len(stream)
