import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, tagpla
from gnuradio.tagpla.core.nonces import make_nonces, numbered
from scipy import stats

from support.flowgraphs import run_block, source_of, stored_messages
from support.signals import noise

COUNT = 300
SHORT, LONG, GAINS = noise(1, COUNT, 64), noise(2, COUNT, 128), noise(3, COUNT)

KEYED = {
    "embedder": (tagpla.tag_embedder, {}, [LONG]),
    "embedder, tbcr": (tagpla.tag_embedder, {"scheme": "tbcr"}, [SHORT]),
    "interleaver": (tagpla.ssg_interleaver, {}, [SHORT]),
    "folder": (tagpla.ssc_folder, {}, [LONG]),
    "responder": (tagpla.challenge_responder, {}, [SHORT]),
    "detector": (tagpla.authenticator_detector, {}, [SHORT]),
    "detector, tbcr": (tagpla.authenticator_detector, {"scheme": "tbcr"}, [SHORT, SHORT[::-1]]),
}
PUBLIC = {
    "fading": (lambda: tagpla.fading_channel(64, seed=1), [SHORT]),
    "return": (lambda: tagpla.return_channel(64, seed=1), [SHORT, GAINS]),
    "inserter": (lambda: tagpla.pilot_inserter(64), [SHORT]),
    "equalizer": (lambda: tagpla.pilot_equalizer(96), [LONG]),
    "ideal": (lambda: tagpla.ideal_equalizer(64), [SHORT, GAINS]),
}


def assert_same(first, second):
    assert all(len(output) == COUNT for output in first)
    np.testing.assert_equal(first, second)


@pytest.mark.parametrize("name", KEYED)
def test_the_five_are_sync_blocks_and_ignore_batching(key_file, name):
    make, options, inputs = KEYED[name]
    assert issubclass(make, gr.sync_block)
    whole = run_block(make(key_file, **options), *inputs)
    for most_items in (1, 7):
        assert_same(run_block(make(key_file, **options), *inputs, most_items=most_items), whole)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_helpers_ignore_batching(name):
    make, inputs = PUBLIC[name]
    assert_same(run_block(make(), *inputs, most_items=7), run_block(make(), *inputs))


@pytest.mark.parametrize("name", KEYED)
def test_the_nonce_is_the_item_number_unless_a_port_gives_it(key, name):
    make, options, inputs = KEYED[name]
    default = run_block(make(key, **options), *inputs)
    same, other = (
        run_block(make(key, nonce_port=True, **options), *inputs, numbered(first, COUNT))
        for first in (0, 2**63)
    )
    assert_same(same, default)
    assert (other[-1] != default[-1]).reshape(COUNT, -1).any(axis=1).all()


def challenges(most_items=10_000, **options):
    top, sink = gr.top_block(), blocks.vector_sink_c(13)
    top.connect(tagpla.challenge_source(length=13, **options), blocks.head(8 * 13, COUNT), sink)
    top.run(most_items)
    return np.array(sink.data())


def test_challenges_repeat_only_with_a_seed():
    assert (challenges(seed=4) == challenges(3, seed=4)).all()
    assert (challenges() != challenges()).any()
    assert set(challenges()) == {1, -1}
    assert set(np.round(challenges(modulation="qpsk") * 2**0.5, 5)) == {
        1 + 1j,
        1 - 1j,
        -1 + 1j,
        -1 - 1j,
    }


def test_the_channel_pair_is_reciprocal_with_noise_of_its_own():
    there, gains = run_block(tagpla.fading_channel(64, snr_db=10, seed=1), SHORT)
    back, returned = run_block(tagpla.return_channel(64, snr_db=20, seed=1), SHORT, gains)
    noises = [(y - h[:, None] * SHORT).ravel() for y, h in ((there, gains), (back, gains.conj()))]
    assert (returned == gains.conj()).all()
    assert np.var(noises, axis=1) == pytest.approx([0.1, 0.01], rel=0.03)
    assert abs(np.corrcoef(noises)[0, 1]) < 0.03


def test_pilots_undo_the_channel():
    (sent,) = run_block(tagpla.pilot_inserter(64, pilots=5), SHORT)
    frames, gains = run_block(tagpla.pilot_equalizer(64, pilots=5), sent * GAINS[:, None])
    np.testing.assert_allclose(gains, GAINS, rtol=1e-5)
    np.testing.assert_allclose(frames, SHORT, atol=1e-5)


