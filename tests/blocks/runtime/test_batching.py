"""Blocks take large batches when they can, and never wait for one."""

import queue
import sys
import threading
import weakref

import numpy as np
from gnuradio import blocks, gr, tagpla
from gnuradio.tagpla.blocks.common.base import SAMPLE, SyncBlock
from gnuradio.tagpla.link.sync import bodies, reader
from gnuradio.tagpla.link.sync.finder import Finder

from support import link
from support.bursts import PATIENCE_S, Feed
from support.commands import run


class Mark:
    pass


class Witness(SyncBlock):
    def __init__(self):
        super().__init__([SAMPLE], [SAMPLE])
        self.batches, self.of_thread = [], threading.local()

    def on_start(self):
        self.of_thread.mark = Mark()
        self.watch = weakref.ref(self.of_thread.mark)

    def work(self, inputs, outputs):
        self.batches.append(len(inputs[0]))
        assert self.of_thread.mark
        outputs[0][:] = inputs[0]
        return len(inputs[0])


def test_all_that_waits_is_taken_in_one_call_by_a_thread_that_leaves_no_state():
    witness, top, sink = Witness(), gr.top_block(), blocks.vector_sink_c()
    top.connect(blocks.vector_source_c(np.arange(1023)), witness, sink)
    top.run()
    assert witness.batches == [1023] and sink.data() == list(range(1023))
    assert witness.watch() is None


def test_under_an_unknown_gateway_blocks_take_what_the_scheduler_gives():
    script = """
from gnuradio import blocks, gr, tagpla
known = gr.sync_block.handle_general_work
gr.sync_block.handle_general_work = lambda self, *arguments: known(self, *arguments)
key, top, counter = tagpla.throwaway_key(), gr.top_block(), tagpla.verdict_counter(label="Bob")
chain = [tagpla.ssg_interleaver, tagpla.tag_embedder]
chain += tagpla.ssc_folder, tagpla.authenticator_detector
top.connect(tagpla.challenge_source(), blocks.head(512, 777), *(c(key) for c in chain), counter)
assert counter.forecast(5, 1) == [5]
top.run()
"""
    assert run(sys.executable, "-c", script).stdout == "Bob: 777 accepted\n"


def test_a_lone_burst_gets_its_verdict_with_no_sample_after_it(key):
    feed, verdicts, top = Feed(), queue.Queue(), gr.top_block()
    bob = tagpla.sca_bob(key, state=link.MEMORY)
    bob.subscribe(verdicts.put)
    top.connect(feed.block, bob)
    bursts = [link.transmit(key, [b"alone" * n], seed=n) for n in (1, 2, 300)]
    top.start()
    try:
        for burst in bursts:
            feed.bursts.put(burst)
            assert verdicts.get(timeout=PATIENCE_S).verdict == "accepted"
    finally:
        feed.bursts.put(None)
        top.wait()


def test_the_collector_skips_old_objects_only_while_a_flowgraph_runs():
    script = """
import gc
from gnuradio import blocks, gr, tagpla
top = gr.top_block()
head = blocks.head(512, 10)
top.connect(tagpla.challenge_source(), head, blocks.null_sink(512))
top.start()
assert gc.get_freeze_count() > 10_000
top.wait()
assert gc.get_freeze_count() < 1000
gc.freeze()
head.reset()
top.run()
assert gc.get_freeze_count() > 10_000
"""
    run(sys.executable, "-c", script)


def test_a_stock_source_with_default_buffers_gives_bob_large_batches(key, monkeypatch):
    sizes, top = [], gr.top_block()
    feed = Finder.feed
    monkeypatch.setattr(Finder, "feed", lambda self, x: sizes.append(len(x)) or feed(self, x))
    source = blocks.vector_source_c(np.zeros(200_000, np.complex64))
    top.connect(source, tagpla.sca_bob(key, state=link.MEMORY))
    top.run()
    assert sizes == [200_000]


def test_clean_headers_need_no_equalizer_and_others_still_get_it(key, wrong_key, monkeypatch):
    trainings, demodulate = [], reader.demodulate

    def counting(windows, cfo, offsets, known, training):
        trainings.extend([training] * len(windows))
        return demodulate(windows, cfo, offsets, known, training)

    for stage in reader, bodies:
        monkeypatch.setattr(stage, "demodulate", counting)
    samples = link.impair(link.transmit(key, link.short_payloads(20)), 20, cfo_hz=4e4, ppm=40)
    assert link.words(link.receive(key, samples)) == ["accepted"] * 20
    assert trainings == [480] * 20
    trainings.clear()
    snrs_db = [verdict.snr_db for verdict in link.receive(wrong_key, samples)]
    assert trainings == [128] * 20 and abs(np.mean(snrs_db) - 20) < 1
