"""What SCA's Alice and Bob promise."""

import itertools

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pdu, tagpla, zeromq

from support import link
from support.flowgraphs import stored_messages
from support.rates import assert_rate
from support.signals import noise

PAYLOADS = link.short_payloads(4)
# A burst's authentication section, in samples.
SECTION = np.s_[4 * (48 + 480) : 4 * (48 + 617)]


def test_pdus_go_in_and_come_out(key):
    top, sizes = gr.top_block(), [1500, 1, 40]
    data = np.random.default_rng(1).integers(0, 256, sum(sizes)).tolist()
    starts = [0, *itertools.accumulate(sizes)]
    tags = [
        gr.python_to_tag(
            {"offset": o, "key": pmt.intern("n"), "value": pmt.from_long(n), "srcid": pmt.PMT_F}
        )
        for o, n in zip(starts, sizes, strict=False)
    ]
    to_pdus = pdu.tagged_stream_to_pdu(gr.types.byte_t, "n")
    alice, bob = tagpla.sca_alice(key), tagpla.sca_bob(key)
    stores = {port: blocks.message_debug() for port in ("verdicts", "payloads", "unverified")}
    top.connect(blocks.vector_source_b(data, tags=tags), to_pdus)
    top.msg_connect(to_pdus, "pdus", alice, "payloads")
    top.connect(alice, link.offsets(2e4, 10), bob)
    for port, store in stores.items():
        top.msg_connect(bob, port, store, "store")
    top.run()
    verdicts, payloads, unverified = map(stored_messages, stores.values())
    assert [p[1].tolist() for p in payloads] == [data[a:b] for a, b in itertools.pairwise(starts)]
    assert [p[0] for p in payloads] == verdicts and unverified == []
    assert {"verdict", "p_value", "counter", "sample", "snr_db", "cfo_hz"} <= set(verdicts[0])


def test_stock_zeromq_blocks_carry_the_link(key, tmp_path):
    top, alice, bob = gr.top_block(), tagpla.sca_alice(key), tagpla.sca_bob(key)
    address, verdicts = f"ipc://{tmp_path}/z", []
    bob.subscribe(verdicts.append)
    bob.subscribe(lambda verdict: verdict.payload == PAYLOADS[-1] and top.stop())
    top.connect(alice, zeromq.push_sink(8, 1, address))
    top.connect(zeromq.pull_source(8, 1, address), bob)
    for payload in PAYLOADS:
        alice.send(payload)
    top.run()
    assert link.delivered(verdicts) == PAYLOADS


def test_each_frame_is_accepted_once_across_restarts(key, tmp_path):
    alice, bob = {"state": tmp_path / "alice"}, {"state": tmp_path / "bob"}
    old = link.transmit(key, PAYLOADS, **alice)
    twice = link.receive(key, np.tile(old, 2), **bob)
    assert link.words(twice) == ["accepted"] * 4 + ["replayed"] * 4
    assert link.delivered(twice) == PAYLOADS
    new = link.transmit(key, [b"new"], **alice)
    later = link.receive(key, np.concatenate([old, new, old]), **bob)
    assert link.words(later) == ["replayed"] * 4 + ["accepted"] + ["replayed"] * 4


def test_a_forgery_does_not_move_the_window(key):
    forged, genuine = link.transmit(key, [b"far ahead"], seed=10**12), link.transmit(key, [b"real"])
    forged[SECTION] = 0.01 * noise(1, 548)
    assert link.words(link.receive(key, np.concatenate([forged, genuine]))) == [
        "rejected",
        "accepted",
    ]


def test_the_series_carries_payload(key):
    """With all that follows the section gone, a short payload still arrives."""
    sent = link.transmit(key, [b"abc"], length=128)
    gone = sent.copy()
    gone[4 * (48 + 480 + 276) :] = 0
    assert link.delivered(link.receive(key, gone, length=128)) == [b"abc"]


