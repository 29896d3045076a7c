"""A signal's handler can come at any moment of `wait`, and may raise or call `wait` itself."""

import signal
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


@pytest.fixture
def signal_soon():
    """Has a handler called in the main thread, once GNU Radio would have polled a few times."""
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGTERM])
    previous = signal.getsignal(signal.SIGTERM)

    def arrange(handler):
        signal.signal(signal.SIGTERM, lambda *_: handler())
        timer.start()

    yield arrange
    timer.join()
    signal.signal(signal.SIGTERM, previous)


@pytest.fixture
def raise_at_the_worst_moment(monkeypatch, signal_soon):
    """Once: as a poll of an `Event` is about to take its lock again, or else from a signal."""
    take_lock, errors = threading.Condition._acquire_restore, []

    def raise_once():
        if errors:
            raise errors.pop()

    def interrupted(condition, state):
        is_poll = sys._getframe(1).f_locals["timeout"] is not None
        if is_poll and threading.current_thread() is threading.main_thread():
            raise_once()
        take_lock(condition, state)

    def arrange(error):
        errors.append(error)
        monkeypatch.setattr(threading.Condition, "_acquire_restore", interrupted)
        signal_soon(raise_once)
        return errors

    return arrange


def test_the_exit_that_grcs_handler_asks_for_keeps_its_status(top, raise_at_the_worst_moment):
    raise_at_the_worst_moment(SystemExit(0))
    with pytest.raises(SystemExit, match="0"):
        top.wait()


def test_ctrl_c_stops_the_flowgraph(top, raise_at_the_worst_moment):
    unraised = raise_at_the_worst_moment(KeyboardInterrupt())
    top.wait()
    assert unraised == []


def test_ctrl_c_reaches_a_program_that_handles_it_itself(top, raise_at_the_worst_moment):
    top.handle_sigint = False
    raise_at_the_worst_moment(KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        top.wait()


def test_a_handlers_wait_never_joins_the_threads_beside_the_programs(top, monkeypatch, signal_soon):
    module, steps = sys.modules[gr.top_block.__module__], []
    join_threads = module.top_block_wait_unlocked

    def noted(flowgraph):
        steps.append("enter")
        join_threads(flowgraph)
        steps.append("leave")

    def handler():
        # The stop comes late, so that a second join would surely begin before the first ends.
        threading.Timer(0.2, top.stop).start()
        top.wait()
        steps.append("handled")

    monkeypatch.setattr(module, "top_block_wait_unlocked", noted)
    signal_soon(handler)
    top.wait()
    assert steps == ["enter", "leave", "enter", "leave", "handled"]
