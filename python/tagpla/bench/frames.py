"""SCA through the named blocks."""

from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ..blocks.authenticator_detector import authenticator_detector
from ..blocks.common.base import Buffers, fill, frame_port, widen_buffers
from ..blocks.ssc_folder import ssc_folder
from ..blocks.ssg_interleaver import ssg_interleaver
from ..blocks.tag_embedder import tag_embedder
from ..core.modulation import random_frames
from ..flowgraphs.running import new_flowgraph
from ..params import MAX_LENGTH, Settings
from .captures import SAMPLE_BYTES
from .timing import Bench, Contest, Run, require_all, timed

#: Of the series, which has 2L a frame.
_SYMBOLS = 1 << 25
_NAMED_BLOCKS = ssg_interleaver, tag_embedder, ssc_folder, authenticator_detector


class _PassThrough(gr.sync_block):
    """As anyone would write it."""

    def __init__(self, length: int) -> None:
        gr.sync_block.__init__(self, "pass", [frame_port(length)], [frame_port(length)])
        widen_buffers(self)

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        return fill(outputs, inputs[0])


def _source(frames: int, length: int) -> list[Any]:
    symbols = random_frames(np.random.default_rng(1).bytes, 1, length, "qpsk")[0]
    source = blocks.vector_source_c(symbols.tolist(), True, length)
    return [
        widen_buffers(source),
        widen_buffers(blocks.head(SAMPLE_BYTES * length, frames)),
    ]


def _frames(bench: Bench, length: int) -> int:
    return bench.scaled(_SYMBOLS // (2 * length))


def _named_blocks(bench: Bench, length: int) -> Run:
    frames, decisions = _frames(bench, length), blocks.vector_sink_b()
    chain = (block(bench.key, length=length) for block in _NAMED_BLOCKS)
    run = timed(2 * length * frames, new_flowgraph(*_source(frames, length), *chain, decisions).run)
    require_all(sum(decisions.data()), frames)
    return run


def _pass_through(bench: Bench, length: int) -> Run:
    frames, size = _frames(bench, length), 2 * length
    chain = [_PassThrough(size) for _ in _NAMED_BLOCKS]
    sink = blocks.null_sink(SAMPLE_BYTES * size)
    return timed(size * frames, new_flowgraph(*_source(frames, size), *chain, sink).run)


def sca_blocks(bench: Bench) -> Contest:
    length = Settings().length
    return Contest(partial(_named_blocks, bench, length), partial(_pass_through, bench, length))


def long_frames(bench: Bench) -> Contest:
    return Contest(*(partial(_named_blocks, bench, n) for n in (MAX_LENGTH, Settings().length)))
