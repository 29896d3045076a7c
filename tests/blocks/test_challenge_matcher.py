"""TBCR from the named blocks, where frames are lost, repeated, late or a stranger's."""

import time

import numpy as np
import pytest
from gnuradio import analog, blocks, gr, tagpla
from gnuradio.tagpla.core.nonces import counters_of, make_nonces
from gnuradio.tagpla.link.protocol.challenge_book import PATIENCE_S, ChallengeBook

from support.flowgraphs import source_of
from support.signals import noise

LENGTH, MARKED = 64, 64 + 192


def one_way(top, frames, nonces, is_heard, seed):
    """Frame number i fades out unless `is_heard[i]`. It returns the far end's aligner."""
    inserter, fade = tagpla.sync_inserter(LENGTH), blocks.multiply_cc()
    noisy, aligner = blocks.add_cc(), tagpla.frame_aligner(LENGTH)
    top.connect(frames, inserter, blocks.vector_to_stream(8, MARKED), fade)
    top.connect(nonces, (inserter, 1))
    top.connect(blocks.vector_source_c(np.repeat(is_heard * 1j, MARKED)), (fade, 1))
    top.connect(fade, noisy, aligner)
    top.connect(analog.noise_source_c(analog.GR_GAUSSIAN, 0.1, seed), (noisy, 1))
    return aligner


@pytest.mark.parametrize("profile", ["hardened", "paper"])
def test_with_5_percent_lost_each_way_every_clean_response_is_accepted(key, profile, caplog):
    shared, top, count = tagpla.settings(key, profile=profile), gr.top_block(), 1000
    there, back = np.random.default_rng(1).random((2, count)) > 0.05
    challenges = blocks.head(8 * LENGTH, count)
    top.connect(tagpla.challenge_source(seed=1), challenges)
    nonces = tagpla.nonce_source(settings=shared, counters="random")
    at_alice = one_way(top, challenges, nonces, there, seed=1)
    options = {"settings": shared, "nonce_port": True, "alice_snr_db": 20}
    responder = tagpla.challenge_responder(**options)
    top.connect(at_alice, responder)
    top.connect((at_alice, 1), (responder, 1))
    at_bob = one_way(top, responder, (at_alice, 1), back, seed=2)
    matcher = tagpla.challenge_matcher(LENGTH)
    detector = tagpla.authenticator_detector(scheme="tbcr", snr_db=20, gain_port=False, **options)
    for port, source in enumerate([(at_bob, 0), (at_bob, 1), challenges, nonces]):
        top.connect(source, (matcher, port))
    for port in range(3):
        top.connect((matcher, port), (detector, port))
    counter = tagpla.verdict_counter()
    top.connect(detector, counter)
    top.run()

    clean = int(back[: there.sum()].sum())
    assert 880 < clean < 920
    assert (counter.counts()["accepted"], counter.counts()["rejected"]) == (clean, 0)
    assert matcher.counts() == {"matched": clean, "unanswered": count - clean, "unknown": 0}
    assert f"{clean} matched, {count - clean} challenges unanswered" in caplog.text


@pytest.mark.parametrize("most_items", [1, 10_000])
def test_repeats_strangers_and_a_new_order_cost_only_themselves(most_items, caplog):
    challenges, answered = noise(1, 10, 8), [3, 1, 77, 1, 9, 0, 78, 3, 4]
    responses, matcher = noise(2, len(answered), 8), tagpla.challenge_matcher(8)
    streams = responses, make_nonces(answered), challenges, make_nonces(range(10))
    top, sinks = gr.top_block(), [*map(blocks.vector_sink_c, (8, 8)), blocks.vector_sink_b(32)]
    for port, items in enumerate(streams):
        top.connect(*source_of(items), (matcher, port))
    for port, sink in enumerate(sinks):
        top.connect((matcher, port), sink)
    top.run(most_items)
    counters = counters_of(np.array(sinks[2].data(), np.uint8).reshape(-1, 32)).tolist()
    assert sorted(counters) == [0, 1, 3, 4, 9]
    assert np.array_equal(sinks[0].data(), responses[[*map(answered.index, counters)]].ravel())
    assert np.array_equal(sinks[1].data(), challenges[counters].ravel())
    assert matcher.counts() == {"matched": 5, "unanswered": 5, "unknown": 4}
    assert "no open challenge has its nonce" in caplog.text


def endless_challenges(top, matcher, key):
    top.connect(tagpla.challenge_source(), blocks.throttle(8 * LENGTH, 1e5), (matcher, 2))
    top.connect(tagpla.nonce_source(key, counters="random"), (matcher, 3))
    matcher.allow_open_outputs(top)


def test_bob_goes_on_challenging_while_alice_is_silent(key):
    top, matcher, silence = (
        gr.top_block(),
        tagpla.challenge_matcher(LENGTH),
        tagpla.frame_aligner(64),
    )
    top.connect(blocks.null_source(8), blocks.throttle(8, 1e4), silence, matcher)
    top.connect((silence, 1), (matcher, 1))
    endless_challenges(top, matcher, key)
    top.start()
    # More than any buffer upstream holds. A stall ends at the test's time limit.
    while matcher.counts()["unanswered"] < 20_000:
        time.sleep(0.01)
    top.stop()
    top.wait()
    assert matcher.counts()["matched"] == 0


