"""The five blocks between stock blocks."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, gr, tagpla

from support.signals import noise

LENGTH, FRAMES = 64, 40
MESSAGES = np.exp(0.5j * np.pi * (np.random.default_rng(1).integers(4, size=FRAMES * LENGTH) + 0.5))


def alice(key, state):
    top, nonces, sink = (
        gr.top_block(),
        tagpla.nonce_source(key, state=state),
        blocks.vector_sink_c(320),
    )
    chain = [block(key, nonce_port=True) for block in (tagpla.ssg_interleaver, tagpla.tag_embedder)]
    chain.append(tagpla.sync_inserter(2 * LENGTH))
    top.connect(blocks.vector_source_c(MESSAGES, False, LENGTH), *chain, sink)
    for block in chain:
        top.connect(nonces, (block, 1))
    top.run()
    return np.array(sink.data())


def bob(key, state, symbols):
    top, aligner = gr.top_block(), tagpla.frame_aligner(2 * LENGTH)
    chain = [b(key, nonce_port=True) for b in (tagpla.ssc_folder, tagpla.authenticator_detector)]
    chain.append(tagpla.replay_filter(key, state=state))
    decisions, messages = blocks.vector_sink_b(), blocks.vector_sink_c(LENGTH)
    source = blocks.vector_source_c(np.concatenate([noise(1, 777), 3j * symbols, np.zeros(20)]))
    top.connect(source, channels.channel_model(0.3), aligner, *chain, decisions)
    for block in chain:
        top.connect((aligner, 1), (block, 1))
    top.connect((chain[0], 1), messages)
    top.run()
    return list(decisions.data()), np.array(messages.data())


def test_frames_pass_a_stock_channel_once_each_across_restarts(key, tmp_path):
    first, second = (alice(key, tmp_path / "alice") for _ in range(2))
    decisions, messages = bob(key, tmp_path / "bob", first)
    assert decisions == [1] * FRAMES and np.abs(messages - MESSAGES).max() < 0.4
    cut = np.concatenate([first, second[500:]])
    assert bob(key, tmp_path / "bob", cut)[0] == [0] * FRAMES + [1] * (FRAMES - 2)


@pytest.mark.parametrize(("given", "expected"), [(2 * LENGTH, [256, 320, 256, 128]), (2, [2] * 4)])
def test_packet_len_follows_the_frames(key, given, expected):
    tags = [
        gr.python_to_tag([2, pmt.intern(name), pmt.from_long(given)])
        for name in ("packet_len", "other")
    ]
    top, source = gr.top_block(), blocks.vector_source_c(MESSAGES, False, LENGTH, tags)
    chain = tagpla.ssg_interleaver(key), tagpla.pilot_inserter(128), tagpla.pilot_equalizer(128)
    chain += (tagpla.ssc_folder(key),)
    sinks = [blocks.vector_sink_c(size) for size in (128, 160, 128, 64)]
    top.connect(source, *chain)
    for block, sink in zip(chain, sinks, strict=True):
        top.connect(block, sink)
    top.run()
    for sink, length in zip(sinks, expected, strict=True):
        found = {(tag.offset, str(tag.key), pmt.to_long(tag.value)) for tag in sink.tags()}
        assert found == {(2, "packet_len", length), (2, "other", given)}


@pytest.mark.parametrize(
    ("levels", "profile", "warning"),
    [
        ([-3, -1, 1, 3], "paper", "errors"),
        ([-3, -1, 1, 3], "hardened", ""),
        ([-(5**0.5), 5**0.5], "paper", ""),
        ([-9, 9], "hardened", "unit power"),
    ],
)
def test_a_tag_that_would_spoil_the_data_draws_a_warning(levels, profile, warning, caplog):
    key, top = tagpla.throwaway_key(), gr.top_block()
    symbols = (
        np.random.default_rng(1).choice(levels, 4 * LENGTH).astype(float).view(complex) / 10**0.5
    )
    embedder = tagpla.tag_embedder(key, profile=profile)
    top.connect(blocks.vector_source_c(symbols, False, 128), embedder, blocks.vector_sink_c(128))
    top.run()
    assert warning in caplog.text and bool(warning) == bool(caplog.text)
