"""Making a flowgraph, and running it until it ends or a signal comes."""

import _thread
import math
import os
import signal
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from gnuradio import gr

from ..blocks.runtime.supervision import call_later, stop_soon
from ..errors import Stalled

# Windows lacks SIGHUP, and only Windows has SIGBREAK.
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
#: How long a flowgraph has to stop after a signal; and the process, if it fails to, has to end.
_PATIENCE_S = 3.0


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
    timers: list[threading.Timer] = []
    deadline_s = math.inf

    def stop(number: int, _: object) -> None:
        nonlocal deadline_s
        if time.monotonic() >= deadline_s:
            deadline_s = math.inf
            # Closing a file, or saying why, may stall as well.
            call_later(_PATIENCE_S, lambda: os._exit(1))
            raise Stalled("stopped with output unwritten, because nothing is reading it")
        if not timers:
            deadline_s = time.monotonic() + _PATIENCE_S
            again = partial(_thread.interrupt_main, signal.Signals(number))
            timers.append(call_later(1.05 * _PATIENCE_S, again))
        stop_soon(top)

    numbers = [
        number
        for name in _STOP_SIGNALS
        if (number := getattr(signal, name, None))
        # `nohup` asks for SIGHUP to be ignored.
        and (name, signal.getsignal(number)) != ("SIGHUP", signal.SIG_IGN)
    ]
    previous = {number: signal.signal(number, stop) for number in numbers}
    try:
        top.start()
        on_start()
        if timers:
            stop_soon(top)
        top.wait()
    finally:
        for timer in timers:
            timer.cancel()
        for number, handler in previous.items():
            signal.signal(number, handler)
