"""No error hangs a flowgraph, and no wiring crashes the process."""

import gc
import os
import sys
import weakref
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, tagpla
from gnuradio.tagpla.core.sca import Sca
from gnuradio.tagpla.flowgraphs.loopback import Air, sca_verdicts

from support import link
from support.commands import TAGPLA, run


class Wrapped(gr.hier_block2):
    """A user's hierarchical block that keeps no reference to ours."""

    def __init__(self, key):
        super().__init__("wrapped", gr.io_signature(1, 1, 512), gr.io_signature(1, 1, 1024))
        self.connect(self, tagpla.ssg_interleaver(key), self)


@pytest.mark.parametrize("make", [tagpla.ssg_interleaver, Wrapped])
def test_an_error_ends_every_branch_and_is_raised(key, monkeypatch, make):
    monkeypatch.setattr(Sca, "series", lambda *_: 1 / 0)
    top = gr.top_block()
    top.connect(tagpla.challenge_source(), make(key), blocks.null_sink(1024))
    top.connect(blocks.null_source(8), blocks.null_sink(8))
    with pytest.raises(ZeroDivisionError):
        top.run()


def test_an_error_in_a_handler_is_raised(monkeypatch):
    top, counter = gr.top_block(), tagpla.verdict_counter(source="messages")
    monkeypatch.setattr(counter, "_counts", None)
    strobe = blocks.message_strobe(pmt.to_pmt({"verdict": "accepted"}), 1)
    top.msg_connect(strobe, "strobe", counter, "verdicts")
    with pytest.raises(TypeError):
        top.run()


def test_a_missing_nonce_input_refuses_to_start(key):
    top = gr.top_block()
    top.connect(tagpla.challenge_source(), tagpla.authenticator_detector(key, nonce_port=True))
    with pytest.raises(RuntimeError, match="insufficient connected input ports"):
        top.run()


def test_blocks_go_when_their_flowgraph_does():
    top, source = gr.top_block(), tagpla.challenge_source()
    top.connect(source, blocks.head(512, 10), blocks.null_sink(512))
    top.run()
    watch = weakref.ref(source)
    del top, source
    gc.collect()
    assert watch() is None


def segments():
    return Path("/proc/self/maps").read_text().count("SYSV")


def test_finished_links_give_their_buffers_back(key):
    gc.collect()
    before = segments()
    for _ in range(2):
        link.exchange(key, [b"x"], {"snr_db": 20}, {"snr_db": 20})
    gc.collect()
    assert segments() <= before


def test_blocks_that_outlive_their_flowgraphs_do_not_use_up_the_shared_memory(key):
    gc.collect()
    before, held = segments(), []
    for _ in range(30):
        sca_verdicts(key, np.zeros(100, np.complex64), Air(20))
        held.append(segments() - before)
    assert max(held) <= 12 * held[0]


PRELUDE = """
import gc
from gnuradio import blocks, gr, tagpla
key, top = tagpla.throwaway_key(), gr.top_block()
def wrapped():
    hier = gr.hier_block2("h", gr.io_signature(1, 1, 512), gr.io_signature(1, 1, 1024))
    hier.connect(hier, tagpla.ssg_interleaver(key), (tagpla.tag_embedder(key), 0), hier)
    return hier
counter = tagpla.verdict_counter(source="messages", label="Bob")
def wire(*head):
    detector = tagpla.authenticator_detector(key)
    top.connect(tagpla.challenge_source(), *head, wrapped(), tagpla.ssc_folder(key), detector)
    top.msg_connect((detector, "verdicts"), (counter, "verdicts"))
"""


def test_blocks_that_nobody_keeps_survive_collection():
    script = PRELUDE + "wire(blocks.head(512, 500)); gc.collect(); top.run()"
    assert run(sys.executable, "-c", script).stdout == "Bob: 500 accepted\n"


@pytest.mark.parametrize(
    "wiring",
    [
        "top.connect(tagpla.challenge_source(), blocks.head(512, 9), blocks.null_sink(512))",
        "top.connect(silence, head, tagpla.sca_bob(tagpla.throwaway_key(), state=':memory:'))",
        "top.connect(silence, head, wrapped())",
    ],
)
def test_even_when_the_first_block_is_made_inside_the_call_of_connect(wiring):
    script = f"""
import gc
from gnuradio import blocks, gr, tagpla
top, silence, head = gr.top_block(), blocks.null_source(8), blocks.head(8, 5000)
def wrapped():
    hier = gr.hier_block2("h", gr.io_signature(1, 1, 8), gr.io_signature(0, 0, 0))
    hier.connect(hier, tagpla.sca_bob(tagpla.throwaway_key(), state=":memory:"))
    return hier
{wiring}
gc.collect()
top.run()
"""
    assert run(sys.executable, "-c", script).stderr == ""


