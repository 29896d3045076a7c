"""Making a flowgraph, and running it until it ends or a signal comes."""

import threading
from collections.abc import Callable
from typing import Any

from gnuradio import gr

from ..blocks.runtime.supervision import stop_soon
from ..stop_signals import on_stop_signal


def new_flowgraph(*chain: Any) -> gr.top_block:
    """With `chain` connected. Ctrl-C raises `KeyboardInterrupt`, so no half result is used."""
    top = gr.top_block()
    top.handle_sigint = False
    if chain:
        top.connect(*chain)
    return top


def run_until_stopped(top: gr.top_block, on_start: Callable[[], None] = lambda: None) -> None:
    """Run until the flowgraph ends, fails or is told to stop by a signal.

    Nothing can interrupt a block that writes to a full pipe. All others then stop, the transmitter
    among them, and this raises `Stalled`.
    """
    has_signal = threading.Event()

    def stop() -> None:
        has_signal.set()
        stop_soon(top)

    with on_stop_signal(stop):
        top.start()
        on_start()
        if has_signal.is_set():
            stop_soon(top)
        top.wait()
