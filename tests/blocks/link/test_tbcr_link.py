"""What TBCR's Alice and Bob promise."""

import numpy as np
import pytest
from gnuradio import blocks, gr, tagpla

from support import link
from support.signals import noise

OUT = {"snr_db": 20, "cfo_hz": 41e3, "ppm": 30, "gain": 0.01j}
BACK = {"snr_db": 15, "cfo_hz": 17e3, "ppm": -40, "gain": -7}
PAYLOADS = [b"", bytes(range(250)) * 6, b"third"]
SECTION = np.s_[4 * (48 + 480) : 4 * (48 + 548)]


def one_challenge(key):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    bob = tagpla.tbcr_bob(key, challenges=1, time_limit_s=0.001)
    top.connect(bob, blocks.multiply_const_cc(0), bob)
    top.connect(bob, sink)
    top.run()
    return np.array(sink.data())


class Tamper(gr.basic_block):
    """Puts `change(index, burst)` in the place of each burst."""

    def __init__(self, change):
        super().__init__("tamper", [np.complex64], [np.complex64])
        self.change, self.index, self.lengths = change, 0, []
        self.heard = self.waiting = np.zeros(0, np.complex64)

    def forecast(self, count, ports):
        return [0 if len(self.waiting) else 1]

    def general_work(self, inputs, outputs):
        tags = map(gr.tag_to_python, self.get_tags_in_window(0, 0, len(inputs[0])))
        self.lengths += [tag.value for tag in tags if tag.key == "packet_len"]
        self.heard = np.concatenate([self.heard, inputs[0]])
        self.consume_each(len(inputs[0]))
        while self.lengths and len(self.heard) >= self.lengths[0]:
            burst, self.heard = np.split(self.heard, [self.lengths.pop(0)])
            self.waiting = np.concatenate([self.waiting, *self.change(self.index, burst)])
            self.index += 1
        part, self.waiting = np.split(self.waiting, [len(outputs[0])])
        outputs[0][: len(part)] = part
        return len(part)


def tampered(
    key, count, out=lambda i, burst: [burst], back=lambda i, burst: [burst], payloads=PAYLOADS
):
    top, alice, verdicts = gr.top_block(), tagpla.tbcr_alice(key), []
    bob = tagpla.tbcr_bob(key, challenges=count, time_limit_s=2)
    bob.subscribe(verdicts.append)
    for payload in payloads:
        alice.send(payload)
    middle = Tamper(out), Tamper(back)
    top.connect(bob, middle[0], alice, middle[1], bob)
    top.run()
    assert alice.payloads_done() == len(link.delivered(verdicts))
    return verdicts


def test_data_rides_with_the_responses(key):
    verdicts = link.exchange(key, PAYLOADS, OUT, BACK)
    assert link.words(verdicts) == ["accepted"] * 3 and link.delivered(verdicts) == PAYLOADS
    assert [v.cfo_hz for v in verdicts] == pytest.approx([17e3] * 3, abs=30)
    assert [v.alice_snr_db for v in verdicts] == pytest.approx([20] * 3, abs=1)
    assert len({v.counter for v in verdicts}) == 3 and max(v.counter for v in verdicts) > 2**56


def test_alice_forwards_what_she_heard(key):
    """A section that is no challenge at all comes back, so she neither decodes nor rebuilds it."""
    sent = one_challenge(key)
    tone = 0.35 * np.exp(0.4j * np.arange(4 * 68)) * np.repeat(np.sign(noise(1, 17).real), 16)
    sent[SECTION] = tone
    response = link.through(tagpla.tbcr_alice(key), samples=sent)[SECTION]
    assert abs(np.vdot(response, tone)) > 0.7 * np.linalg.norm(response) * np.linalg.norm(tone)


def test_alice_with_no_data_is_still_authenticated(key):
    verdicts = tampered(key, 2, payloads=[])
    assert [(v.verdict, v.sequence, v.payload) for v in verdicts] == [("accepted", None, None)] * 2


def test_a_lost_challenge_times_out_and_is_tried_again(key):
    verdicts = tampered(key, 4, out=lambda i, burst: [] if i == 1 else [burst])
    assert link.words(verdicts) == ["accepted", "timeout", "accepted", "accepted"]
    assert link.delivered(verdicts) == PAYLOADS


def test_a_damaged_receipt_brings_no_payload_twice(key):
    def spoil(index, burst):
        if index == 1:
            burst[SECTION.stop :] = 0.35 * noise(1, len(burst) - SECTION.stop)
        return [burst]

    verdicts = tampered(key, 4, out=spoil)
    assert link.words(verdicts) == ["accepted"] * 4 and link.delivered(verdicts) == PAYLOADS


def test_a_response_counts_once(key):
    verdicts = tampered(key, 3, back=lambda i, burst: [burst, burst])
    assert sorted(link.words(verdicts)) == ["accepted"] * 3 + ["replayed"] * 3
    assert link.delivered(verdicts) == PAYLOADS


def test_a_late_response_is_refused(key):
    held = []

    def delay_first(index, burst):
        held.append(burst)
        return [] if index == 0 else held

    verdicts = tampered(key, 2, back=delay_first)
    assert link.words(verdicts) == ["timeout", "replayed", "accepted"]


def test_a_forgery_does_not_spend_alices_turn(key):
    def forge_first(index, burst):
        forged = burst.copy()
        forged[SECTION] = 0.35 * noise(index, 4 * 68)
        return [forged, burst]

    assert link.words(tampered(key, 2, back=forge_first)) == ["rejected", "accepted"] * 2


def test_a_reflected_challenge_is_no_response(key):
    top, bob, verdicts = gr.top_block(), tagpla.tbcr_bob(key, challenges=3, time_limit_s=0.1), []
    bob.subscribe(verdicts.append)
    top.connect(bob, blocks.multiply_const_cc(1), bob)
    top.run()
    assert link.words(verdicts) == ["timeout"] * 3


def test_alice_does_not_answer_another_key(key, wrong_key, caplog):
    options = {"alice_key": wrong_key, "bob_options": {"time_limit_s": 0.3}}
    assert link.words(link.exchange(key, PAYLOADS, OUT, BACK, **options)) == ["timeout"] * 3
    assert caplog.text.count("another key") == 1


def test_paper_works_without_reciprocity(key):
    verdicts = link.exchange(key, PAYLOADS, OUT, BACK, profile="paper")
    assert [(v.verdict, v.payload) for v in verdicts] == [("accepted", None)] * 3
    assert [v.unverified_payload for v in verdicts] == PAYLOADS


def test_the_schedule(key):
    verdicts = link.exchange(key, link.short_payloads(9), OUT, BACK, schedule=3)
    assert (
        np.sort(np.reshape(link.words(verdicts), (3, 3))) == ["accepted", "untagged", "untagged"]
    ).all()