def test_verdicts_come_as_messages_too(key):
    counters = [0, 5, 2**64 - 1]
    nonces = make_nonces(counters)
    (series,) = run_block(tagpla.tag_embedder(key, nonce_port=True), 0.2 * LONG[:3], nonces)
    folded, _ = run_block(tagpla.ssc_folder(key, nonce_port=True), series, nonces)
    folded[1] = SHORT[0]
    top, detector = gr.top_block(), tagpla.authenticator_detector(key, nonce_port=True)
    debug, counter = blocks.message_debug(), tagpla.verdict_counter(source="messages")
    top.connect(*source_of(folded), detector)
    top.connect(*source_of(nonces), (detector, 1))
    top.msg_connect(detector, "verdicts", debug, "store")
    top.msg_connect(detector, "verdicts", counter, "verdicts")
    top.run()
    verdicts = stored_messages(debug)
    assert [v["verdict"] for v in verdicts] == ["accepted", "rejected", "accepted"]
    assert [v["counter"] for v in verdicts] == counters
    for verdict in verdicts:
        assert verdict["p_value"] == pytest.approx(
            stats.t.sf(verdict["statistic"], 127), abs=0, rel=1e-6
        )
    assert {k: n for k, n in counter.counts().items() if n} == {"accepted": 2, "rejected": 1}


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda k: tagpla.tag_embedder(k, tag_power=1), "tag_power .* 1e-06 to 0.99"),
        (lambda k: tagpla.tag_embedder(k, tag_power=float("nan")), "tag_power"),
        (lambda k: tagpla.tag_embedder(k, scheme="x"), "scheme .* sca, tbcr"),
        (lambda k: tagpla.tag_embedder(k, nonce_port="no"), "nonce_port .* True or False"),
        (lambda k: tagpla.tag_embedder(k).set_tag_power(0), "tag_power"),
        (lambda k: tagpla.ssg_interleaver(k, length=3), "length .* 4 to 8192"),
        (lambda k: tagpla.ssg_interleaver(k, length=6.5), "length"),
        (lambda k: tagpla.ssg_interleaver(k, length="64"), "length"),
        (lambda k: tagpla.ssc_folder(k, profile="strong"), "profile .* hardened, paper"),
        (lambda k: tagpla.ssc_folder("/no/such.key"), "cannot read the key file"),
        (lambda k: tagpla.challenge_responder(k, alice_snr_db=1e3), "alice_snr_db .* -60 to 150"),
        (lambda k: tagpla.authenticator_detector(k, false_accept=0), "false_accept .* 1e-15"),
        (lambda k: tagpla.authenticator_detector(k).set_snr_db(float("inf")), "snr_db"),
        (lambda k: tagpla.challenge_source(modulation="fm"), "modulation .* bpsk, qpsk"),
        (lambda k: tagpla.fading_channel(0), "frame_length .* 1 to 32768"),
        (lambda k: tagpla.fading_channel(8, seed=-1), "seed"),
        (lambda k: tagpla.pilot_inserter(8, pilots=0), "pilots .* 1 to 8192"),
        (lambda k: tagpla.verdict_counter(source="both"), "source .* stream, messages"),
    ],
)
def test_a_bad_parameter_is_named_with_its_range(key, make, complaint):
    with pytest.raises(ValueError, match=complaint):
        make(key)


def test_the_meter_shows_the_latest_verdicts():
    top, meter = gr.top_block(), tagpla.verdict_meter(history=3)
    sinks = [blocks.vector_sink_f(size) for size in (3, 3, 1, 1)]
    for port, sink in enumerate(sinks):
        top.connect((meter, port), blocks.head(4 * (3 if port < 2 else 1), 1), sink)
    for word, statistic in (
        ("rejected", 1.0),
        ("accepted", 7.0),
        ("timeout", None),
        ("accepted", 9.0),
    ):
        test = {"statistic": statistic, "threshold": 5.0} if statistic else {}
        meter.on_verdict(pmt.to_pmt({"verdict": word} | test))
    top.start()
    while not all(sink.data() for sink in sinks):
        time.sleep(0.01)
    top.stop()
    top.wait()
    assert [sink.data() for sink in sinks] == [[1, 7, 9], [5, 5, 5], [2], [0]]
