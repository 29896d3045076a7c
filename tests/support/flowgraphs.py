"""Running one block between stock sources and sinks."""

import numpy as np
import pmt
from gnuradio import blocks, gr

_SUFFIXES = {np.complex64: "c", np.float32: "f", np.uint8: "b"}


def _stock(kind, dtype):
    return getattr(blocks, f"vector_{kind}_{_SUFFIXES[dtype.type]}")


def source_of(items):
    """A stock source of plain samples, cut into frames by `stream_to_vector` where they are 2-D."""
    source = _stock("source", items.dtype)(items.ravel().tolist())
    if items.ndim == 1:
        return [source]
    return [source, blocks.stream_to_vector(items.itemsize, items.shape[1])]


def run_block(block, *inputs, most_items=10_000_000):
    """Every output of `block`, as arrays."""
    top, sinks = gr.top_block(), []
    for port, items in enumerate(inputs):
        top.connect(*source_of(items), (block, port))
    for port, dtype in enumerate(block.out_sig()):
        sinks.append((_stock("sink", dtype.base)(dtype.itemsize // dtype.base.itemsize), dtype))
        top.connect((block, port), sinks[-1][0])
    top.run(most_items)
    return [np.array(sink.data(), dtype.base).reshape(-1, *dtype.shape) for sink, dtype in sinks]


def stored_messages(debug):
    return [pmt.to_python(debug.get_message(i)) for i in range(debug.num_messages())]
