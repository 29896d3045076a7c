"""The Sync Inserter's two heads, and the Frame Aligner behind GNU Radio's synchronisers."""

import numpy as np
import pytest
from gnuradio import blocks, digital, gr, tagpla
from gnuradio.tagpla.core.nonces import counters_of, make_nonces

from support import stock_chains
from support.flowgraphs import run_block
from support.paths import FIXTURES
from support.signals import noise
from support.stock_chains import CHAINS, POINTS, Chain, run_chain

FRAMES = 300
CASES = [(name, modulation) for name in CHAINS for modulation in ("bpsk", "qpsk")]
# With or without a tag, CMA drifts to x[n] + j·x[n − 1], whose modulus is constant too.
CASES.remove(("Echo, Linear Equalizer with CMA", "bpsk"))


def marked(count, points=POINTS["bpsk"], length=128, **options):
    frames = np.random.default_rng(1).choice(points, (count, length)).astype(np.complex64)
    return run_block(tagpla.sync_inserter(length, **options), frames, make_nonces(range(count)))[0]


def aligned(symbols, length=128, most_items=10_000_000):
    aligner = tagpla.frame_aligner(length)
    nonces = run_block(aligner, symbols.astype(np.complex64).ravel(), most_items=most_items)[1]
    return counters_of(nonces).tolist(), aligner.counts()


@pytest.mark.parametrize(("name", "modulation"), CASES)
def test_frames_and_messages_pass_stock_synchronisers(key, name, modulation):
    delivered, _ = run_chain(key, CHAINS[name], modulation, FRAMES)
    if (name, modulation) == ("Echo, no equaliser", "qpsk"):
        # So it is the equalisers that deliver the frames in the other cases.
        assert delivered < 0.8 * FRAMES
    else:
        # The loops take a few frames to lock, and the equalisers some tens.
        assert delivered >= (0.97 if name.startswith("Symbol Sync") else 0.8) * FRAMES


def test_the_constellation_modulators_own_samples_can_be_the_message(key):
    """The folder gives them back, for the stock receiver that goes with the modulator."""
    top, points = gr.top_block(), digital.constellation_bpsk().base()
    modulator, sent = digital.generic_mod(points, False, 2), blocks.vector_sink_c()
    data = np.random.default_rng(1).integers(256, size=400).tolist()
    top.connect(blocks.vector_source_b(data), modulator, sent)
    stages = [*stock_chains.channel(Chain()), *stock_chains.synchronisers(Chain(), "bpsk")]
    top.connect(stock_chains.transmitter(top, key, modulator), *stages)
    _, decisions, messages = stock_chains.receiver(top, key, stages[-1])
    top.run()
    last = np.array(messages.data()[-64:])
    frames = np.array(sent.data()[: len(sent.data()) // 64 * 64]).reshape(-1, 64)
    assert sum(decisions.data()) >= 90 and np.mean(np.abs(frames - last) ** 2, axis=1).min() < 0.05


@pytest.mark.parametrize(
    ("points", "head", "is_bpsk"),
    [
        (POINTS["bpsk"], "auto", True),
        (POINTS["qpsk on the axes"], "auto", True),
        (POINTS["qpsk"], "auto", False),
        ([a + 1j * b for a in (-3, -1, 1, 3) for b in (-3, -1, 1, 3)], "auto", False),
        ([0, np.nan], "auto", False),
        (POINTS["bpsk"], "qpsk", False),
        (POINTS["qpsk"], "bpsk", True),
    ],
)
def test_the_head_suits_the_constellation(points, head, is_bpsk):
    heads = marked(5, points, head=head)[:, :192]
    assert np.allclose(np.abs(heads.imag), 0 if is_bpsk else 0.5**0.5)


@pytest.mark.parametrize(("version", "head"), [(1, "qpsk"), (2, "bpsk")])
def test_each_version_of_the_head_is_written_and_read_as_stored(version, head):
    parts = np.fromfile(FIXTURES / f"head_v{version}.cs8", np.int8).astype(np.float32)
    stored, counter = parts.view(np.complex64) / 100, 0x0123456789ABCDEF
    frame = np.ones((1, 4), np.complex64)
    (written,) = run_block(tagpla.sync_inserter(4, head=head), frame, make_nonces([counter]))
    assert np.abs(written[0, :192] - stored).max() < 0.01
    assert aligned(np.append(stored, frame), 4)[0] == [counter]


@pytest.mark.parametrize("most_items", [97, 10_000_000])
def test_each_lost_frame_is_counted_once(caplog, most_items):
    rows = marked(400)
    rows[[5, 6, 50], :64] = 0
    rows[[7, 70], 64:192] = noise(1, 2, 128)
    # A sync word inside the data is no lost frame.
    rows[100, 200:264] = rows[0, :64]
    counters, counts = aligned(rows, most_items=most_items)
    assert sorted(set(range(400)) - set(counters)) == [5, 6, 7, 50, 70]
    assert counts == {"found": 395, "corrupt": 2, "missed": 3}
    assert caplog.messages == ["Frame Aligner: 395 found, 2 corrupt, 3 missed"]


def test_a_strong_echo_does_not_give_a_frame_twice():
    symbols = marked(50).ravel()
    assert aligned(np.convolve(symbols, [1, 0.9j]))[0] == list(range(50))


def test_a_clean_stream_with_gaps_and_a_jump_in_the_counter_draws_no_word(caplog):
    rows = np.hstack([marked(100), np.zeros((100, 40))])
    counts = aligned(np.delete(rows, np.s_[30:60], axis=0))[1]
    assert counts == {"found": 70, "corrupt": 0, "missed": 0} and caplog.text == ""


@pytest.mark.parametrize(
    ("spoil", "length", "advice"),
    [
        (lambda rows: rows, 64, "every 192 + 128 symbols, but Frame Length is 64"),
        (lambda rows: rows, 256, "every 192 + 128 symbols, but Frame Length is 256"),
        (lambda rows: np.repeat(rows, 4), 128, "one sample a symbol"),
        (lambda rows: rows + 1.2 * noise(1, *rows.shape), 128, "the SNR is below about 2 dB"),
    ],
)
def test_a_mistake_is_named_once(caplog, spoil, length, advice):
    aligned(spoil(marked(100)), length)
    assert caplog.text.count(advice) == 1


def test_a_qpsk_head_in_a_costas_loop_of_order_2_is_counted_and_explained(key, caplog):
    delivered, counts = run_chain(key, Chain(costas_bandwidth=0.0628), "bpsk", FRAMES, head="qpsk")
    assert delivered < FRAMES / 2 and sum(counts.values()) > 0.9 * FRAMES
    assert "Head must be Automatic or the same modulation" in caplog.text