def test_an_error_is_raised_when_the_first_block_is_made_inside_the_call_of_msg_connect():
    script = """
import pmt
from gnuradio import blocks, gr, tagpla
top, strobe = gr.top_block(), blocks.message_strobe(pmt.to_pmt({"verdict": "accepted"}), 1)
def broken():
    counter = tagpla.verdict_counter(source="messages")
    counter._counts = None
    return counter
top.msg_connect(strobe, "strobe", broken(), "verdicts")
top.run()
"""
    assert "\nTypeError: " in run(sys.executable, "-c", script, status=1).stderr


def test_a_hierarchical_block_may_get_ours_after_it_is_connected(key, monkeypatch):
    monkeypatch.setattr(Sca, "series", lambda *_: 1 / 0)
    top = gr.top_block()
    hier = gr.hier_block2("h", gr.io_signature(1, 1, 512), gr.io_signature(1, 1, 1024))
    top.connect(blocks.null_source(512), hier, blocks.null_sink(1024))
    hier.connect(hier, tagpla.ssg_interleaver(key), hier)
    del hier
    gc.collect()
    with pytest.raises(ZeroDivisionError):
        top.run()


def test_a_flowgraph_with_none_of_our_blocks_is_left_as_it_is():
    script = """
import gc, sys, weakref
from gnuradio import blocks, gr, tagpla

class Unhashable(gr.hier_block2):
    __hash__ = None

def observe():
    top, head = gr.top_block(), blocks.head(8, 10)
    hier = Unhashable("h", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, 8))
    hier.connect(blocks.null_source(8), head, hier)
    top.connect(hier, blocks.null_sink(8))
    watch, names = weakref.ref(hier), sorted({*vars(top), *vars(hier)})
    del hier
    collections = gc.get_stats()[2]["collections"]
    top.start()
    seen = watch() is None, gc.get_freeze_count() > 2000, sys.getrefcount(top)
    top.wait()
    names = [name for name in names if not name.startswith("primitive")]
    return seen, names, gc.get_stats()[2]["collections"] - collections, head.nitems_written(0)

gc.disable()
before = observe()
ours = [gr.top_block() for _ in range(9)]
for top in ours:
    top.connect(tagpla.challenge_source(), blocks.head(512, 1), blocks.null_sink(512))
    top.run()
assert observe() == before, (observe(), before)
"""
    run(sys.executable, "-c", script)


def test_a_running_flowgraph_may_be_dropped_and_left_running_at_exit():
    script = PRELUDE + "wire(); top.start(); del top, counter; gc.collect()"
    assert run(sys.executable, "-c", script).stdout.startswith("Bob: ")


def test_a_second_start_keeps_the_buffers(key, capfd):
    top, head = gr.top_block(), blocks.head(512, 20)
    interleaver, alice = tagpla.ssg_interleaver(key), tagpla.sca_alice(key, state=link.MEMORY)
    top.connect(tagpla.challenge_source(), head, interleaver, blocks.null_sink(1024))
    top.connect(alice, blocks.null_sink(8))
    alice.finish()
    sizes = []
    for _ in range(2):
        head.reset()
        top.run()
        sizes.append(interleaver.max_output_buffer(0))
    # Where a start stores no size, as under 3.10.12, no maximum can override our minimum.
    assert sizes in ([2048] * 2, [-1] * 2) and interleaver.min_output_buffer(0) == 2048
    assert "buffer" not in "".join(capfd.readouterr())


def test_an_unwritable_home_gets_one_line(key_file, tmp_path):
    (tmp_path / "home").touch()
    environment = {n: v for n, v in os.environ.items() if n != "XDG_CONFIG_HOME"}
    words = "alice", "--scheme", "sca", "--key", key_file, "--radio", "file:a.cf32", "--frames", 1
    environment["HOME"] = str(tmp_path / "home")
    errors = run(*TAGPLA, *words, status=1, cwd=tmp_path, env=environment).stderr
    assert "Traceback" not in errors and "Set HOME" in errors.splitlines()[-1]
