"""A failing block or a closed listener ends only after the stop, or GNU Radio could crash."""

import threading
from contextlib import closing

import pytest
from gnuradio import blocks, gr
from gnuradio.tagpla.blocks.common.base import SAMPLE, Guarded, SyncBlock
from gnuradio.tagpla.blocks.runtime import supervision
from gnuradio.tagpla.flowgraphs.streams import Listener
from gnuradio.tagpla.radio.file import FileRadio
from gnuradio.tagpla.radio.interface import RadioOptions


class Failing(SyncBlock):
    def __init__(self, before_failing=lambda: None):
        super().__init__([SAMPLE], [])
        self._before_failing = before_failing

    def work(self, inputs, outputs):
        self._before_failing()
        raise ZeroDivisionError


@pytest.fixture
def ended_early(monkeypatch):
    """For each stop, whether a block of ours ended while that stop was held back."""
    ended, results, stop = threading.Event(), [], gr.top_block.stop

    def late_stop(top):
        results.append(ended.wait(0.2))
        stop(top)

    monkeypatch.setattr(supervision, "_STOP_PATIENCE_S", 60)
    monkeypatch.setattr(Guarded, "on_start", lambda block: ended.clear())
    monkeypatch.setattr(Guarded, "on_stop", lambda block: ended.set())
    monkeypatch.setattr(gr.top_block, "stop", late_stop)
    return results


def test_failing_blocks_outlast_the_stop_in_every_run(ended_early):
    top, source = gr.top_block(), blocks.null_source(SAMPLE.itemsize)
    top.connect(source, Failing())
    top.connect(source, Failing())
    for _ in range(2):
        with pytest.raises(ZeroDivisionError):
            top.run()
    assert ended_early == [False, False]


def test_a_listeners_blocks_outlast_the_stop(ended_early):
    with closing(FileRadio("/dev/zero", RadioOptions(sample_format="cs8"), False)) as radio:
        Listener(radio).close()
    assert ended_early == [False]


def test_a_block_that_fails_while_its_flowgraph_is_rewired_does_not_hang_it(monkeypatch):
    monkeypatch.setattr(supervision, "_STOP_PATIENCE_S", 0.1)
    is_working, may_fail = threading.Event(), threading.Event()

    def await_the_rewiring():
        is_working.set()
        may_fail.wait(60)

    top = gr.top_block()
    top.connect(blocks.null_source(SAMPLE.itemsize), Failing(await_the_rewiring))
    top.start()
    assert is_working.wait(60)
    top.lock()
    threading.Timer(0.1, may_fail.set).start()
    top.unlock()
    with pytest.raises(ZeroDivisionError):
        top.wait()
