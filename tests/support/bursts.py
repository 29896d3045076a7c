"""Test bursts, and blocks that send them to a radio and listen to one."""

import queue
import threading

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.tagpla.blocks.common.base import SAMPLE, SyncBlock
from gnuradio.tagpla.params import BURST_RMS
from gnuradio.tagpla.radio.live_blocks import ChunkSource

PATIENCE_S = 60


def make_burst(length):
    """QPSK at one sample a symbol. Its length seeds it, so a listener knows what was sent."""
    turns = np.random.default_rng(length).integers(4, size=length) / 4 + 1 / 8
    return (BURST_RMS * np.exp(2j * np.pi * turns)).astype(np.complex64)


def burst_source(bursts, repeat=False):
    """GNU Radio's own source, with the tags that a radio's sink expects."""
    tags, start = [], 0
    for burst in bursts:
        end = start + len(burst)
        marks = (
            (start, "tx_sob", True),
            (start, "packet_len", len(burst)),
            (end - 1, "tx_eob", True),
        )
        for offset, key, value in marks:
            tags.append(gr.python_to_tag([offset, pmt.intern(key), pmt.to_pmt(value)]))
        start = end
    return blocks.vector_source_c(np.concatenate(bursts), repeat, 1, tags)


class Feed:
    """A source of whatever is put on `bursts`, which ends at `None`."""

    def __init__(self):
        self.bursts = queue.Queue()
        self.block = ChunkSource(self._next, tagged=True)

    def _next(self):
        try:
            return self.bursts.get(timeout=0.05)
        except queue.Empty:
            return np.zeros(0, np.complex64)


class Collector(SyncBlock):
    """Keeps every sample."""

    def __init__(self):
        super().__init__([SAMPLE], [])
        self._parts = []
        self._grown = threading.Condition()

    def work(self, inputs, outputs):
        with self._grown:
            self._parts.append(inputs[0].copy())
            self._grown.notify_all()
        return len(inputs[0])

    def wait_for(self, count):
        """All the samples so far, once there are at least `count`."""
        with self._grown:
            assert self._grown.wait_for(lambda: sum(map(len, self._parts)) >= count, PATIENCE_S)
            return np.concatenate(self._parts)


def loud_runs(samples, threshold=BURST_RMS / 4):
    """The start and end of each unbroken run of samples above `threshold`."""
    is_loud = np.concatenate([[False], np.abs(samples) > threshold, [False]])
    return np.flatnonzero(is_loud[1:] != is_loud[:-1]).reshape(-1, 2)
