"""The receiver's stages run side by side, and lose nothing between them."""

import threading
from collections import deque

import numpy as np
import pytest
from gnuradio import blocks, gr, tagpla
from gnuradio.tagpla.blocks.common.pipeline import TICKET, Stage
from gnuradio.tagpla.blocks.link import burst_receiver
from gnuradio.tagpla.link.frame.pulse import Rates
from gnuradio.tagpla.link.sync.bodies import finish_reading
from gnuradio.tagpla.link.sync.finder import Finder
from gnuradio.tagpla.link.sync.reader import Reader

from support import link
from support.bursts import PATIENCE_S, Feed
from support.signals import noise


class Counting(Stage):
    def __init__(self, inbox):
        super().__init__(inbox, [np.dtype(np.int32)])

    def general_work(self, inputs, outputs):
        if (item := self.next_item(inputs)) is None:
            return 0
        outputs[0][0] = item
        return 1


@pytest.mark.parametrize("tickets", [1, 5, 9])
def test_items_do_not_depend_on_their_tickets(tickets):
    top, sink = gr.top_block(), blocks.vector_sink_i()
    source = blocks.null_source(TICKET.itemsize), blocks.head(TICKET.itemsize, tickets)
    top.connect(*source, Counting(deque(range(5))), sink)
    top.run()
    assert list(sink.data()) == list(range(5))


@pytest.mark.parametrize("chunk", [777, 30_000])
def test_bursts_off_centre_are_read_after_their_samples_were_overwritten(key, chunk):
    sent = link.transmit(key, [b"short", bytes(1500)], gap_s=0.08)
    heard, space = link.impair(sent, 15, cfo_hz=-300e3), np.empty(chunk, np.complex64)
    finder, findings = Finder(Rates(), 400e3, None), []
    for part in np.split(heard, range(chunk, len(heard), chunk)):
        space[: len(part)] = part
        findings.append(finder.feed(space[: len(part)]))
        space[:] = np.nan
    bursts = finish_reading(Reader(Rates(), lambda header: True, None).read(findings))
    assert [burst.header.payload_bytes for burst in bursts] == [5, 1500]
    assert [-10 * np.log10(burst.noise) for burst in bursts] == pytest.approx([15, 15], abs=1)
    assert findings[-1].raw is None, "the radio's samples are copied with no burst to need them"


def test_a_large_chunk_gets_its_verdict_with_no_more_samples(key):
    feed, bob, heard = Feed(), tagpla.sca_bob(key, state=link.MEMORY), threading.Event()
    bob.subscribe(lambda verdict: heard.set())
    feed.bursts.put(np.append(0.01 * noise(1, 200_000), link.transmit(key, [b"one"])))
    top = gr.top_block()
    top.connect(feed.block, bob)
    top.start()
    has_verdict = heard.wait(PATIENCE_S)
    feed.bursts.put(None)
    top.wait()
    assert has_verdict


def test_the_search_goes_on_while_the_headers_are_read(key, monkeypatch):
    # A batch is then four or five chunks.
    monkeypatch.setattr(burst_receiver, "_MAX_CHUNK_SAMPLES", 20_000)
    monkeypatch.setattr(burst_receiver, "_BACKLOG_SAMPLES", 20_000)
    monkeypatch.setattr(burst_receiver, "_MAX_GATHERED_SAMPLES", 40_000)
    feed, read = Finder.feed, Reader.read
    chunks, is_reading, is_ahead, outcomes = [], threading.Event(), threading.Event(), []

    def counted_feed(self, samples):
        chunks.append(len(samples))
        if len(chunks) == 6:
            is_reading.wait(PATIENCE_S)
        if len(chunks) == 12:
            is_ahead.set()
        return feed(self, samples)

    def slow_read(self, findings):
        is_reading.set()
        outcomes.append(is_ahead.wait(PATIENCE_S))
        is_ahead.set()
        return read(self, findings)

    monkeypatch.setattr(Finder, "feed", counted_feed)
    monkeypatch.setattr(Reader, "read", slow_read)
    link.receive(key, noise(1, 400_000))
    assert outcomes[0]


def test_a_stalled_bob_holds_the_source_back(key):
    source = blocks.vector_source_c(link.transmit(key, link.short_payloads(10)), True)
    bob, top, go_on = tagpla.sca_bob(key, state=link.MEMORY), gr.top_block(), threading.Event()
    bob.subscribe(lambda verdict: go_on.wait(PATIENCE_S))
    top.connect(source, bob)
    top.start()
    read, limit = [0], 30_000_000
    while read[-1] < limit and (len(read) < 8 or read[-8] != read[-1] or not read[-1]):
        threading.Event().wait(0.05)
        read.append(source.nitems_written(0))
    top.stop()
    go_on.set()
    top.wait()
    assert read[-1] < limit
