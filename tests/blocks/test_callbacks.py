"""Setters, called between two halves of a running stream."""

import numpy as np
import pytest
from gnuradio import blocks, gr, tagpla

from support import link
from support.rates import assert_rate
from support.signals import noise

HALF = 2000


class Gate(gr.sync_block):
    """Passes the first half of a stream, and the rest once `is_open` is set."""

    def __init__(self, length):
        super().__init__("gate", [(np.complex64, length)], [(np.complex64, length)])
        self.is_open = False

    def work(self, inputs, outputs):
        count = len(inputs[0]) if self.is_open else min(len(inputs[0]), HALF - self.nitems_read(0))
        outputs[0][:count] = inputs[0][:count]
        return count


class Halfway(gr.sync_block):
    """Collects a stream, and calls `action` when the first half has arrived."""

    def __init__(self, dtype, action):
        super().__init__("halfway", [dtype], [])
        self.action, self.items = action, []

    def work(self, inputs, outputs):
        self.items.extend(inputs[0].copy())
        if len(self.items) == HALF:
            self.action()
        return len(inputs[0])


def before_and_after(block, frames, change):
    def action():
        change(block)
        gate.is_open = True

    top, gate = gr.top_block(), Gate(frames.shape[1])
    sink = Halfway(next(iter(block.out_sig())), action)
    top.connect(blocks.vector_source_c(frames.ravel(), False, frames.shape[1]), gate, block, sink)
    top.run()
    return np.split(np.array(sink.items), 2)


def powers(halves):
    return [np.mean(np.abs(half) ** 2) for half in halves]


SILENCE = np.zeros((2 * HALF, 16), np.complex64)


@pytest.mark.parametrize(("make", "length"), [("tag_embedder", 8), ("challenge_responder", 16)])
def test_tag_power(key, make, length):
    block = getattr(tagpla, make)(key, length=length)
    halves = before_and_after(block, SILENCE, lambda b: b.set_tag_power(0.4))
    assert powers(halves) == pytest.approx([0.1, 0.4], rel=1e-4)


def test_the_folders_tag_power(key):
    halves = before_and_after(
        tagpla.ssc_folder(key, length=8), SILENCE + 1, lambda b: b.set_tag_power(0.4)
    )
    assert powers(halves) == pytest.approx([4 / 0.1, 4 / 0.4], rel=1e-4)


def test_the_responders_snr(key):
    block = tagpla.challenge_responder(key, profile="paper", length=16, alice_snr_db=0)
    halves = before_and_after(block, noise(1, 2 * HALF, 16), lambda b: b.set_alice_snr_db(100))
    assert powers(halves) == pytest.approx([0.9 / 2 + 0.1, 1], rel=0.03)


def test_the_channels_snr():
    block = tagpla.fading_channel(16, snr_db=10, seed=1)
    halves = before_and_after(block, SILENCE, lambda b: b.set_snr_db(-3))
    assert powers(halves) == pytest.approx([0.1, 10**0.3], rel=0.03)


def test_the_target(key):
    block = tagpla.authenticator_detector(key, length=16, false_accept=0.01)
    before, after = before_and_after(
        block, noise(1, 2 * HALF, 16), lambda b: b.set_false_accept(0.3)
    )
    assert_rate(before.sum(), HALF, 0.01)
    assert_rate(after.sum(), HALF, 0.3)


def test_the_papers_threshold_follows_its_setters(key):
    detector = tagpla.authenticator_detector(key, scheme="tbcr", profile="paper", snr_db=0)
    assert detector.threshold() == pytest.approx(125.764, abs=1e-3)
    detector.set_snr_db(20)
    assert detector.threshold() == pytest.approx(25.966, abs=1e-3)
    detector.set_alice_snr_db(150)
    detector.set_tag_power(0.4)
    assert detector.threshold() == pytest.approx(12.459 / 2, abs=1e-3)


def test_the_k_factor():
    block = tagpla.fading_channel(16, snr_db=150, fading="rician", k_factor=0, seed=1)
    halves = before_and_after(block, SILENCE + 1, lambda b: b.set_k_factor(9))
    # The variance of a Rician channel's power is (2K + 1)/(K + 1)².
    assert [np.var(np.abs(half) ** 2) for half in halves] == pytest.approx([1, 0.19], rel=0.25)


def test_alices_gap_and_bobs_relay_limit(key):
    def sent(gap_s):
        alice = tagpla.sca_alice(key, state=":memory:")
        alice.set_gap_s(gap_s)
        link.feed(alice, link.short_payloads(3))
        return link.through(alice)

    assert len(sent(0.01)) - len(sent(0)) == 3 * 20_000
    # Noise in the bursts alone is what a relay adds.
    clean = sent(0.01)
    samples = link.impair(clean + 0.3 * noise(2, len(clean)) * (clean != 0), 20)
    for limit_db, verdict in (None, "accepted"), (3, "rejected"):
        verdicts, bob = [], tagpla.sca_bob(key, state=":memory:", relay_limit_db=60)
        bob.subscribe(verdicts.append)
        bob.set_relay_limit_db(limit_db)
        link.through(bob, samples=samples)
        assert link.words(verdicts) == [verdict] * 3
