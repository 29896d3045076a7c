"""Lets Ctrl-C, and its kin, end a command that would otherwise run for ever."""

import _thread
import contextlib
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial

from .errors import Stalled

# Windows lacks SIGHUP, and only Windows has SIGBREAK.
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
#: How long the work has to stop after a signal; and the process, if it fails to, has to end.
_PATIENCE_S = 3.0


def call_later(delay_s: float, call: Callable[[], object]) -> threading.Timer:
    """Make `call` in a thread of its own, which does not keep the process alive."""
    timer = threading.Timer(delay_s, call)
    timer.daemon = True
    timer.start()
    return timer


@contextlib.contextmanager
def on_stop_signal(stop: Callable[[], None]) -> Iterator[None]:
    """Within this, a signal calls `stop`. `Stalled` is raised if the work then fails to end."""
    timers: list[threading.Timer] = []
    deadline_s = math.inf

    def handle(number: int, _: object) -> None:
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
        stop()

    numbers = [
        number
        for name in _STOP_SIGNALS
        if (number := getattr(signal, name, None))
        # `nohup` asks for SIGHUP to be ignored.
        and (name, signal.getsignal(number)) != ("SIGHUP", signal.SIG_IGN)
    ]
    previous = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield
    finally:
        for timer in timers:
            timer.cancel()
        for number, handler in previous.items():
            signal.signal(number, handler)