def test_the_flowgraph_ends_with_its_responses(key):
    top, matcher = gr.top_block(), tagpla.challenge_matcher(LENGTH)
    for port, items in enumerate([noise(1, 3, LENGTH), make_nonces([1, 2, 3])]):
        top.connect(*source_of(items), (matcher, port))
    endless_challenges(top, matcher, key)
    top.run()
    assert matcher.counts()["unknown"] == 3


def test_a_full_book_gives_up_its_oldest_challenges(caplog):
    book = ChallengeBook(frame_bytes=1 << 25, time_limit_s=None)
    assert book.capacity == 3
    for add in book.add_challenge, book.add_response:
        for number in range(10):
            add(bytes([number]), b"frame", 0)
    assert [pair.nonce[0] for pair in book.pairs] == [7, 8, 9] and "no more room" in caplog.text
    # Three of the responses that found no challenge have room to wait for one.
    assert book.counts() == {"matched": 3, "unanswered": 7, "unknown": 4}
    book.expire(PATIENCE_S + 0.01)
    assert book.counts()["unknown"] == 7 and not book.has_responses_waiting


@pytest.mark.parametrize(("delay_s", "matched"), [(0.4, 1), (0.6, 0)])
def test_a_response_after_the_time_limit_is_not_matched(delay_s, matched):
    book = ChallengeBook(8, time_limit_s=0.5)
    book.add_challenge(b"nonce", b"challenge", 100)
    book.expire(100 + delay_s)
    book.add_response(b"nonce", b"response", 100 + delay_s)
    assert len(book.pairs) == matched


def test_the_block_keeps_to_its_time_limit():
    top, matcher = gr.top_block(), tagpla.challenge_matcher(8, time_limit_s=0.001)
    gate = blocks.copy(8 * 8)
    gate.set_enabled(False)
    top.connect(blocks.null_source(8 * 8), blocks.throttle(8 * 8, 1e3), gate, matcher)
    top.connect(blocks.null_source(32), (matcher, 1))
    for port, items in enumerate([noise(1, 1, 8), make_nonces([0])], 2):
        top.connect(*source_of(items), (matcher, port))
    matcher.allow_open_outputs(top)
    top.start()
    while not matcher.counts()["unanswered"]:
        time.sleep(0.01)
    time.sleep(0.01)
    gate.set_enabled(True)
    while not matcher.counts()["unknown"]:
        time.sleep(0.01)
    top.stop()
    top.wait()
    assert matcher.counts()["matched"] == 0


def test_random_counters_use_all_64_bits_and_no_state(key, state_home):
    top, sink = gr.top_block(), blocks.vector_sink_b(32)
    top.connect(tagpla.nonce_source(key, counters="random"), blocks.head(32, 1000), sink)
    top.run()
    bits = np.unpackbits(np.array(sink.data(), np.uint8).reshape(1000, 32), axis=1)
    # Six standard deviations, since these are the operating system's and have no seed.
    assert np.abs(bits[:, :64].mean(axis=0) - 0.5).max() < 0.095 and not bits[:, 64:].any()
    assert list(state_home.iterdir()) == []


def test_a_loop_over_two_radios(key, tmp_path):
    """Each end is a flowgraph of its own. Bob challenges for a while before Alice starts."""
    shared, tops = tagpla.settings(key), {"alice": gr.top_block(), "bob": gr.top_block()}
    aligners, inserters = {}, {}
    for end, top in tops.items():
        address = f"zmq:ipc://{tmp_path}/socket,snr_db=20"
        radio = tagpla.transceiver(address, end=end, scheme="tbcr")
        aligners[end], inserters[end] = tagpla.frame_aligner(LENGTH), tagpla.sync_inserter(LENGTH)
        bursts = blocks.stream_to_tagged_stream(8, 1, MARKED, "packet_len")
        top.connect(
            inserters[end], blocks.vector_to_stream(8, MARKED), bursts, radio, aligners[end]
        )

    responder = tagpla.challenge_responder(settings=shared, nonce_port=True)
    tops["alice"].connect(aligners["alice"], responder, inserters["alice"])
    for block in responder, inserters["alice"]:
        tops["alice"].connect((aligners["alice"], 1), (block, 1))

    bob, challenges = tops["bob"], blocks.throttle(8 * LENGTH, 200)
    nonces, matcher = tagpla.nonce_source(key, counters="random"), tagpla.challenge_matcher(LENGTH)
    detector = tagpla.authenticator_detector(settings=shared, scheme="tbcr", nonce_port=True)
    counter = tagpla.verdict_counter()
    bob.connect(tagpla.challenge_source(), challenges, inserters["bob"])
    bob.connect(nonces, (inserters["bob"], 1))
    for port, source in enumerate([aligners["bob"], (aligners["bob"], 1), challenges, nonces]):
        bob.connect(source, (matcher, port))
    for port in range(3):
        bob.connect((matcher, port), (detector, port))
    bob.connect(detector, counter)

    bob.start()
    while matcher.counts()["unanswered"] < 20:
        time.sleep(0.01)
    tops["alice"].start()
    while counter.counts()["accepted"] < 100:
        time.sleep(0.01)
    for top in tops.values():
        top.stop()
        top.wait()
    assert counter.counts()["rejected"] == matcher.counts()["unknown"] == 0
