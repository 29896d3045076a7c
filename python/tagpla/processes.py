"""Worker processes on this machine."""

import multiprocessing
import os
import signal
import sys
import threading
from typing import Any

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


def follow_parent() -> None:
    """Call this first in a worker. It leaves Ctrl-C to its parent, and ends with that process."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def leave_with_parent() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()


def worker_context() -> Any:
    """The context of `multiprocessing` in which to start workers."""
    return multiprocessing.get_context("fork" if can_fork() else "spawn")
