"""A moment's samples from a radio, to see that it works. It never transmits."""

import contextlib

import numpy as np
from gnuradio import blocks, gr

from ..arrays import Frames
from ..blocks.supervision import stop_soon
from .address import open_radio
from .interface import RadioOptions
from .stations import run_until_stopped

_SAMPLES = 200_000
_LISTENING_S = 2.0


def sample(address: str, options: RadioOptions) -> tuple[Frames, float]:
    """What was heard, and the rate that the radio really has."""
    with contextlib.closing(open_radio(address, options, "bob", True, False)) as radio:
        top, sink = gr.top_block("doctor"), blocks.vector_sink_c()
        top.connect(radio.source(), blocks.head(gr.sizeof_gr_complex, _SAMPLES), sink)
        run_until_stopped(top, lambda: stop_soon(top, _LISTENING_S))
        return np.array(sink.data(), np.complex64), radio.rate_hz