def test_forged_sections_pass_at_the_target_rate(key):
    bursts = link.transmit(key, link.short_payloads(600), covers="sender").reshape(600, -1)
    bursts[:, SECTION] = np.repeat(0.35 * noise(1, 600, 137), 4, axis=1)
    verdicts = link.receive(key, bursts.ravel(), covers="sender", false_accept=0.2)
    assert len(verdicts) == 600
    assert_rate(link.words(verdicts).count("accepted"), 600, 0.2)


def test_another_key_is_rejected(key, wrong_key):
    verdicts = link.receive(key, link.transmit(wrong_key, PAYLOADS))
    assert [(v.verdict, v.reason) for v in verdicts] == [("rejected", "sent under another key")] * 4


@pytest.mark.parametrize(
    "setting", [{"profile": "paper"}, {"length": 32}, {"covers": "sender"}, {"schedule": 2}]
)
def test_a_sender_cannot_choose_bobs_settings(key, setting):
    verdicts = link.receive(key, link.transmit(key, PAYLOADS, **setting))
    assert link.words(verdicts) == ["rejected"] * 4
    assert all(next(iter(setting)) in verdict.reason for verdict in verdicts)


@pytest.mark.parametrize(("covers", "word"), [("payload", "corrupt"), ("sender", "accepted")])
def test_only_covers_sender_needs_no_payload(key, covers, word):
    sent = link.transmit(key, [bytes(300)], covers=covers)
    sent[4 * (48 + 900) :] = 0.35 * noise(1, len(sent) - 4 * (48 + 900))
    (verdict,) = link.receive(key, sent, covers=covers)
    assert (verdict.verdict, verdict.payload, verdict.unverified_payload) == (word, None, None)
    assert (verdict.tag_passed, verdict.mac_passed) == (True, None)


@pytest.mark.parametrize("setting", [{"covers": "sender"}, {"profile": "paper"}])
def test_an_uncovered_payload_never_leaves_as_authenticated(key, setting):
    verdicts = link.receive(
        key, link.impair(link.transmit(key, PAYLOADS, **setting), 20), **setting
    )
    assert [(v.verdict, v.covers, v.payload) for v in verdicts] == [
        ("accepted", "sender", None)
    ] * 4
    assert [v.unverified_payload for v in verdicts] == PAYLOADS


def test_paper_takes_its_threshold_from_the_measured_noise(key, caplog):
    """With no fading δ is near 64, and Proposition 2's threshold is 88 at 3 dB and 35 at 11 dB."""
    sent = link.transmit(key, link.short_payloads(40), profile="paper")
    weak, strong = (
        link.words(link.receive(key, link.impair(sent, snr), profile="paper")) for snr in (3, 11)
    )
    assert weak.count("accepted") <= 8 and strong.count("accepted") == 40
    assert "not safe against a forger" in caplog.text


def test_one_frame_in_n_is_tagged_at_a_keyed_place(key, wrong_key):
    places = []
    for k in (key, wrong_key):
        verdicts = link.receive(
            k, link.transmit(k, link.short_payloads(60), schedule=5), schedule=5
        )
        groups = np.reshape(link.words(verdicts), (12, 5))
        assert (np.sort(groups) == ["accepted"] + ["untagged"] * 4).all()
        assert link.delivered(verdicts) == link.short_payloads(60)
        places.append(np.argmax(groups == "accepted", axis=1).tolist())
    assert places[0] != places[1] and len(set(places[0])) > 2


def test_callbacks_reach_the_inner_blocks(key):
    alice, bob, verdicts = tagpla.sca_alice(key), tagpla.sca_bob(key), []
    alice.set_tag_power(1e-6)
    bob.set_false_accept(0.49)
    bob.subscribe(verdicts.append)
    link.feed(alice, link.short_payloads(100))
    link.through(bob, samples=link.impair(link.through(alice), 10))
    assert 20 < link.words(verdicts).count("accepted") < 80
