"""No error hangs a flowgraph, and no wiring crashes the process."""

import gc
import sys
import weakref
from pathlib import Path

import pmt
import pytest
from gnuradio import blocks, gr, tagpla
from gnuradio.tagpla.core.sca import Sca

from support import link
from support.commands import run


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


@pytest.mark.parametrize("message", [pmt.PMT_T, pmt.PMT_NIL, pmt.to_pmt({"verdict": "maybe"})])
def test_an_error_in_a_handler_is_raised(message):
    top, counter = gr.top_block(), tagpla.verdict_counter(source="messages")
    top.msg_connect(blocks.message_strobe(message, 1), "strobe", counter, "verdicts")
    with pytest.raises(ValueError, match="no verdict"):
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


def test_finished_links_give_their_buffers_back(key):
    def segments():
        return Path("/proc/self/maps").read_text().count("SYSV")

    gc.collect()
    before = segments()
    for _ in range(2):
        link.exchange(key, [b"x"], {"snr_db": 20}, {"snr_db": 20})
    gc.collect()
    assert segments() <= before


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


def test_a_running_flowgraph_may_be_dropped_and_left_running_at_exit():
    script = PRELUDE + "wire(); top.start(); del top, counter; gc.collect()"
    assert run(sys.executable, "-c", script).stdout.startswith("Bob: ")
