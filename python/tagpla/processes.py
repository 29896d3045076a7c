"""Worker processes on this machine."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

#: Windows can wait on no more processes than this.
MAX_WORKERS = 61 if sys.platform == "win32" else 1024


def can_fork() -> bool:
    """A forked worker starts at once, and knows all that its parent has defined."""
    return sys.platform == "linux" and "fork" in multiprocessing.get_all_start_methods()


def usable_cores() -> int:
    """How many cores this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return min(os.cpu_count() or 1, MAX_WORKERS)


def _follow_parent(set_up: Callable[[], None] | None) -> None:
    """Ctrl-C is for the parent to handle, and a worker must not outlive a killed one."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def leave_with_parent() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()
    if set_up:
        set_up()


def new_executor(workers: int, set_up: Callable[[], None] | None = None) -> ProcessPoolExecutor:
    """A pool of so many `workers`, each of which first calls `set_up`."""
    context = multiprocessing.get_context("fork" if can_fork() else "spawn")
    return ProcessPoolExecutor(workers, context, _follow_parent, (set_up,))
