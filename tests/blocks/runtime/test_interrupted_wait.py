"""A signal's handler can raise at any moment of `wait`, also where `threading` cannot bear it."""

import sys
import threading

import pytest
from gnuradio import blocks, gr, tagpla


@pytest.fixture
def top(key_file):
    top = gr.top_block()
    source = tagpla.nonce_source(key_file, counters="random")
    top.connect(source, blocks.null_sink(source.output_signature().sizeof_stream_item(0)))
    top.start()
    yield top
    top.stop()
    top.wait()


def raise_at_the_worst_moment(monkeypatch, error):
    """Once, when GNU Radio's poll has timed out and is about to take its lock again."""
    take_lock = threading.Condition._acquire_restore
    errors = [error]

    def interrupted(condition, state):
        is_poll = sys._getframe(1).f_locals["timeout"] is not None
        if errors and is_poll and threading.current_thread() is threading.main_thread():
            raise errors.pop()
        take_lock(condition, state)

    monkeypatch.setattr(threading.Condition, "_acquire_restore", interrupted)
    return errors


def test_the_exit_that_grcs_handler_asks_for_keeps_its_status(top, monkeypatch):
    raise_at_the_worst_moment(monkeypatch, SystemExit(0))
    with pytest.raises(SystemExit, match="0"):
        top.wait()


def test_ctrl_c_stops_the_flowgraph(top, monkeypatch):
    unraised = raise_at_the_worst_moment(monkeypatch, KeyboardInterrupt())
    top.wait()
    assert unraised == []


def test_ctrl_c_reaches_a_program_that_handles_it_itself(top, monkeypatch):
    top.handle_sigint = False
    raise_at_the_worst_moment(monkeypatch, KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        top.wait()
